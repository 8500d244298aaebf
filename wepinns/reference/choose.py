"""The best reference that a problem's data allow."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import torch

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.reference import exact
from wepinns.reference.finite_volumes import NoReference
from wepinns.reference.frames import Frames, frame_times
from wepinns.reference.radial import Radial
from wepinns.reference.resolution import CELLS, affordable_cells, afforded
from wepinns.reference.round_bodies import RoundBodies
from wepinns.reference.steady import Steady
from wepinns.reference.viscous import cole_hopf
from wepinns.reference.work import BRIEF_WORK, cells_within
from wepinns.settings import MAX_POINTS, Count, limit

_MOST_CELLS = 100_000
"""Along an axis. The steps grow with them, so a line of more would take hours."""
_MOST_STATES, _MOST_TRIANGLES = 50_000_000, 1024**2
_BRIEF_CELLS = 400
_SECONDS = {1: 300, 2: 3600, 3: 3600}
"""A grid that the user did not ask for may take a few times as long as a default training."""

_FEWER = "lower reference.cells"

_EXACT = {
    "exact Riemann solution": exact.riemann,
    "exact plane wave": exact.planar_riemann,
    "exact Lax-Oleinik solution": exact.lax_oleinik,
}


@dataclass(frozen=True)
class Reference:
    title: str | Callable[[], str]
    """A grid's size may take a trial to find, which waits until a run needs it."""
    problem: Problem
    solver: exact.Solver
    radial: Radial | None = None
    """The problem's symmetry, if the solver uses one."""
    first_order: "Reference | None" = None
    """The paper's reference in 2D, which is about as far from this one as a network is."""

    coarser: "Reference | None" = None
    """The same scheme on half as many cells a side. Their distance is about this one's error."""

    @property
    def name(self) -> str:
        return self.title() if callable(self.title) else self.title

    @property
    def is_exact(self) -> bool:
        """Only a grid has a coarser one."""
        return self.coarser is None and not self.failure

    def __call__(self, x: Points, t: float) -> State:
        """NaN inside a body, and throughout if there is a `failure`."""
        problem = self.problem
        if self.failure:
            return torch.full_like(problem.initial(x), torch.nan)
        is_start = t <= problem.start and not problem.is_steady
        return problem.without_bodies(x, problem.initial(x) if is_start else self.solver(x, t))

    def on_grid(self, points: int, t: float) -> State:
        """At `problem.grid(points)`. It is kept, since a run scores itself there many times."""
        if (points, t) not in self._on_grids:
            self._on_grids[points, t] = self(self.problem.grid(points), t)
        return self._on_grids[points, t]

    @cached_property
    def _on_grids(self) -> dict[tuple[int, float], State]:
        return {}

    @cached_property
    def failure(self) -> str | None:
        """Why the solver gives nothing. That never ends a run."""
        try:
            self.solver(self.problem.grid(1), self.problem.end)
        except NoReference as error:
            return str(error)
        return None


def choose_reference(
    problem: Problem,
    method: Literal["auto", "muscl", "godunov"] = "auto",
    cells: Count | None = None,
    brief: bool | None = None,
    one_of_many: bool = False,
) -> Reference:
    """`method` is `auto` (exact if one applies, else `muscl`), `muscl` or `godunov`.

    A `brief` trial gets a coarse grid, and does not wait long for it. So does `one_of_many`.
    """
    limit(cells or 0, _MOST_CELLS, "it would have {} cells along an axis", _FEWER)
    if problem.is_inverse:
        return Reference("none", problem, _unknown)
    if not problem.is_cuboid:
        work = afforded(problem) / (4 if one_of_many and not cells else 1)
        return _by_work(problem, method, cells, brief, work)
    if one_of_many and not (cells or brief):
        cells = _default_cells(problem, brief) // 4
    if method != "auto":
        return _on_a_grid(problem, method, cells, brief)
    is_known = not any(side.is_users for side in problem.sides)
    if is_known and (solver := cole_hopf(problem)):
        return Reference("exact Cole-Hopf solution", problem, solver)
    radial = None
    if is_known and problem.is_plain:
        for name, offer in _EXACT.items():
            if solver := offer(problem):
                return Reference(name, problem, solver)
        radial = Radial.of(problem)
    best = _on_a_radius(radial, cells) if radial else _on_a_grid(problem, "muscl", cells, brief)
    if problem.dim == 2:
        on_plane = min(cells, CELLS[2]) if radial and cells else cells
        return replace(best, first_order=_on_a_grid(problem, "godunov", on_plane))
    return best


def _unknown(x: Points, t: float) -> State:
    raise NoReference("some of the problem's data are unknown")


def _on_a_radius(radial: Radial, cells: int | None) -> Reference:
    def spread(line: Reference) -> Reference:
        def solve(x: Points, t: float) -> State:
            return radial.spread(line.solver(radial.radius(x), t), x)

        coarser = spread(line.coarser) if line.coarser else None
        return Reference(
            lambda: f"{line.name} along the radius", radial.problem, solve, radial, coarser=coarser
        )

    return spread(_on_a_grid(radial.along_radius(frame_times(radial.problem)), "muscl", cells))


def _on_a_grid(
    problem: Problem, method: str, cells: int | None, brief: bool | None = None
) -> Reference:
    order, scheme = _scheme(method)
    seconds = math.inf if cells else _SECONDS[problem.dim] / (10 if brief else 1)
    _check_size(problem, cells or 1)
    fine = cache(lambda: cells or _default_cells(problem, brief))

    def on(count: Callable[[], int]) -> Reference:
        def name() -> str:
            return f"{scheme}, {' x '.join([str(count())] * problem.dim)} cells"

        return Reference(name, problem, Frames(problem, count, order, seconds))

    return replace(on(fine), coarser=on(lambda: max(fine() // 2, 2)))


def _by_work(
    problem: Problem, method: str, cells: int | None, brief: bool | None, work: float
) -> Reference:
    """For a steady flow or one round bodies. A brief trial gets no more cells than it affords."""
    order, scheme = _scheme(method)
    work = BRIEF_WORK if brief else work
    if brief or not cells:
        cells = min(cells or CELLS[problem.dim], cells_within(problem, work))
    elif not problem.is_steady:
        work = math.inf
    _check_size(problem, cells)

    def on(solver: Steady | RoundBodies) -> Reference:
        count = " x ".join([str(solver.cells)] * problem.dim)
        name = f"about {count} triangles" if problem.bodies else f"{count} cells"
        return Reference(f"{scheme}, {name}", problem, solver)

    fine = (Steady if problem.is_steady else RoundBodies)(problem, cells, order, work)
    return replace(on(fine), coarser=on(fine.coarser))


def _check_size(problem: Problem, cells: int) -> None:
    count, frames = cells**problem.dim, len(frame_times(problem))
    most = _MOST_TRIANGLES if problem.bodies else MAX_POINTS
    limit(count, most, "it would have {} cells in all", _FEWER)
    limit(count * frames, _MOST_STATES, f"it would store {{}} states, at {frames} times", _FEWER)


def _scheme(method: str) -> tuple[int, str]:
    return (1, "first-order Godunov") if method == "godunov" else (2, "second-order MUSCL")


def _default_cells(problem: Problem, brief: bool | None) -> int:
    return min(CELLS[problem.dim], _BRIEF_CELLS if brief else CELLS[1], affordable_cells(problem))
