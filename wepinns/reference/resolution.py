"""How many cells a reference gets, unless the user says."""

import math
from bisect import bisect
from contextlib import suppress
from itertools import islice

import numpy as np

from wepinns.laws.primitive import Primitive, PrimitiveSystem
from wepinns.problems.problem import Problem
from wepinns.problems.sides.constrained import Constrained
from wepinns.reference.cache import kept
from wepinns.reference.finite_volumes import FiniteVolumes, NoReference

CELLS = {1: 4000, 2: 512, 3: 64}
_LEAST = {1: 160, 2: 64, 3: 24}
_TRIAL_CELLS = 24
_TRIAL_STEPS = 200

_WORK = 28_000
"""In bare steps: those of a flux alone on a few cells, which take about a millisecond."""
_SOURCE, _DIFFUSION, _CELL = 4.5, 2.0, 1 / 2000
_SYMMETRY, _INVERSION, _SIDE = 1.0, 6.0, 5.0
"""What each adds to a step."""
_INVERTED_CELL = 1 / 150
"""A cell of a system in primitive variables."""


def afforded(problem: Problem) -> float:
    """Above 1D, a training's cost grows with the number of variables, and so may this work."""
    return _WORK * (len(problem.law.variables) / 2 if problem.dim > 1 else 1)


def affordable_cells(problem: Problem) -> int:
    """Along each axis. They are fewer where waves cross many times, or where a step is dear.

    No clock is read, so every machine gets the same grid.
    """
    dim, step, cell = problem.dim, step_work(problem), cell_work(problem)
    trial = kept(problem, [_TRIAL_CELLS, _TRIAL_STEPS], lambda: np.array(_steps_per_cell(problem)))
    work = afforded(problem) / float(trial)
    counts = range(_LEAST[dim], CELLS[dim] + 1, 20 if dim == 1 else 4)
    return counts[max(0, bisect(counts, work, key=lambda n: dim * n * (step + n**dim * cell)) - 1)]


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
    if isinstance(problem.law, PrimitiveSystem):
        return _INVERTED_CELL
    return _CELL * (1 + bool(problem.law.depends_on))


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
