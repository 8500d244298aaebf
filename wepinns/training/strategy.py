"""Strategies: which one a problem gets, and what it makes of each window.

Their numbers stand in conf/strategy/, with their reasons.
"""

import math
from dataclasses import dataclass
from typing import Any, Final

from wepinns.networks.traced import is_carried
from wepinns.settings import Cells, Count, NonNegative, Positive, Share, SmallCount
from wepinns.training.outcome import mean_residual
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.grids import survey_grid
from wepinns.windows.interfaces import has_one_vertex
from wepinns.windows.measures import (
    FULL_WAVE,
    has_parameters,
    is_riemann,
    makes_weak_waves,
    spans_decades,
    waves,
)
from wepinns.windows.window import FAINT, Window

AUTO: Final = "auto"
NEWTON: Final = "gauss_newton"
AT_ONCE: Final = 1e-9
Settings = dict[str, Any]
"""Values under their dotted keys."""

_FIRST_ORDER_STEPS = 5
"""A Gauss-Newton step is worth about so many of another optimiser."""
_REFINING = 0.25
"""Cells and Gaussians grow as this power of the work."""
_SLABS_A_CROSSING = 6
_LAYER_CELLS = 2.5
_STEADY = 1.5e-2
"""A steady flow would change by less than this share of its waves' size in a crossing."""


def choose(whole: Window) -> str:
    """The strategy for a model that Gauss-Newton can train."""
    problem = whole.problem
    if problem.unknown_functions:
        return "marching"
    if has_parameters(whole):
        is_dear = whole.dim > 1 and not problem.takes_triangles
        return "one_window" if is_dear else "fit" if problem.is_inverse else "family"
    if not problem.is_cuboid:
        return "marching"
    if whole.dim == 1:
        is_brief = whole.crossings <= 1  # Else waves leave, or are slow beside the fastest.
        is_easy = is_brief and is_riemann(whole) and not spans_decades(whole)
        return "one_window" if is_easy else "marching"
    keeps_shape = problem.is_plain and problem.is_open and has_one_vertex(whole)
    keeps_shape = keeps_shape and not is_carried(whole)
    return "self_similar" if keeps_shape and whole.law.has_entropy else "marching"


@dataclass(frozen=True)
class Strategy:
    """What is left of one once the run's own keys are filled: how it sizes each window."""

    name: str | None
    optimizer: str
    rate: Positive
    steps: Count
    least_steps: Count
    one_window: NonNegative
    breadths: Positive
    residual: Positive | None
    cells: SmallCount
    cells_a_wave: Cells
    slabs: SmallCount
    most_cells: Count
    tolerance: Positive = 1e-3
    accepted: Positive = 0.05
    first_work: Share = 1.0
    triangles: Count | None = None
    fit_cells: Count | None = None
    may_trace: bool = True
    """Whether the run's `network.ansatz` leaves it free to follow characteristics."""

    def traces(self, window: Window) -> bool:
        """Whether characteristics give the solution, so that the network has little to learn."""
        return self.may_trace and is_carried(window)

    def window_steps(
        self, window: Window, windows: float, newton: bool, of_total: float, of_least: float
    ) -> int:
        """In a run of about so many `windows`. A short run can afford more in each.

        It gets these shares of the strategy's `steps` and `least_steps`.
        """
        ranges = 0 if window.problem.is_inverse else len(window.problem.ranges)
        total = of_total * self.steps * min(max(ranges, 1), 3)
        total *= _decades(window) if window.problem.is_steady else 1
        total *= not self.traces(window)
        is_search = window.problem.is_inverse and window.problem.ranges  # It doubles them itself.
        total *= 2 if _layer_cells(window) > self.cells and not is_search else 1
        steps = max(total / windows, self.least_steps * of_least * (1 + waves(window) / 10))
        return round(steps * _FIRST_ORDER_STEPS ** ((self.optimizer == NEWTON) - newton))

    def for_window(self, window: Window, steps: int, newton: bool, work: float) -> Settings:
        """The values of the `auto` keys that follow each window."""
        count, problem = waves(window, entering=True), window.problem
        cells = max(self.cells + self.cells_a_wave * count, _layer_cells(window))
        cells *= 0.7 if problem.ranges else 1  # The members of a step share its cost.
        slabs = min(max(self.slabs, _SLABS_A_CROSSING * window.crossings), self.most_cells / cells)
        if problem.unknown_functions and self.fit_cells:
            cells = slabs = self.fit_cells**0.5
        finer = (work / min(max(work, self.first_work), 1)) ** _REFINING
        more = finer**2 * _decades(window) ** 0.5
        crowding = max(count / (2 * FULL_WAVE), 1)
        # Gaussians follow one state for a short way. Too many leave ripples.
        is_unsure = problem.has_free_data or problem.unknown_functions
        is_followed = not (is_unsure or (problem.ranges and window.is_whole))
        leads = [10.0 if function.is_guess else 3.0 for function in problem.unknown_functions]
        return {
            "sampler.space": round(cells * finer),
            "sampler.time": max(round(slabs * finer), 1),
            "sampler.triangles": self.triangles and round(self.triangles * more),
            # A jump's waves have left the box long before a window of many crossings ends.
            "sampler.grading": 1 + math.log10(max(window.crossings, 1)),
            # Small patches would overlook the energy that a blast loses as it starts.
            "sampler.size": 1.0 if window.is_first else 0.5,
            # Coarse cells would drop short waves, and the faint ones that tell of a function.
            "sampler.ramp": AT_ONCE if makes_weak_waves(window) else 0.3 / crowding**2,
            # A flow that starts round a body has false weak solutions, as a steady one does.
            "model.vanishing_viscosity.first": 0.03 * window.is_first,
            "network.bumps": round((3 + 2 * count + count**2 / 4) * finer) * is_followed,
            "network.ansatz": _ansatz(window),
            # Readings must lead, or the network first settles on the waves of a wrong guess.
            "model.weights.measurements": max([1.0, *leads]),
            "penalty.first_epsilon": None if newton else 10.0,
            "optimizer.lr": float(min(0.03, self.rate / steps**0.5)),
        }


def _decades(window: Window) -> float:
    """Of lengths that the flow spans, from its bodies' size to the domain's, and one more."""
    if not window.problem.takes_triangles:
        return 1.0
    around = surroundings(window.problem)
    return 1 + math.log10(around.longest / around.size)


def _layer_cells(window: Window) -> float:
    """A jump need only be in its place, but a viscous layer has a shape, for cells to resolve."""
    return _LAYER_CELLS / window.layer**0.5 if window.is_viscous and window.dim == 1 else 0


def _ansatz(window: Window) -> str:
    return "traced" if is_carried(window) else "held" if _is_settled(window) else "direct"


def _is_settled(window: Window) -> bool:
    """Over many crossings, a network that starts from nothing may find another steady state."""
    if window.problem.is_plain or window.problem.is_steady or has_parameters(window):
        return False
    state = window.profile(survey_grid(window.dim)).flatten(0, -2) / window.spread
    size = float((state - state.median(0).values).abs().mean()) + FAINT
    return mean_residual(window, window.initial) < _STEADY * size * window.crossings
