"""A side that gives equations for the state on it, such as a valve's or a temperature."""

from collections.abc import Callable
from dataclasses import replace

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Formulas, Parameters
from wepinns.laws.base import Law, State, join
from wepinns.laws.newton import Newton
from wepinns.problems.sides.boundary import BoundaryCondition, Face
from wepinns.problems.sides.values import SideValues, check_count, quantities

Misses = Callable[[Face, State], Float[Tensor, "... k"]]
"""By how much a state on a face misses each of some equations."""


class Constrained(BoundaryCondition):
    """Each of some quantities equals its value, which may itself depend on the state there."""

    def __init__(self, values: SideValues, law: Law, scope: Parameters, usual: State) -> None:
        self.values, self._usual = values, usual
        arguments = [*quantities(law), *"xyz"[: law.dim], "t"]
        formulas = [Formula(name, arguments, scope) for name in values.names]
        self._named = Formulas(formulas)
        self._places: list[int] = []
        for name, formula in zip(values.names, formulas, strict=True):
            if not formula.uses & {*quantities(law)}:
                raise InputError(f"{name} does not depend on the state, so a side cannot give it")
            free = [k for k in range(len(law.variables)) if k not in self._places]
            if not free:
                raise InputError(f"gives more values than the {len(law.variables)} of a state")
            names = [{law.variables[k], law.conserved_names[k]} for k in free]
            used = [k for k, own in zip(free, names, strict=True) if own & formula.uses]
            self._places.append((used or free)[-1])

    def outer(self, face: Face, inner: State) -> State:
        return reached(face, inner, self._misses, len(self._places), self._usual)

    def held(self, law: Law, axis: int) -> list[int]:
        """For a derived quantity, the last variable that it uses, as p is for a temperature."""
        return self._places

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        self.values.check(face, inner)
        outer = self.outer(face, inner)
        check_count(face, outer, self.values.names, sum(diffuses[k] for k in self._places))
        sizes = [self.values(face, outer), self._misses(face, self._usual.expand_as(inner))]
        size = torch.stack(sizes).nan_to_num(0, 0, 0).abs().amax((0, 1, 2))
        met = self._misses(face, outer).abs() <= 1e-6 * size
        if not met.all(-1).any():
            raise InputError(
                f"no state that the entering waves can make has these values of "
                f"{' and '.join(self.values.names)}"
            )

    def _misses(self, face: Face, state: State) -> Tensor:
        has = self._named({**face.law.quantities(state), **face.coordinates})
        return join(has) - self.values(face, state)


def reached(face: Face, inner: State, misses: Misses, count: int, usual: State) -> State:
    """The state that meets `count` equations, and differs from `inner` by as many entering waves.

    This is the Riemann problem of the side, linearised about `inner`.
    """
    law, size = face.law, inner.shape[-1]
    leaving = _leaving(face, inner)[..., : size - count, :]
    points = [face.x.expand(*inner.shape[:-1], -1), face.t.expand(inner.shape[:-1])[..., None]]
    parts = [*points, law.conserved(inner), leaving.flatten(-2)]
    data = torch.cat([part.to(inner) for part in parts], -1)
    data = data.reshape(-1, data.shape[-1])

    def residual(state: State, data: Tensor) -> State:
        x, t, start, rows = data.split([part.shape[-1] for part in parts], 1)
        there = replace(face, x=x, t=t[:, 0])
        there = replace(there, law=law.at(there.coordinates))
        change = (law.conserved(state) - start)[:, None]
        kept = (rows.view(len(state), size - count, size) * change).sum(-1)
        return torch.cat([misses(there, state), kept], 1)

    newton = Newton(residual, law, usual)
    state, settled = newton.solve(inner.reshape(-1, size), data)
    return (
        newton.attached(state, data)
        .view(inner.shape)
        .where(settled.view(*inner.shape[:-1], 1), inner)
    )


def _leaving(face: Face, inner: State) -> Float[Tensor, "... m m"]:
    """The left eigenvectors, as rows, from the wave that leaves fastest."""
    if inner.shape[-1] == 1:
        return torch.ones_like(inner)[..., None]
    with torch.no_grad():
        matrix = face.law.jacobian(inner, face.axis).nan_to_num(0, 0, 0) * face.outward
        speeds, columns = torch.linalg.eig(matrix.mT)
        order = speeds.real.argsort(-1, descending=True)[..., None].expand_as(matrix)
        return (columns.real + columns.imag).mT.gather(-2, order)
