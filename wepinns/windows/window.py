"""A problem as training sees it: on the unit cube, with time as the last axis."""

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.laws.base import State
from wepinns.problems.initial import Points
from wepinns.problems.problem import Problem
from wepinns.windows.scales import Scales

_LEAST_SPEED = 0.02


class Window(nn.Module):
    """Points `z` are in the unit cube; states stay in the user's units, in double precision.

    It is a module only so that its tensors follow the model to its device.
    """

    def __init__(self, problem: Problem, scales: Scales | None = None) -> None:
        super().__init__()
        self.problem, self.law, self.dim = problem, problem.law, problem.dim
        self.scales = scales = scales or Scales.of(problem)
        self.duration = scales.extent[-1]
        self.lower, self.extent = constant(scales.lower), constant(scales.extent)
        self.low, self.high = constant(scales.low), constant(scales.high)
        self.spread = constant(self.high - self.low)
        self.conserved_scale = constant(scales.conserved)
        self.volume = float(self.extent.prod())
        self.face_areas = constant(torch.diag(self.volume / self.extent))
        reach = max(scales.speed) * self.duration / max(scales.extent[:-1])
        self.speed = max(reach, _LEAST_SPEED)
        """How much of the longest side the fastest wave crosses by the end."""

    def to_user(self, z: Float[Tensor, "... dim+1"]) -> tuple[Points, Tensor]:
        at = self.lower.addcmul(z, self.extent)
        return at[..., :-1], at[..., -1]

    def to_unit(self, x: Points, t: Tensor | float) -> Float[Tensor, "... dim+1"]:
        t = torch.as_tensor(t, dtype=x.dtype, device=x.device).expand(x.shape[:-1])
        return (torch.cat([x, t[..., None]], -1) - self.lower) / self.extent

    def initial(self, z: Float[Tensor, "... dim+1"]) -> State:
        return self.problem.initial(self.to_user(z)[0])

    def source(self, z: Float[Tensor, "... dim+1"], state: State) -> State:
        return self.problem.source(*self.to_user(z), state)


def constant(values: object, dtype: torch.dtype = torch.float64) -> Tensor:
    """A tensor that moves with its module, and is left out of checkpoints."""
    return nn.Buffer(torch.as_tensor(values, dtype=dtype), persistent=False)
