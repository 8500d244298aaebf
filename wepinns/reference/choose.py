"""The best reference that a problem's data allow."""

import hashlib
import json
import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal
from zipfile import BadZipFile

import numpy as np
import torch
from platformdirs import user_cache_path
from scipy.interpolate import RegularGridInterpolator
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem
from wepinns.reference import exact
from wepinns.reference.finite_volumes import FiniteVolumes, NoReference
from wepinns.reference.radial import Radial
from wepinns.settings import Count, limit_points
from wepinns.storage import write_atomically
from wepinns.windows.scales import Scales, typical_states

CELLS = {1: 4000, 2: 512, 3: 64}
_BRIEF_CELLS = 400
_FRAMES = {1: 81, 2: 11, 3: 3}
_MAX_STEPS = 12_000
_SECONDS = {1: 300, 2: 3600, 3: 3600}
"""A grid that the user did not ask for may take a few times as long as a default training."""
_CACHE_VERSION = 3

_EXACT = {
    "exact Riemann solution": exact.riemann,
    "exact plane wave": exact.planar_riemann,
    "exact Lax-Oleinik solution": exact.lax_oleinik,
}


@dataclass(frozen=True)
class Reference:
    name: str
    problem: Problem
    solver: exact.Solver
    radial: Radial | None = None
    """The problem's symmetry, if the solver uses one."""
    first_order: "Reference | None" = None
    """The paper's reference in 2D, which is about as far from this one as a network is."""

    coarser: "Reference | None" = None
    """The same scheme on half as many cells a side. Their distance is about this one's error."""

    def __call__(self, x: Points, t: float) -> State:
        """NaN throughout if there is a `failure`."""
        if self.failure:
            return torch.full_like(self.problem.initial(x), torch.nan)
        return self.problem.initial(x) if t <= self.problem.start else self.solver(x, t)

    @cached_property
    def failure(self) -> str | None:
        """Why the solver gives nothing. That never ends a run."""
        try:
            self.solver(self.problem.grid(1), self.problem.end)
        except NoReference as error:
            return str(error)
        return None


def frame_times(problem: Problem) -> list[float]:
    """The report times among evenly spaced others: the times that a run stores and draws."""
    even = np.linspace(problem.start, problem.end, _FRAMES[problem.dim]).tolist()
    gap = 1e-9 * (problem.end - problem.start)
    return sorted(problem.times + [t for t in even if min(abs(t - r) for r in problem.times) > gap])


def choose_reference(
    problem: Problem,
    method: Literal["auto", "muscl", "godunov"] = "auto",
    cells: Count | None = None,
    brief: bool | None = None,
) -> Reference:
    """`method` is `auto` (exact if one applies, else `muscl`), `muscl` or `godunov`.

    A `brief` trial gets a coarse grid, and does not wait long for it.
    """
    if method != "auto":
        return _on_a_grid(problem, method, cells, brief)
    radial = None
    if problem.is_plain:
        for name, offer in _EXACT.items():
            if solver := offer(problem):
                return Reference(name, problem, solver)
        radial = Radial.of(problem)
    best = _on_a_radius(radial, cells) if radial else _on_a_grid(problem, "muscl", cells, brief)
    if problem.dim == 2:
        on_plane = min(cells, CELLS[2]) if radial and cells else cells
        return replace(best, first_order=_on_a_grid(problem, "godunov", on_plane))
    return best


def _on_a_radius(radial: Radial, cells: int | None) -> Reference:
    def spread(line: Reference) -> Reference:
        def solve(x: Points, t: float) -> State:
            return radial.spread(line.solver(radial.radius(x), t), x)

        coarser = spread(line.coarser) if line.coarser else None
        name = f"{line.name} along the radius"
        return Reference(name, radial.problem, solve, radial, coarser=coarser)

    return spread(_on_a_grid(radial.along_radius(frame_times(radial.problem)), "muscl", cells))


def _on_a_grid(
    problem: Problem, method: str, cells: int | None, brief: bool | None = None
) -> Reference:
    order, scheme = (1, "first-order Godunov") if method == "godunov" else (2, "second-order MUSCL")
    seconds = math.inf if cells else _SECONDS[problem.dim] / (10 if brief else 1)
    cells = cells or min(_affordable_cells(problem), _BRIEF_CELLS if brief else CELLS[1])
    limit_points(cells**problem.dim)

    def on(cells: int) -> Reference:
        name = f"{scheme}, {' x '.join([str(cells)] * problem.dim)} cells"
        return Reference(name, problem, _Frames(problem, cells, order, seconds))

    return replace(on(cells), coarser=on(max(cells // 2, 2)))


def _affordable_cells(problem: Problem) -> int:
    """Fewer cells where waves cross a 1D domain many times."""
    if problem.dim > 1:
        return CELLS[problem.dim]
    scales = Scales.of(problem)
    crossings = scales.speed[0] * scales.extent[1] / scales.extent[0]
    return max(200, min(CELLS[1], int(_MAX_STEPS / (crossings + 1e-9))))


@dataclass
class _Frames:
    """A finite-volume solution at `frame_times`: computed on first use, then kept on disk."""

    problem: Problem
    cells: int
    order: int
    seconds: float

    def __call__(self, x: Points, t: float) -> State:
        problem = self.problem
        centres = [
            low + (np.arange(self.cells) + 0.5) * (high - low) / self.cells
            for low, high in zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
        ]
        inside = x.numpy().clip([c[0] for c in centres], [c[-1] for c in centres])
        frame = self._frames[frame_times(problem).index(t)].astype(np.float64)
        return torch.tensor(RegularGridInterpolator(centres, frame)(inside))

    @cached_property
    def _frames(self) -> np.ndarray:
        path = cache_folder() / f"{self._key()}.npz"
        try:
            with np.load(path) as stored:
                return np.asarray(stored["frames"])
        except (OSError, ValueError, EOFError, BadZipFile):
            solver = FiniteVolumes(self.problem, self.cells, self.order)
            frames = solver.solve(frame_times(self.problem), self.seconds).numpy()
        try:
            with write_atomically(path) as partial, partial.open("wb") as file:
                np.savez(file, frames=frames)
        except OSError:
            pass  # Without a cache the next run computes it again.
        return frames

    def _key(self) -> str:
        """The law's values are part of it, since a user's class can change under one name."""
        fields = {**self.problem.to_dict(), "name": None, "times": self.problem.times}
        text = json.dumps([_CACHE_VERSION, fields, self.cells, self.order], sort_keys=True)
        values: Tensor = self.problem.law.space_time_flux(typical_states(self.problem))
        return hashlib.sha256(text.encode() + values.numpy().tobytes()).hexdigest()[:32]


def cache_folder() -> Path:
    return Path(os.environ.get("WEPINNS_CACHE") or user_cache_path("wepinns"))
