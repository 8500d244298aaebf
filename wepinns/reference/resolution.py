"""How many cells a reference gets, unless the user says."""

import math
from contextlib import suppress
from itertools import islice

import numpy as np

from wepinns.laws.primitive import Primitive, PrimitiveSystem
from wepinns.problems.problem import Problem
from wepinns.problems.sides.constrained import Constrained
from wepinns.reference.cache import kept
from wepinns.reference.finite_volumes import FiniteVolumes, NoReference

CELLS = {1: 4000, 2: 512, 3: 64}
_LEAST = 160
_TRIAL_CELLS = 24
_TRIAL_STEPS = 200

_WORK = 28_000
"""In bare steps: those of a flux alone on a few cells, which take about a millisecond."""
_SOURCE, _DIFFUSION, _CELL = 4.5, 2.0, 1 / 2000
_SYMMETRY, _INVERSION, _SIDE = 1.0, 6.0, 5.0
"""What each adds to a step."""
_INVERTED_CELL = 1 / 150
"""A cell of a system in primitive variables."""


def affordable_cells(problem: Problem) -> int:
    """Fewer cells where waves cross a 1D domain many times, or where a step is dear.

    No clock is read, so every machine gets the same grid.
    """
    step = step_work(problem)
    trial = kept(problem, [_TRIAL_CELLS, _TRIAL_STEPS], lambda: np.array(_steps_per_cell(problem)))
    cell, work = cell_work(problem), _WORK / float(trial)
    cells = (math.sqrt(step**2 + 4 * cell * work) - step) / (2 * cell)
    return max(_LEAST, 20 * round(cells / 20))


def step_work(problem: Problem) -> float:
    """That of a step along one axis, however few the cells."""
    step = 1 + _SOURCE * problem.terms.has_forcing + _DIFFUSION * bool(problem.terms.diffusion)
    step += _SYMMETRY * bool(problem.terms.symmetry) + _INVERSION * isinstance(
        problem.law, Primitive
    )
    return step + _SIDE * sum(
        side.condition.gives_flux or isinstance(side.condition, Constrained)
        for side in problem.sides
    )


def cell_work(problem: Problem) -> float:
    """What each cell adds to it."""
    return _INVERTED_CELL if isinstance(problem.law, PrimitiveSystem) else _CELL


def _steps_per_cell(problem: Problem) -> float:
    """From a trial on a very coarse grid, which feels the waves that sources and sides make."""
    times = [problem.start]
    with suppress(NoReference):  # The true grid will say so.
        for t, _ in islice(FiniteVolumes(problem, _TRIAL_CELLS).march([problem.end]), _TRIAL_STEPS):
            times.append(t)
    if times[-1] == problem.start:
        return math.inf
    latest = times[len(times) // 2 :]
    left = (problem.end - times[-1]) * len(latest) / (latest[-1] - latest[0] + 1e-300)
    return (len(times) + left) / _TRIAL_CELLS
