"""One method on one case: what is measured, and how an answer is scored."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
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
