"""What a side asks of the piece beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.sides.boundary import Face, Side
from wepinns.tracked.conditions import INSIDE
from wepinns.tracked.frame import INSTANT
from wepinns.tracked.outputs import Values
from wepinns.tracked.profile import displacements, velocities
from wepinns.tracked.system import System, inverse

Misses = Callable[[Values], State]

_TERMS = 10
"""Of a polynomial in time that follows any piece's network."""
_BEYOND = 1e-6
"""There a bed has the slope with which it goes on."""


@dataclass(frozen=True)
class Boundary:
    system: System
    side: Side
    remaining: Callable[[Values, Values], Values] | None = None
    """The state on the side, from the given one and the inner, where strong waves leave."""
    kept: list[Any] | None = None
    """In a linearised window, its waves once they are found. Its nudged copies share them."""

    @property
    def inward(self) -> int:
        return -self.side.outward

    @property
    def absorbs(self) -> bool:
        """Whether the state beyond it takes on the waves that leave, so that none comes back.

        A plain scalar's outflow keeps its initial state, against which a shock may turn round.
        """
        system = self.system
        return (
            self.side.condition.is_open
            and not system.diffuses
            and (system.count > 1 or system.has_source)
        )

    def between(self, first: "Boundary", second: "Boundary", share: float) -> "Boundary":
        """With what remains on it a `share` of the way from one's to another's."""
        near, far = first.remaining, second.remaining or first.remaining
        assert near
        assert far
        return replace(self, remaining=lambda *pair: near(*pair).lerp(far(*pair), share))

    def outer(self, inner: Values, t: Tensor) -> Values:
        """The state beyond the side."""
        face, system, condition = self._face(inner, t), self._at(t), self.side.condition
        if condition.is_open and not self.absorbs:
            return system.values(self.system.problem.initial(face.x))
        given = system.values(condition.outer(face, system.state(inner))).expand_as(inner)
        return self.remaining(given, inner) if self.remaining else given

    def beyond(self, inner: Values, t: float) -> Values:
        """That state just after a time, by when data that switch at it have done so."""
        return self.outer(inner, inner.new_tensor(t + INSTANT))

    def absorbed(
        self, first: Values, inner: Values, t: Tensor, tau: Tensor, duration: float
    ) -> Misses:
        """The flux of the waves that enter as the state goes on from `first` through a window.

        The state beyond is level, so an entering wave changes only by the source out there. It is
        a function of a whole row of states near `inner`, one for each time.
        """
        system, terms = self._at(t, _BEYOND), min(len(tau), _TERMS)
        changes, rates = displacements(tau, terms), velocities(tau, terms)
        integral, derivative = (
            changes @ torch.linalg.pinv(rates),
            rates @ torch.linalg.pinv(changes),
        )
        unfitted = torch.eye(len(tau), dtype=tau.dtype) - integral @ derivative
        speeds, vectors, densities = self._once(lambda: system.waves(inner, inner))
        carried = _carried((self.inward * speeds).relu(), vectors, densities)
        by_output = inverse(densities).nan_to_num(0, 0, 0)
        entering = by_output @ _carried(self.inward * speeds > 0, vectors, densities)

        def misses(near: Values) -> State:
            change = near - first
            rate = derivative @ change
            if system.has_source:
                rate = rate - duration * _applied(by_output, system.source(near))
            return _applied(carried, integral @ _applied(entering, rate) + unfitted @ change)

        return misses

    def misses(self, inner: Values, t: Tensor) -> Misses:
        """The flux that the side gives, or that the entering waves carry, beyond that inside.

        It is a function of states near `inner`, with the waves as they are there. The part of a
        fan that would spread into the domain counts as entering, as the entropy demands.
        """
        system, condition = self._at(t), self.side.condition

        def of_flux(near: Values) -> State:
            given = condition.flux(self._face(near, t), system.state(near))
            assert given is not None
            return system.from_flux(given) - system.fluxes(near)[1]

        if (
            condition.gives_flux
            and condition.flux(self._face(inner, t), system.state(inner)) is not None
        ):
            return of_flux
        beyond = self.outer(inner, t)

        def of_entering() -> Tensor:
            speeds, vectors, densities = system.waves(inner, beyond)
            inside, outside = self.inward * system.speeds(
                torch.stack([inner.lerp(beyond, INSIDE), beyond])
            )
            spreading = inside.relu().square() / (
                2 * (inside.relu() - outside.clamp(max=0)) + 1e-300
            )
            return _carried((self.inward * speeds).maximum(spreading), vectors, densities)

        carried = self._once(of_entering)

        def of_waves(near: Values) -> State:
            is_fixed = (condition.is_open or condition.is_whole) and not self.remaining
            return _applied(carried, (beyond if is_fixed else self.outer(near, t)) - near)

        return of_waves

    def holds(self, t: Tensor, pace: float) -> Misses:
        """The same with diffusion, from values and slopes. Only what is held diffuses through."""
        system, condition = self._at(t), self.side.condition
        is_held = torch.zeros(system.count, dtype=torch.bool)
        is_held[condition.held(system.law, 0)] = True

        def misses(near: Values) -> State:
            inner, slopes = near.chunk(2, -1)
            face, state = self._face(inner, t), system.state(inner)
            if (given := condition.flux(face, state)) is not None:
                return system.from_flux(given) - system.fluxes(inner, slopes)[1]
            outer = system.law.conserved(condition.outer(face, state))
            held = pace * (outer - system.law.conserved(state))
            return held.where(is_held, system.diffused(inner, slopes))

        return misses

    def _once(self, find: Callable[[], Any]) -> Any:
        if self.kept is None:
            return find()
        self.kept[:] = self.kept or [find()]
        return self.kept[0]

    def _at(self, t: Tensor, beyond: float = 0.0) -> System:
        return self.system.at(self.side.upper - self.inward * beyond, t)

    def _face(self, inner: Values, t: Tensor) -> Face:
        problem = self.system.problem
        x = (problem.upper if self.side.upper else problem.lower).expand(*inner.shape[:-1], 1)
        return problem.face(self.side, x, problem.start + t * (problem.end - problem.start))


def boundaries(system: System) -> dict[int, Boundary]:
    """By the number of the piece beside each."""
    sides = [] if system.problem.periodic[0] else system.problem.sides
    return {-side.upper: Boundary(system, side) for side in sides}


def _carried(speeds: Tensor, vectors: Tensor, densities: Tensor) -> Tensor:
    """The matrix from a change of the outputs to the flux of its waves, at these speeds."""
    return densities @ (vectors * speeds[..., None, :]) @ inverse(vectors).nan_to_num(0, 0, 0)


def _applied(matrices: Tensor, vectors: Tensor) -> Tensor:
    return (matrices * vectors[..., None, :]).sum(-1)
