"""A flow round bodies at the times that a run stores, kept on disk."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.reference.cache import kept
from wepinns.reference.facets import Facets
from wepinns.reference.frames import frame_times
from wepinns.reference.triangle_volumes import TriangleVolumes
from wepinns.reference.work import most_steps


@dataclass
class RoundBodies:
    problem: Problem
    cells: int
    order: int
    work: float

    def __call__(self, x: Points, t: float) -> State:
        frame, m = frame_times(self.problem).index(t), len(self.problem.law.variables)
        return self._facets(x, slice(frame * m, (frame + 1) * m))

    @cached_property
    def coarser(self) -> "RoundBodies":
        return replace(self, cells=max(self.cells // 2, 2))

    @cached_property
    def _facets(self) -> Facets:
        problem, cells, times = self.problem, self.cells, frame_times(self.problem)

        @torch.inference_mode(False)  # Autograd, which finds speeds, must keep the places.
        def solve() -> np.ndarray:
            volumes = TriangleVolumes(problem, cells, self.order)
            return volumes.solve(times, most_steps(problem, cells, self.work))

        return Facets(kept(problem, [cells, self.order, times], solve))
