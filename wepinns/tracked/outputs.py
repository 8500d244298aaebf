"""What the outputs of a piece's network mean."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State, positive_mask
from wepinns.problems.problem import Problem
from wepinns.windows.window import Window

Values = Float[Tensor, "... m"]
"""A network's outputs. They change by about 1 over a problem's waves."""

_VOID, _SHOCKED = 1e-9, 100


@dataclass(frozen=True)
class Outputs:
    """Each variable is its output times its size, or the exponential of that if it is positive.

    Over a bed, the depth is also multiplied by the `shape` of a lake. So still water has constant
    outputs, and the bed's own size does not swamp a small wave.
    """

    logs: Bool[Tensor, " m"]
    sizes: Float[Tensor, " m"]
    levels: list[float] | None = None
    """The lake's lowest ground, and its surface."""
    void: Float[Tensor, " m"] | None = None
    """The thin gas that stands for a vacuum."""

    @classmethod
    def of(cls, whole: Window) -> Self:
        is_never_zero = (whole.problem.data_states > 0).all(0)
        logs = positive_mask(whole.law, whole.low) & (is_never_zero | has_voids(whole))
        decades = (whole.high / whole.low).log().clamp(max=1)
        sizes = decades.where(logs, whole.spread.maximum(_fed(whole.problem)))
        problem, levels = whole.problem, whole.scales.levels
        if has_shores(whole):
            sizes, levels = sizes.maximum(_flood(whole)), None
        elif problem.terms.ground and problem.periodic[0]:  # A bed may go on rising round a ring.
            levels = levels if torch.allclose(*problem.terms.ground.height(problem.inset)) else None
        return cls(logs, sizes.detach(), levels, _VOID * whole.high if has_voids(whole) else None)

    @property
    def lake(self) -> State:
        """Where it is deepest."""
        assert self.levels
        return self.sizes.new_tensor([self.levels[1] - self.levels[0], 0])

    def shape(self, problem: Problem, x: Points) -> State | None:
        if not (self.levels and problem.terms.ground):
            return None
        depth = (self.levels[1] - problem.terms.ground.height(problem.inside(x))) / self.lake[0]
        return torch.stack([depth, torch.ones_like(depth)], -1)

    def state(self, values: Values) -> State:
        scaled = values * self.sizes
        return (
            scaled.where(self.logs, 0).exp().where(self.logs, scaled) if self.logs.any() else scaled
        )

    def reported(self, values: Values) -> State:
        """With a vacuum where only its stand-in is, even after a shock has compressed that."""
        state = self.state(values)
        if self.void is None:
            return state
        return state * (state > _SHOCKED * self.void)[..., self.logs].any(-1, keepdim=True)

    def values(self, state: State) -> Values:
        if self.void is not None:
            state = state.where((state != 0) | ~self.logs, self.void)
        return state.log().where(self.logs, state) / self.sizes


def has_shores(whole: Window) -> bool:
    """Whether the law is for a depth and its velocity, and the data leave some ground dry."""
    return bool(whole.law.velocity) and whole.has_vacuum and len(whole.law.variables) == 2


def has_voids(whole: Window) -> bool:
    """Whether a gas meets a vacuum. Its speed of sound is 0/0 there, so it cannot have a shore."""
    states, law = whole.problem.data_states, whole.law
    is_empty = (states == 0) | ~positive_mask(law, states)
    return bool(law.velocity and law.positive and is_empty.all(1).any()) and len(law.variables) > 2


def _flood(whole: Window) -> State:
    """The most fluid in the data, and its fastest wave."""
    states = whole.problem.data_states
    fastest = whole.law.all_speeds(states, 0).abs().max()
    return states.amax(0).where(positive_mask(whole.law, states), fastest)


def _fed(problem: Problem) -> State:
    """The most that a side changes each variable when the data's extreme states reach it."""
    states = problem.data_states
    inner = states[torch.cat([states.argmin(0), states.argmax(0)])]
    changes = [0 * inner]
    for side in problem.sides:
        if side.condition.has_data and not side.condition.is_whole:
            x, t = (part[0, : len(inner)] for part in problem.side_samples(side))
            changes.append(problem.prescribed(side, x, t, inner) - inner)
    return torch.cat(changes).abs().nan_to_num(0, 0).amax(0)
