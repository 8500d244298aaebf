"""A law as the pieces' networks see it: on the unit interval, for a unit of time."""

from copy import copy
from typing import Self

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.laws.base import Law, State, limits
from wepinns.problems.problem import Problem
from wepinns.tracked.outputs import Outputs, Values, has_shores
from wepinns.volumes.rules import gauss
from wepinns.windows.window import Window

NUDGE = 1e-6
"""Of an output, for a difference quotient. A rough Jacobian slows a step, but bends no answer."""
FILM = 1e-3
"""Of the deepest fluid. In less, an error of the velocity counts for less."""
_CENTRAL = 1e-4
_PATH = gauss(6)


class System:
    """All that the tracked model knows of an equation: its flux, entropy, wave speeds and terms."""

    def __init__(self, whole: Window, outputs: Outputs | None = None) -> None:
        self.problem, self.law = whole.problem, whole.law
        self.outputs = outputs or Outputs.of(whole)
        self.count = len(self.law.variables)
        self._duration, self._length = (
            whole.duration,
            float(self.problem.upper - self.problem.lower),
        )
        self._unit = self._duration / self._length
        self.diffuses = self.problem.terms.diffusion is not None
        self.has_source = self.problem.terms.has_source
        self.varies = not self.problem.is_plain
        self._place: tuple[Tensor, Tensor] | None = None
        self._shape: Tensor | None = None
        self._others = {self.problem: self}
        self._low, self._high = limits(self.law, whole.low)
        self._is_bounded = bool(
            ((self._low.isfinite() & ~self.outputs.logs) | self._high.isfinite()).any()
        )
        self.has_entropy = self.count > 1 and self.law.has_entropy
        self.amount = self.law.variables.index(self.law.positive[0]) if has_shores(whole) else None
        """The variable that is zero on dry ground."""
        shares = whole.low.new_tensor([[0.618], [0.03], [0.97]])
        self.states = self.outputs.values(whole.low.lerp(whole.high, shares))
        """A usual one, a low one and a high one."""
        self.usual = self.states[0]
        self.is_linear = bool(self.contacts(self.usual).all())

    def of(self, problem: Problem) -> "System":
        """A nudged problem's, with the same outputs."""
        if problem not in self._others:
            other = self._others[problem] = copy(self)
            other.problem, other.law, other._others = problem, problem.law, {}
        return self._others[problem]

    def at(self, x: Tensor | float, t: Tensor | float) -> Self:
        """At these shares of the domain and the duration, which broadcast against the values."""
        if not self.varies:
            return self
        placed, problem = copy(self), self.problem
        x, t = (torch.as_tensor(share, dtype=torch.float64) for share in (x, t))
        placed._place = problem.lower[0] + self._length * x, problem.start + self._duration * t
        placed._shape = self.outputs.shape(problem, placed._place[0][..., None])
        return placed

    def frozen(self, x: float, t: float) -> Self:
        """The flux alone, as it is at one place. That is all that a jump feels as it opens."""
        placed = copy(self.at(x, t))
        placed.varies = placed.has_source = placed.diffuses = False
        return placed

    def state(self, values: Values) -> State:
        state = self.outputs.state(values)
        return state if self._shape is None else state * self._shape

    def values(self, state: State) -> Values:
        return self.outputs.values(state if self._shape is None else state / self._shape)

    def departures(self, values: Values, slopes: Values | None = None) -> tuple[State, State]:
        """The `fluxes`, less a lake's. That balances its source, so leaving out both is exact."""
        densities, fluxes = self.fluxes(values, slopes)
        if self._shape is None:
            return densities, fluxes
        return densities, fluxes - self._fluxes(self._shape * self.outputs.lake)[1]

    def forcing(self, values: Values, slopes: Values | None = None) -> State:
        """The `source`, less the bed's push on a lake."""
        if self._shape is None or not (ground := self.problem.terms.ground):
            return self.source(values, slopes)
        above = self.state(values) - self._shape * self.outputs.lake
        push = ground.push(self._coordinates(above)[0], above)
        return self.source(values, slopes, bed=False) + self._duration * push

    def source(self, values: Values, slopes: Values | None = None, bed: bool = True) -> State:
        """With the `slopes` in x, it has what a diffusive flux loses by spreading."""
        state = self._allowed(self.state(values))
        x, t = self._coordinates(state)
        source = self._duration * self.problem.source(x, t, state, bed)
        if slopes is None or not self.problem.terms.symmetry:
            return source
        return source - self.problem.terms.symmetry * self._length / x * self.diffused(
            values, slopes
        )

    def diffusivity(self, values: Values) -> State:
        state = self._allowed(self.state(values))
        return (
            self._unit / self._length * self.problem.diffusivity(*self._coordinates(state), state)
        )

    def diffused(self, values: Values, slopes: Values) -> State:
        """The flux −D∂U/∂x."""
        step = _CENTRAL / slopes.abs().amax(-1, keepdim=True).clamp(min=1)
        ahead, back = (
            self.law.conserved(self.state(values + way * step * slopes)) for way in (1, -1)
        )
        return self.diffusivity(values) * (back - ahead) / (2 * step)

    def fluxes(self, values: Values, slopes: Values | None = None) -> tuple[State, State]:
        """U and F, with what diffuses if there are `slopes`.

        Beyond a bound, where a formula may mean nothing, they go on by reflection.
        """
        if slopes is not None:
            densities, fluxes = self.fluxes(values)
            return densities, fluxes + self.diffused(values, slopes)
        state = self.state(values)
        if self._is_bounded and not torch.equal(edge := self._allowed(state), state):
            both = self._fluxes(torch.stack([edge, 2 * edge - state]))
            return 2 * both[0][0] - both[0][1], 2 * both[1][0] - both[1][1]
        return self._fluxes(state)

    def jumps(self, sides: Float[Tensor, "2 ... n"]) -> tuple[State, State]:
        """[U] and [F] from the left to the right. Any step in a bed adds its push to [F]."""
        values, *slopes = sides.split(self.count, -1)
        change, outflow = (pair[1] - pair[0] for pair in self.fluxes(values, *slopes))
        if not (self.has_source and (ground := self.problem.terms.ground)):
            return change, outflow
        x = self._coordinates(state := self.state(values))[0]
        return change, outflow - self.from_flux(ground.step_push(x, state))

    def from_flux(self, flux: State) -> State:
        """A flux in the user's units, in those of the unit square."""
        return self._unit * flux

    def entropy_pair(self, values: Values) -> tuple[Tensor, Tensor]:
        entropy, flux = self.law.entropy_pair(self._allowed(self.state(values)))
        return entropy, self.from_flux(flux[..., 0])

    def speeds(self, values: Values) -> Float[Tensor, "... families"]:
        """In increasing order."""
        state = self._allowed(self.state(values))
        return self._unit * self._law(state).all_speeds(state, 0)

    def sizes(self, values: Values) -> Values:
        """The change of each output that counts as large at these states.

        A fluid's states may span decades. A change of its velocity is large if it is that of sound.
        """
        if self.count == 1 or not self.outputs.logs.any():
            return torch.ones_like(values)
        speeds = self.speeds(nudged(values))
        sound = (speeds[0, ..., -1] - speeds[0, ..., 0]) / 2
        large = (sound / differences(speeds).abs().amax(-1)).nan_to_num(1).clamp(NUDGE, 1)
        return large.movedim(0, -1).where(~self.outputs.logs, 1)

    def scales(self, values: Values) -> Float[Tensor, "... m m"]:
        """What a large change of each output does to U. Its inverse makes an imbalance an error."""
        if self.amount is not None:
            values = values.clone()
            values[..., self.amount].clamp_(min=FILM)
        slopes = differences(self.fluxes(nudged(values))[0]).movedim(0, -1)
        return slopes * self.sizes(values)[..., None, :]

    def is_dry(self, samples: Float[Tensor, "... nodes m"]) -> Bool[Tensor, "..."]:
        return (samples == 0).flatten(-2).all(-1) & (self.amount is not None)

    def waves(self, left: Values, right: Values) -> tuple[Tensor, Tensor, Tensor]:
        """The speeds, the eigenvectors as columns, and ∂U by the outputs, between two states.

        The Jacobians are means along the way, so a jump that is one shock is one of these waves.
        """
        shape = (-1, *[1] * left.dim())
        along = left + (right - left) * _PATH.nodes.view(shape)
        steps = _CENTRAL * torch.eye(self.count, dtype=left.dtype)
        around = along + torch.stack([steps, -steps]).view(2, -1, *[1] * left.dim(), self.count)
        weights = _PATH.weights.view(shape) / (2 * _CENTRAL)
        densities, fluxes = (
            ((g[0] - g[1]) * weights).sum(1).movedim(0, -1) for g in self.fluxes(around)
        )
        matrix = torch.linalg.solve_ex(densities, fluxes).result.nan_to_num(0, 0, 0)
        if self.count == 1:
            return matrix[..., 0], torch.ones_like(matrix), densities
        speeds, vectors = torch.linalg.eig(matrix)
        speeds, order = speeds.real.sort()
        # Rounding may turn two equal speeds into a complex pair, which spans the same plane.
        vectors = (vectors.real + vectors.imag).gather(-1, order[..., None, :].expand_as(matrix))
        return speeds, vectors, densities

    def contacts(self, values: Values) -> Bool[Tensor, "... families"]:
        """Whether each family's speed is the same on both sides of its waves, at these states."""
        speeds, vectors, _ = self.waves(values, values)
        steps = _CENTRAL * vectors.movedim(-1, 0)
        ahead, back = (self.speeds(values + way * steps) for way in (1, -1))
        change = (ahead - back).diagonal(0, 0, -1).abs() / _CENTRAL
        return change <= NUDGE * speeds.abs().amax(-1, keepdim=True)

    def _fluxes(self, state: State) -> tuple[State, State]:
        return self.law.conserved(state), self.from_flux(self._law(state).flux(state)[..., 0])

    def _law(self, state: State) -> Law:
        if self._place and self.law.depends_on:
            return self.problem.law_at(*self._coordinates(state))
        return self.law

    def _coordinates(self, state: State) -> tuple[Tensor, Tensor]:
        assert self._place
        x, t = (part.expand(state.shape[:-1]) for part in self._place)
        return x[..., None], t

    def _allowed(self, state: State) -> State:
        return state.clamp(self._low, self._high) if self._is_bounded else state


def nudged(values: Values, is_needed: bool = True) -> Float[Tensor, "copies ... m"]:
    """The values, and if a Jacobian `is_needed` a copy for each of them, with that one nudged."""
    if not is_needed:
        return values[None]
    count = values.shape[-1]
    steps = NUDGE * torch.eye(count + 1, dtype=values.dtype)[1:]
    rows = values.movedim(-1, 0)[:, None] + steps.view(count, -1, *[1] * (values.dim() - 1))
    return rows.contiguous().movedim(0, -1)  # Each variable stays in one block, which is faster.


def differences(results: Float[Tensor, "copies ..."]) -> Float[Tensor, "m ..."]:
    """The derivatives of a function of `nudged` values."""
    return (results[1:] - results[0]) / NUDGE


def inverse(matrices: Tensor) -> Tensor:
    return torch.linalg.inv_ex(matrices).inverse
