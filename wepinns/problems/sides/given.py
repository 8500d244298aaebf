"""A side that gives values of the variables."""

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.laws.base import Law, State, components, join
from wepinns.problems.sides.boundary import BoundaryCondition, Face
from wepinns.problems.sides.values import SideValues, check_count


class Given(BoundaryCondition):
    """The values of some or all variables on a side.

    A conserved variable stands in for the primitive one in its place: hu for u, and E for p.
    """

    def __init__(self, values: SideValues, law: Law) -> None:
        self.values, self._names = values, values.names
        self._places = [
            (law.variables if name in law.variables else law.conserved_names).index(name)
            for name in self._names
        ]
        """Which of the law's variables each name settles."""
        for name, place in zip(self._names, self._places, strict=True):
            if name != (first := self._names[self._places.index(place)]):
                raise InputError(f"give {first} or {name}, but not both")
        self.is_whole = self._names == list(law.variables)

    def outer(self, face: Face, inner: State) -> State:
        """`inner`, changed so that it has the given values."""
        law, values, state = face.law, self.values(face, inner), inner
        if self.is_whole:
            return values
        for name, place, value in zip(self._names, self._places, components(values), strict=True):
            if name not in law.variables:
                value = law.primitive(_replaced(law.conserved(state), place, value))[..., place]
            state = _replaced(state, place, value)
        return state

    def held(self, law: Law, axis: int) -> list[int]:
        return self._places

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        self.values.check(face, inner)
        law, values, outer = face.law, self.values(face, inner), self.outer(face, inner)
        has, first = law.quantities(outer), law.variables[0]
        for name, wanted in zip(self._names, values.unbind(-1), strict=True):
            if name not in law.variables and not has[name].allclose(wanted, 1e-6, 1e-300):
                raise InputError(f"{name} cannot enter where {first} is 0; give {first} too")
        check_count(face, outer, self._names, sum(diffuses[place] for place in self._places))


def _replaced(state: State, place: int, value: Tensor) -> State:
    parts = list(components(state))
    parts[place] = value
    return join(torch.broadcast_tensors(*parts))
