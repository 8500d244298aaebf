"""A stretch of a problem as training sees it: on the unit cube, with time as the last axis."""

from collections.abc import Callable
from functools import cached_property

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.geometry.box import Points
from wepinns.grids import look_up
from wepinns.laws.base import Law, State, positive_mask
from wepinns.problems.levelled import Levelled
from wepinns.problems.measurements import observables
from wepinns.problems.problem import Problem
from wepinns.problems.readings import Readings
from wepinns.windows.coefficients import coefficient_table
from wepinns.windows.scales import Scales

FAINT = 1e-3
"""A smaller share of a variable's range is no wave."""
_LEAST_SPEED = 0.02
_COEFFICIENTS = 0.3
RESOLVED = 5e-4
_THINNEST = 1e-3
"""Of a positive variable's middle value. Below that, its root no longer magnifies a change."""


class Window(nn.Module):
    """Points `z` are in the unit cube; states stay in the user's units, in double precision.

    `Window(problem)` covers the whole duration, and `during` gives a part of that. It is a module
    only so that its tensors follow the model to its device.
    """

    def __init__(
        self, problem: Problem, scales: Scales | None = None, whole: Problem | None = None
    ) -> None:
        super().__init__()
        self.problem, self.law, self.dim = problem, problem.law, problem.dim
        self.whole = whole or problem
        self.scales = scales = scales or Scales.of(problem)
        self.seen = Levelled.of(problem, *scales.levels) if scales.levels else problem
        """The problem as its scales and landmarks are taken from it."""
        self.duration = scales.extent[-1]
        self.lower, self.extent = constant(scales.lower), constant(scales.extent)
        self.low, self.high = constant(scales.low), constant(scales.high)
        self.spread = constant(self.high - self.low)
        self.conserved_scale = constant(scales.conserved)
        self.volume = float(self.extent.prod())
        self.face_areas = constant(torch.diag(self.volume / self.extent))
        self.crossings = max(scales.speed) * self.duration / max(scales.extent[:-1])
        """How often the fastest wave crosses the longest side by the end."""
        self.speed = max(self.crossings, _LEAST_SPEED)
        """The same, but never zero."""
        self.layer = scales.diffusivity / (max(scales.speed) * max(scales.extent[:-1]) + 1e-300)
        """About how thin diffusion lets a front become, as a share of the longest side."""

    @property
    def is_first(self) -> bool:
        return self.problem.start == self.whole.start

    @property
    def is_viscous(self) -> bool:
        """Whether its fronts are layers that cells can resolve, and no longer jumps."""
        return self.layer > RESOLVED

    @property
    def is_last(self) -> bool:
        return self.problem.end == self.whole.end

    @property
    def is_whole(self) -> bool:
        return self.is_first and self.is_last

    @cached_property
    def has_vacuum(self) -> bool:
        """Whether a positive variable is zero somewhere in the data."""
        states = self.whole.data_states
        return bool(((states == 0) & positive_mask(self.law, states)).any())

    @cached_property
    def thinnest(self) -> float:
        """The least ratio of a positive variable's lowest value to its highest."""
        return float((self.low / self.high).where(positive_mask(self.law, self.low), 1).min())

    def during(
        self,
        start: float,
        end: float,
        state: Callable[[Points], State],
        scales: Scales | None = None,
    ) -> "Window":
        """The part of this window that begins with `state`, in the same box but its own scales."""
        if (start, end) == (self.problem.start, self.problem.end):
            return Window(self.problem, scales or self.scales)
        stretch = self.problem.during(start, end, state)
        return Window(stretch, scales or self.scales.during(stretch), self.problem)

    def to_user(self, z: Float[Tensor, "... dim+1"]) -> tuple[Points, Tensor]:
        at = self.lower.addcmul(z.to(self.lower), self.extent)
        return at[..., :-1], at[..., -1]

    def to_unit(self, x: Points, t: Tensor | float) -> Float[Tensor, "... dim+1"]:
        t = torch.as_tensor(t, dtype=x.dtype, device=x.device).expand(x.shape[:-1])
        return (torch.cat([x, t[..., None]], -1) - self.lower) / self.extent

    def initial(self, z: Float[Tensor, "... dim+1"]) -> State:
        return self.problem.initial(self.to_user(z)[0])

    def profile(self, unit: Float[Tensor, "... dim"]) -> State:
        """The state at the start, as `seen`, at points of the unit box."""
        # PyTorch's median of a constant that is only expanded returns stray memory.
        return self.seen.initial(self.to_user(at_time(unit, 0))[0]).contiguous()

    def levelled(self, z: Float[Tensor, "... dim+1"], state: State) -> State:
        """A state as `seen`, which is constant where all is at rest."""
        if isinstance(self.seen, Levelled):
            return self.seen.level(self.to_user(z)[0], state)
        return state

    def waves(self, z: Float[Tensor, "... dim+1"], state: State) -> State:
        """The same over its range, and so of size about 1."""
        return self.levelled(z, state) / self.spread

    def contrasts(self, state: State) -> State:
        """A state of size about 1, for finding where it changes.

        A positive variable counts by its root, so that a wave in thin gas is not overlooked.
        """
        if not self.law.positive:
            return state / self.spread
        middle = (self.low + self.high) / 2
        roots = 2 * (middle * (state.relu() + _THINNEST * middle)).sqrt()
        return roots.where(positive_mask(self.law, state), state) / self.spread

    @cached_property
    def coefficients(self) -> Tensor | None:
        """A table of how the equation varies in space. Most equations do not."""
        return coefficient_table(self.problem, self.scales)

    def coefficients_at(self, z: Float[Tensor, "... dim+1"]) -> Float[Tensor, "... k"]:
        if (table := self.coefficients) is None:
            return z[..., :0]
        values = look_up(table.to(z), z[..., :-1].reshape(-1, self.dim), self.problem.periodic)
        return values.view(len(table), *z.shape[:-1]).movedim(0, -1)

    def with_coefficients(self, z: Float[Tensor, "... dim+1"], values: Tensor) -> Tensor:
        """`values` of size about 1 and the coefficients, for finding where anything changes."""
        if self.coefficients is None:
            return values
        return torch.cat([values, _COEFFICIENTS * self.coefficients_at(z)], -1)

    def ranges_of(self, readings: Readings) -> Float[Tensor, " n"]:
        """For each reading, the range that its variable is expected to take."""
        middle = (self.low + self.high) / 2
        ends = torch.cat([middle + way * self.spread.diag() / 2 for way in (-1, 1)]).cpu()
        x, t = (
            place.cpu().mean(0).expand(len(ends), *place.shape[1:])
            for place in (readings.x, readings.t)
        )
        law = self.problem.law_at(x, t) if len(readings) else self.law
        sizes = {name: row.max() - row.min() for name, row in observables(law, ends).items()}
        by_series = [sizes.get(name, ends.new_ones([])) for _, name in readings.names]
        return torch.stack(by_series)[readings.series] + 1e-300

    def law_at(self, z: Float[Tensor, "... dim+1"]) -> Law:
        return self.problem.law_at(*self.to_user(z)) if self.law.depends_on else self.law

    def source(self, z: Float[Tensor, "... dim+1"], state: State) -> State:
        return self.problem.source(*self.to_user(z), state)

    def unit_flux(self, state: State, z: Tensor | None = None) -> Float[Tensor, "... m dim+1"]:
        """(F, U) in the units of the cube, with each conserved variable in its scale."""
        units = self.duration / self.extent / self.conserved_scale[:, None]
        return (self.law if z is None else self.law_at(z)).space_time_flux(state) * units


def at_time(unit: Float[Tensor, "... dim"], t: float) -> Float[Tensor, "... dim+1"]:
    return nn.functional.pad(unit, (0, 1), value=t)


def constant(values: object, dtype: torch.dtype = torch.float64) -> Tensor:
    """A tensor that moves with its module, and is left out of checkpoints."""
    return nn.Buffer(torch.as_tensor(values, dtype=dtype), persistent=False)
