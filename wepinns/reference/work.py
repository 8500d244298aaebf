"""What a reference costs that is steady or has bodies, and how many cells it can afford.

Work is counted in bare steps, as in `resolution`. No clock is read.
"""

from bisect import bisect

from wepinns.laws.base import Law
from wepinns.problems.assembly import crossing_time
from wepinns.problems.problem import Problem
from wepinns.reference.resolution import CELLS, cell_work, step_work
from wepinns.reference.spacing import Spacing

BRIEF_WORK = 4_000.0
LEAST_CELLS = 16

_IMPLICIT_STEPS = 20
"""In a round."""
_ROUNDS, _IMPLICIT_ROUNDS = 24, 8
"""Most flows take so many, with the work on coarser cells counted in. Any may take twice that."""
_MOST_ROUNDS, _MOST_IMPLICIT_ROUNDS = 200, 40
_MESH_STEP, _TRIANGLE = 2.5, 1 / 400
"""An explicit step on triangles, and what each adds to it."""
_IMPLICIT = 4.0
"""An implicit step costs so many explicit ones."""
_EIGENVALUES = 1 / 150
"""What a cell adds if its law has no formula for its speeds."""
_STEPS_PER_SIDE = 5
"""In which a wave passes the side of a triangle."""
_PATIENCE = 4
"""The waves may be so many times faster than those of the data."""


def cells_within(problem: Problem, work: float) -> int:
    """The most cells a side that this much work pays for."""
    counts = range(LEAST_CELLS // 2, CELLS[problem.dim] + 1, 4)
    per_cell = 0.0 if problem.is_steady else _steps_per_cell(problem)

    def cost(cells: int) -> float:
        steps = per_cell * cells or _usual_rounds(problem) * round_steps(problem, cells)
        return steps * _step(problem, cells)

    return counts[max(0, bisect(counts, work, key=cost) - 1)]


def round_steps(problem: Problem, cells: int) -> int:
    """Between two looks at a flow that settles.

    On a grid, a wave about crosses the domain in them. They are even, as the sweeps alternate.
    """
    if problem.bodies:
        return _IMPLICIT_STEPS
    spans = problem.upper - problem.lower
    return 2 * round(cells / 2 * float(spans.max() / spans.min()))


def most_rounds(problem: Problem, cells: int, work: float) -> int:
    afforded = work / (round_steps(problem, cells) * _step(problem, cells))
    most = _MOST_IMPLICIT_ROUNDS if problem.bodies else _MOST_ROUNDS
    return max(2 * _usual_rounds(problem), min(int(afforded), most))


def most_steps(problem: Problem, cells: int, work: float) -> float:
    return _PATIENCE * work / _step(problem, cells)


def _usual_rounds(problem: Problem) -> int:
    return _IMPLICIT_ROUNDS if problem.bodies else _ROUNDS


def _step(problem: Problem, cells: int) -> float:
    law = problem.law
    dear = _EIGENVALUES * (type(law).wave_speeds is Law.wave_speeds and len(law.variables) > 2)
    if not problem.bodies:
        cell = (
            cell_work(problem) * (1 + problem.terms.has_forcing + bool(problem.terms.diffusion))
            + dear / 2
        )
        return problem.dim * (step_work(problem) + cells**problem.dim * cell)
    scheme = (_MESH_STEP + cells**2 * _TRIANGLE) * (_IMPLICIT if problem.is_steady else 1)
    return scheme + step_work(problem) + cells**2 * (dear + cell_work(problem))


def _steps_per_cell(problem: Problem) -> float:
    """Those of a whole run round bodies, for each cell of a side."""
    length, cells = float((problem.upper - problem.lower).max()), CELLS[2] // 8
    travelled = length * (problem.end - problem.start) / crossing_time(problem, problem.data_states)
    return max(1, _STEPS_PER_SIDE * travelled / Spacing(problem, cells).least / cells)
