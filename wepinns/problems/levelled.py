"""Shallow water over a bed, seen by its surface."""

from dataclasses import dataclass
from typing import Self

from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side

_DRY = 2e-3
"""Of the greatest depth."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Levelled(Problem):
    """The `true` problem with its bed dug out down to `datum`, so that still water is constant.

    Its waves then show at their own size, however uneven the bed. Land counts up to `top`.
    """

    true: Problem
    datum: float
    top: float

    @classmethod
    def of(cls, problem: Problem, datum: float, top: float) -> Self:
        return cls(**problem.parts(), true=problem, datum=datum, top=top)

    def level(self, x: Points, state: State) -> State:
        assert self.terms.ground
        filled = self.terms.ground.height(x).clamp(max=self.top) - self.datum
        return state + filled[..., None] * state.new_tensor([1] + [0] * self.dim)

    def initial(self, x: Points) -> State:
        return self.level(x, self.true.initial(x))

    def prescribed(self, side: Side, x: Points, t: Tensor, inner: State | None = None) -> State:
        true = None if inner is None else 2 * inner - self.level(x, inner)
        return self.level(x, self.true.prescribed(side, x, t, true))

    def source(
        self, x: Points, t: Tensor, state: State, bed: bool = True, geometry: bool = True
    ) -> State:
        return self.true.source(x, t, state, False, geometry)


def levels(problem: Problem) -> list[float] | None:
    """The lowest ground and the highest water, if the surface is as even as the depth."""
    if not (problem.terms.ground and problem.terms.has_bed) or problem.has_varying_bed:
        return None
    x = problem.samples
    depth, bed = problem.initial(x)[..., 0], problem.terms.ground.height(x)
    wet = depth > _DRY * depth.max()
    if not wet.any():
        return None
    top = (depth + bed)[wet].max()

    def variation(values: Tensor) -> float:
        return sum(float(values.diff(dim=axis).abs().sum()) for axis in range(problem.dim))

    is_level = variation(depth + bed.clamp(max=top)) <= variation(depth) * (1 + 1e-9)
    return [float(bed.min()), float(top)] if is_level else None
