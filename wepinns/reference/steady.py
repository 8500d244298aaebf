"""A steady flow, found on finer and finer cells and kept on disk."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np
import torch

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.reference.cache import kept
from wepinns.reference.facets import Facets
from wepinns.reference.finite_volumes import FiniteVolumes, NoReference
from wepinns.reference.frames import between_centres
from wepinns.reference.implicit import relax
from wepinns.reference.settling import settled
from wepinns.reference.triangle_volumes import TriangleVolumes
from wepinns.reference.work import LEAST_CELLS, most_rounds, round_steps

_TELLING = 48
"""Fewer cells a side may fail for being too few. If so many fail, more are not tried."""


@dataclass
class Steady:
    """It starts from the flow on half as many cells a side, which leaves little to settle."""

    problem: Problem
    cells: int
    order: int
    work: float

    def __call__(self, x: Points, t: float) -> State:
        return self._field(x)

    @cached_property
    def coarser(self) -> "Steady":
        return replace(self, cells=max(self.cells // 2, 2))

    @cached_property
    def _field(self) -> Callable[[Points], State]:
        problem, settings = self.problem, ["steady", self.cells, self.order]
        with torch.inference_mode(False):  # Autograd finds the matrix of an implicit step.
            if problem.bodies:
                return Facets(kept(problem, settings, self._on_triangles))
            return partial(between_centres, problem, kept(problem, settings, self._on_a_grid))

    @cached_property
    def _refines(self) -> bool:
        """Whether there is a coarser flow to start from."""
        try:
            return self.coarser.cells >= LEAST_CELLS and self.coarser._field is not None
        except NoReference:
            if self.coarser.cells >= _TELLING:
                raise
            return False

    def _guess(self, x: Points) -> State:
        return self.coarser._field(x) if self._refines else self.problem.initial(x)

    def _on_triangles(self) -> np.ndarray:
        volumes = TriangleVolumes(self.problem, self.cells, self.order)
        guess = self._guess(volumes.mesh.centres)
        return volumes.table([self._settled(self._rounds(chain([guess], relax(volumes, guess)))).T])

    def _on_a_grid(self) -> np.ndarray:
        problem = self.problem
        guess = self._guess(problem.grid(self.cells, offset=0.5))
        steps = FiniteVolumes(problem, self.cells, self.order).march([math.inf], guess)
        with torch.inference_mode():
            rounds = self._rounds(conserved for _, conserved in steps)
            return self._settled(map(problem.law.primitive, rounds)).numpy()

    def _rounds(self, steps: Iterator[State]) -> Iterator[State]:
        return islice(steps, 0, None, round_steps(self.problem, self.cells))

    def _settled(self, rounds: Iterator[State]) -> State:
        most = most_rounds(self.problem, self.cells, self.work)
        return settled(self.problem.law, rounds, self.cells, most, self._refines)
