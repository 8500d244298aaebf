"""A finite-volume solution at the times that a run stores, kept on disk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch.nn.functional import grid_sample

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.reference.cache import kept
from wepinns.reference.finite_volumes import FiniteVolumes

_FRAMES = {1: 81, 2: 11, 3: 3}


def frame_times(problem: Problem) -> list[float]:
    """The report times among evenly spaced others: the times that a run stores and draws."""
    if problem.is_steady:
        return [problem.end]
    even = np.linspace(problem.start, problem.end, _FRAMES[problem.dim]).tolist()
    gap = 1e-9 * (problem.end - problem.start)
    return sorted(problem.times + [t for t in even if min(abs(t - r) for r in problem.times) > gap])


def between_centres(problem: Problem, in_cells: np.ndarray, x: Points) -> State:
    """Linear between the cells' centres, and constant beyond the outermost."""
    frame = torch.tensor(in_cells, dtype=x.dtype)
    at = (2 * (x - problem.lower) / (problem.upper - problem.lower) - 1).flip(-1)
    if problem.dim == 1:  # There is no sampling of a line, but of a plane one cell wide.
        frame, at = frame[None], at.expand(*at.shape[:-1], 2)
    at = at.reshape(*[1] * at.shape[-1], -1, at.shape[-1])
    state = grid_sample(frame.movedim(-1, 0)[None], at, "bilinear", "border", False)
    return state.view(frame.shape[-1], *x.shape[:-1]).movedim(0, -1)


@dataclass
class Frames:
    """A finite-volume solution at `frame_times`: computed on first use, then kept on disk."""

    problem: Problem
    cells: Callable[[], int]
    order: int
    seconds: float

    def __call__(self, x: Points, t: float) -> State:
        frame = self._frames[frame_times(self.problem).index(t)]
        return between_centres(self.problem, frame, x)

    @cached_property
    def _frames(self) -> np.ndarray:
        problem, cells, times = self.problem, self.cells(), frame_times(self.problem)

        def solve() -> np.ndarray:
            return FiniteVolumes(problem, cells, self.order).solve(times, self.seconds).numpy()

        return kept(problem, [cells, self.order, times], solve)
