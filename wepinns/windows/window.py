"""A stretch of a problem as training sees it: on the unit cube, with time as the last axis."""

from collections.abc import Callable

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.laws.base import State
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem
from wepinns.problems.stretch import Stretch
from wepinns.windows.landmarks import Landmarks
from wepinns.windows.scales import Scales

_LEAST_SPEED = 0.02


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
        self.landmarks: Landmarks | None = None
        """Those of a stored run. Otherwise a network finds its own."""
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

    @property
    def is_first(self) -> bool:
        return self.problem.start == self.whole.start

    @property
    def is_last(self) -> bool:
        return self.problem.end == self.whole.end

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
        stretch = Stretch(self.problem, start, end, state)
        return Window(stretch, scales or self.scales.during(stretch), self.problem)

    def to_user(self, z: Float[Tensor, "... dim+1"]) -> tuple[Points, Tensor]:
        at = self.lower.addcmul(z, self.extent)
        return at[..., :-1], at[..., -1]

    def to_unit(self, x: Points, t: Tensor | float) -> Float[Tensor, "... dim+1"]:
        t = torch.as_tensor(t, dtype=x.dtype, device=x.device).expand(x.shape[:-1])
        return (torch.cat([x, t[..., None]], -1) - self.lower) / self.extent

    def initial(self, z: Float[Tensor, "... dim+1"]) -> State:
        return self.problem.initial(self.to_user(z)[0])

    def profile(self, unit: Float[Tensor, "... dim"]) -> State:
        """The state at the start, at points of the unit box."""
        return self.initial(at_time(unit, 0))

    def source(self, z: Float[Tensor, "... dim+1"], state: State) -> State:
        return self.problem.source(*self.to_user(z), state)

    def unit_flux(self, state: State) -> Float[Tensor, "... m dim+1"]:
        """(F, U) in the units of the cube, with each conserved variable in its scale."""
        units = self.duration / self.extent / self.conserved_scale[:, None]
        return self.law.space_time_flux(state) * units


def at_time(unit: Float[Tensor, "... dim"], t: float) -> Float[Tensor, "... dim+1"]:
    return nn.functional.pad(unit, (0, 1), value=t)


def constant(values: object, dtype: torch.dtype = torch.float64) -> Tensor:
    """A tensor that moves with its module, and is left out of checkpoints."""
    return nn.Buffer(torch.as_tensor(values, dtype=dtype), persistent=False)
