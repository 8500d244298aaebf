"""One method on one case: what is measured, and how an answer is scored."""

import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from wepinns.launch.catalogue import Catalogue
from wepinns.problems.problem import Problem
from wepinns.reference.choose import choose_reference
from wepinns.results.scoring import QUICK_POINTS, relative_errors


@dataclass
class Measurement:
    steps: int | None = None
    step_ms: float | None = None
    seconds: list[float] = field(default_factory=list)
    """Of training, without scoring."""
    errors: list[float] = field(default_factory=list)
    query_seconds: float | None = None
    """To evaluate the answer at a million points."""


class Trial:
    """`share` scales the method's own budget of steps."""

    def __init__(self, case: str, folder: Path, share: float) -> None:
        self.case, self.folder, self.share = case, folder, share
        self.problem = Problem.from_file(Catalogue().problem_file(case))
        self._grid, reference = self.problem.grid(QUICK_POINTS[1]), choose_reference(self.problem)
        self._exact = {t: reference(self._grid, t)[:, 0] for t in self.problem.times[1:]}

    def steps(self, full: int) -> int:
        return max(3, round(self.share * full))

    def error(self, answer: Callable[[NDArray[np.float64], float], NDArray[np.float64]]) -> float:
        """The paper's L1 measure of the first variable. Every method gets the start for free."""
        later = [
            relative_errors(torch.tensor(answer(self._grid[:, 0].numpy(), t)), exact)["l1"]
            for t, exact in self._exact.items()
        ]
        return statistics.mean([0.0, *later])

    def on_grids(self, solve: Callable[[int], Iterable[NDArray[np.float64]]]) -> Measurement:
        """One solve for each of several grids. It gives the first variable at the report times."""
        result = Measurement()
        for cells in (self.steps(100) * 2**level for level in range(6)):
            start = time.perf_counter()
            frames = dict(zip(self.problem.times, solve(cells), strict=True))
            result.seconds.append(time.perf_counter() - start)
            centres = self.problem.grid(cells, offset=0.5)[:, 0].numpy()
            result.errors.append(self.error(partial(_interpolated, centres, frames)))
        return result


def _interpolated(centres: np.ndarray, frames: dict, x: np.ndarray, t: float) -> np.ndarray:
    return np.interp(x, centres, frames[t])


def peak_megabytes() -> int:
    """Of this process so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit // 10**6
