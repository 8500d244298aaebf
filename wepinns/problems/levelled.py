"""Shallow water over a bed, seen by its surface."""

from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.boundary import Side
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem

_DRY = 2e-3
"""Of the greatest depth."""


class Levelled(Problem):
    """`problem` with its bed dug out down to `datum`, so that a lake at rest is a constant state.

    Its waves then show at their own size, however uneven the bed. Land counts up to `top`.
    """

    def __init__(self, problem: Problem, datum: float, top: float) -> None:
        vars(self).update(vars(problem))
        vars(self).pop("data_states", None)
        self._true, self._datum, self._top = problem, datum, top

    def level(self, x: Points, state: State) -> State:
        assert self.ground
        filled = self.ground.height(x).clamp(max=self._top) - self._datum
        return state + filled[..., None] * state.new_tensor([1] + [0] * self.dim)

    def initial(self, x: Points) -> State:
        return self.level(x, self._true.initial(x))

    def prescribed(self, side: Side, x: Points, t: Tensor, inner: State | None = None) -> State:
        true = None if inner is None else 2 * inner - self.level(x, inner)
        return self.level(x, self._true.prescribed(side, x, t, true))

    def source(
        self, x: Points, t: Tensor, state: State, bed: bool = True, geometry: bool = True
    ) -> State:
        return self._true.source(x, t, state, False, geometry)


def levels(problem: Problem) -> list[float] | None:
    """The lowest ground and the highest water, if the surface is as even as the depth."""
    if not (problem.ground and problem.has_bed) or problem.has_varying_bed:
        return None
    x = problem.samples
    depth, bed = problem.initial(x)[..., 0], problem.ground.height(x)
    wet = depth > _DRY * depth.max()
    if not wet.any():
        return None
    top = (depth + bed)[wet].max()

    def variation(values: Tensor) -> float:
        return sum(float(values.diff(dim=axis).abs().sum()) for axis in range(problem.dim))

    is_level = variation(depth + bed.clamp(max=top)) <= variation(depth) * (1 + 1e-9)
    return [float(bed.min()), float(top)] if is_level else None
