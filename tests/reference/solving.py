import math

from wepinns import Problem
from wepinns.reference.finite_volumes import FiniteVolumes


def on_unit_box(law, end, axes="x", **fields):
    return Problem(law=law, domain=dict.fromkeys(axes, (0, 1)) | {"t": (0, end)}, **fields)


def scalar(flux):
    return {"name": "scalar", "flux": flux}


def solved(problem, cells):
    """The centres of the cells, and the state there at the end."""
    (state,) = FiniteVolumes(problem, cells).solve([problem.end])
    return problem.grid(cells, offset=0.5), state


def distance(state, truth):
    return float((state - truth).abs().sum() / truth.abs().sum())


def errors(problem, exact, *grids):
    return [distance(state, exact(x)) for x, state in (solved(problem, cells) for cells in grids)]


def order(problem, exact, cells):
    coarse, fine = errors(problem, exact, cells, 2 * cells)
    return math.log2(coarse / fine)
