"""A side that gives a flux."""

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.laws.base import Law, State, components, join, limits
from wepinns.problems.sides.boundary import BoundaryCondition, Face
from wepinns.problems.sides.constrained import reached
from wepinns.problems.sides.values import SideValues, check_count

_DISTANCES = torch.logspace(-9, 9, 73, dtype=torch.float64)
"""From the inner state, in any units."""
_FINER = torch.linspace(0, 1, 33, dtype=torch.float64)
_ZOOMS = 4


class GivenFlux(BoundaryCondition):
    """The whole flux of some or all conserved quantities, with what diffuses.

    If it gives only some, the others have the flux of the state which the entering waves make.
    """

    def __init__(self, values: SideValues, law: Law, usual: State) -> None:
        self.values, self._usual = values, usual
        self._places = [law.conserved_names.index(name) for name in values.names]
        self._gives_all = len(self._places) == len(law.variables)

    def outer(self, face: Face, inner: State) -> State:
        """For a scalar law it is the state that the flux forces, as a red light does a jam."""
        if inner.shape[-1] == 1:
            return _forced(face, inner, self.values(face, inner))[0]
        return self.trace(face, inner)

    def trace(self, face: Face, inner: State, outer: State | None = None) -> State:
        if self._gives_all:
            return inner
        if outer is not None:
            return outer
        return reached(face, inner, self._misses, len(self._places), self._usual)

    def flux(self, face: Face, inner: State) -> State:
        state = self.trace(face, inner)
        given = self.values(face, state)
        if self._gives_all:
            return given
        parts = dict(enumerate(components(face.law.flux(state)[..., face.axis])))
        parts.update(zip(self._places, components(given), strict=True))
        return join(list(parts.values()))

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        self.values.check(face, inner)
        diffusing = sum(diffuses[place] for place in self._places)
        if inner.shape[-1] > 1:
            check_count(face, self.trace(face, inner), self.values.names, diffusing)
        elif not diffusing:
            wanted = self.values(face, inner)
            lack, usual = (
                self._misses(face, state)[..., 0].abs()
                for state in (inner, self._usual.expand_as(inner))
            )
            beyond = (~_forced(face, inner, wanted)[1] & (lack > 1e-6 * usual))[:, 0]
            if beyond.any():
                name = face.law.variables[0]
                raise InputError(
                    f"no value of {name} that waves can carry in from there has the flux "
                    f"{float(wanted[:, 0][beyond][0]):g}, so {name} would grow or fall without "
                    "bound. Add a diffusion, or give a state or outflow"
                )

    def _misses(self, face: Face, state: State) -> Tensor:
        return face.law.flux(state)[..., self._places, face.axis] - self.values(face, state)


class ScalarWall(GivenFlux):
    """No flux."""

    is_closed, has_data = True, False

    def __init__(self, law: Law, usual: State) -> None:
        names = law.conserved_names
        super().__init__(SideValues(dict.fromkeys(names, 0), names, law, {}), law, usual)


class ScalarAxis(ScalarWall):
    """It has no area, so it forces no state."""

    def outer(self, face: Face, inner: State) -> State:
        return inner

    def check(self, face: Face, inner: State, diffuses: list[bool]) -> None:
        pass


def with_dissipation(
    condition: BoundaryCondition, face: Face, inner: State, trace: State, flux: State | None
) -> State | None:
    """A scalar's `flux`, at a side that gives one, or whose state holds back a wave that leaves."""
    if isinstance(condition, GivenFlux) and flux is not None:
        return flux + roe_dissipation(face, inner, condition.outer(face, inner), flux)
    if flux is not None or not condition.is_whole:
        return flux
    leaves = face.outward * face.law.all_speeds(inner.detach(), face.axis).detach() > 0
    if not leaves.any():
        return None
    flux = face.law.flux(trace)[..., face.axis]
    return flux + leaves * roe_dissipation(face, inner, trace, flux)


def roe_dissipation(face: Face, inner: State, forced: State, given: State) -> State:
    """|s|[U] outwards, for the jump from `inner` to the state that a side forces on a scalar.

    It is 0 for a solution, which has no such jump. Its slope leads training to that state, and not
    to another with the `given` flux: to a jam at a red light, and not to an empty road.
    """
    law = face.law
    jump = law.conserved(inner) - law.conserved(forced)
    speed = ((law.flux(inner)[..., face.axis] - given) / jump).detach().nan_to_num(0, 0, 0)
    return face.outward * speed.abs() * jump


def _forced(face: Face, inner: State, wanted: State) -> tuple[State, Tensor]:
    """The nearest u whose flux is `wanted`, and whether there is one; if not, `inner`.

    It lies above `inner` if the side lets in more than `inner` carries away. The flux may only
    touch the value, so this is a search and not Newton's method.
    """
    law, start = face.law, inner.detach()
    with torch.no_grad():
        carried = law.flux(start)[..., face.axis]
        lack = wanted - carried
        if not lack.any():
            return inner, torch.ones_like(lack[..., 0], dtype=torch.bool)

        def searched(u: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            """The two points of each row round the root, and the share of the lack left there."""
            left = ((wanted - law.flux(u[..., None])[..., 0, face.axis]) / lack).nan_to_num(0)
            before, here, after = left[..., :-2], left[..., 1:-1], left[..., 2:]
            dips, crosses = (here < before) & (here <= after) & (here < 0.9), left[..., 1:] <= 0
            has_root, has_dip = crosses.any(-1, keepdim=True), dips.any(-1, keepdim=True)
            dip = dips.int().argmax(-1, keepdim=True).where(has_dip, u.shape[-1] - 2)
            first = crosses.int().argmax(-1, keepdim=True).where(has_root, dip)
            last = first + 1 + (has_dip & ~has_root)
            rest = left.gather(-1, first + 1).clamp(min=0)
            return u.gather(-1, first), u.gather(-1, last), rest

        steps = torch.cat([start.new_zeros(1), _DISTANCES.to(start)]) * -face.outward * lack.sign()
        near, far, rest = searched((start + steps).clamp(*limits(law, start)))
        for _ in range(_ZOOMS):
            near, far, rest = searched(near.lerp(far, _FINER.to(start)))
        exists = rest < 1e-4
    return near.where(exists & (lack != 0), inner), (exists | (lack == 0))[..., 0]
