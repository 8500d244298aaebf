"""A finite-volume solution at the times that a run stores, kept on disk."""

import hashlib
import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import torch
from platformdirs import user_cache_path
from torch import Tensor
from torch.nn.functional import grid_sample

from wepinns.laws.base import State
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem
from wepinns.reference.finite_volumes import FiniteVolumes
from wepinns.reference.grid import padded_box
from wepinns.storage import write_atomically
from wepinns.windows.scales import typical_states

_FRAMES = {1: 81, 2: 11, 3: 3}
_CACHE_VERSION = 3


def frame_times(problem: Problem) -> list[float]:
    """The report times among evenly spaced others: the times that a run stores and draws."""
    even = np.linspace(problem.start, problem.end, _FRAMES[problem.dim]).tolist()
    gap = 1e-9 * (problem.end - problem.start)
    return sorted(problem.times + [t for t in even if min(abs(t - r) for r in problem.times) > gap])


@dataclass
class Frames:
    """A finite-volume solution at `frame_times`: computed on first use, then kept on disk."""

    problem: Problem
    cells: int
    order: int
    seconds: float

    def __call__(self, x: Points, t: float) -> State:
        """Linear between the cells' centres, and constant beyond the outermost."""
        problem = self.problem
        frame = torch.tensor(self._frames[frame_times(problem).index(t)], dtype=x.dtype)
        at = (2 * (x - problem.lower) / (problem.upper - problem.lower) - 1).flip(-1)
        if problem.dim == 1:  # There is no sampling of a line, but of a plane one cell wide.
            frame, at = frame[None], at.expand(*at.shape[:-1], 2)
        at = at.reshape(*[1] * at.shape[-1], -1, at.shape[-1])
        state = grid_sample(frame.movedim(-1, 0)[None], at, "bilinear", "border", False)
        return state.view(frame.shape[-1], *x.shape[:-1]).movedim(0, -1)

    @cached_property
    def _frames(self) -> np.ndarray:
        if any(side.is_users for side in self.problem.sides):  # Its code may have changed.
            return self._solved()
        path = cache_folder() / f"{self._key()}.npz"
        try:
            with np.load(path) as stored:
                return np.asarray(stored["frames"])
        except (OSError, ValueError, EOFError, BadZipFile):
            frames = self._solved()
        try:
            with write_atomically(path) as partial, partial.open("wb") as file:
                np.savez(file, frames=frames)
        except OSError:
            pass  # Without a cache the next run computes it again.
        return frames

    def _solved(self) -> np.ndarray:
        solver = FiniteVolumes(self.problem, self.cells, self.order)
        return solver.solve(frame_times(self.problem), self.seconds).numpy()

    def _key(self) -> str:
        """The law's values are part of it, since a user's class can change under one name."""
        problem = self.problem
        fields = problem.to_dict() | dict.fromkeys(("name", "times", "measurements"))
        grid = [padded_box(problem), self.cells, self.order, frame_times(problem)]
        text = json.dumps([_CACHE_VERSION, fields, grid], sort_keys=True)
        values: Tensor = problem.law.space_time_flux(typical_states(problem))
        return hashlib.sha256(text.encode() + values.numpy().tobytes()).hexdigest()[:32]


def cache_folder() -> Path:
    return Path(os.environ.get("WEPINNS_CACHE") or user_cache_path("wepinns"))
