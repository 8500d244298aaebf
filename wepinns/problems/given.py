"""A side that gives values."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.laws.base import Law, State, components, join
from wepinns.problems.boundary import BoundaryCondition, Face
from wepinns.problems.initial import StateFormula, Table
from wepinns.problems.terms import respelled
from wepinns.reading.schema import by_name
from wepinns.reading.table import is_table, table_field

_STILL = 1e-6
"""A wave slower than this share of the fastest may count as entering or as leaving."""


class Given(BoundaryCondition):
    """The values of some or all variables on a side, as formulas or as a table in t.

    A conserved variable stands in for the primitive one in its place: hu for u, and E for p.
    """

    def __init__(
        self, given: Mapping[str, Any], axes: Sequence[str], law: Law, parameters: Parameters
    ) -> None:
        known = quantities(law)
        self.table: Table | None = None
        if is_table(given):
            columns = table_field(given, ["t"], known)
            self.names = [name for name in known if name in columns]
            self.table = Table(columns, ["t"], self.names)
        else:
            given = by_name(respelled(given, known), known, "variable")
            self.names = [name for name in known if name in given]
            self._formulas = StateFormula(given, self.names, [*axes, "t"], parameters)
        if not self.names:
            raise InputError(f"needs a value for one or more of {', '.join(known)}")
        self.field = self.table.field if self.table else given
        self.places = [
            (law.variables if name in law.variables else law.conserved_names).index(name)
            for name in self.names
        ]
        """Which of the law's variables each name settles."""
        for name, place in zip(self.names, self.places, strict=True):
            if name != (first := self.names[self.places.index(place)]):
                raise InputError(f"give {first} or {name}, but not both")
        self.is_whole = self.names == list(law.variables)

    def outer(self, face: Face, inner: State) -> State:
        """`inner`, changed so that it has the given values."""
        law, values, state = face.law, self._values(face), inner
        if self.is_whole:
            return values
        for name, place, value in zip(self.names, self.places, components(values), strict=True):
            if name not in law.variables:
                value = law.primitive(_replaced(law.conserved(state), place, value))[..., place]
            state = _replaced(state, place, value)
        return state

    def held(self, law: Law, axis: int) -> list[int]:
        return self.places

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        """A side needs a value for each wave that enters, and may have one for what diffuses.

        The count must fit at some time.
        """
        if self.table and not (covered := self.table.covers(face.t[..., None])).all():
            raise InputError(f"no row of its table covers t = {face.t[~covered][0]:g}")
        if self.is_whole:
            return
        law, values, outer = face.law, self._values(face), self.outer(face, inner)
        listed, conserved, first = " and ".join(self.names), law.conserved(outer), law.variables[0]
        for name, place, wanted in zip(self.names, self.places, values.unbind(-1), strict=True):
            if name not in law.variables and not conserved[..., place].allclose(
                wanted, 1e-6, 1e-300
            ):
                raise InputError(f"{name} cannot enter where {first} is 0; give {first} too")
        inward = -face.outward * law.all_speeds(outer, face.axis)
        still = _STILL * inward.abs().amax(-1, keepdim=True)
        least, most = (inward > still).sum(-1), (inward >= -still).sum(-1)
        count, held = len(self.names), sum(diffuses[place] for place in self.places)
        if count < len(law.variables) and not ((least <= count) & (count <= most + held)).any():
            needed = int(least.min() if count < least.min() else most.max())
            instead = "Or give the whole state" if needed else "Use outflow"
            raise InputError(
                f"it gives {count} value(s), {listed}, but needs {needed}: one for each wave that "
                f"enters there at the start. {instead}"
            )

    def _values(self, face: Face) -> Tensor:
        return self.table(face.t[..., None]) if self.table else self._formulas(face.coordinates)


def quantities(law: Law) -> list[str]:
    return list(dict.fromkeys([*law.variables, *law.conserved_names]))


def _replaced(state: State, place: int, value: Tensor) -> State:
    parts = list(components(state))
    parts[place] = value
    return join(torch.broadcast_tensors(*parts))
