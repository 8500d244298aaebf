"""Errors against a reference, by the paper's measure."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wepinns.laws.base import State
from wepinns.networks.trajectory import Trajectory
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.symmetry import asymmetry
from wepinns.windows.scales import Scales

NORMS = {"l1": 1, "l2": 2, "linf": math.inf}
POINTS = {1: 8009, 2: 509, 3: 61}
"""Along each axis. They are primes, set off centre, so that they line up with no shock or cell."""
QUICK_POINTS = {1: 2003, 2: 101, 3: 23}

_VANISHED = 0.01
"""Of a variable's largest size over the run."""
_ROUNDING = 1e-9

Norms = dict[str, float]
Errors = dict[str, Norms]
Answer = Callable[[Points, float], State]


class Scorer:
    """‖U − U_ref‖/‖U_ref‖ on an even grid, for each variable and norm, at each of some times.

    Where the reference has all but vanished, its largest norm over the whole run stands in.
    """

    def __init__(
        self,
        reference: Reference,
        points: dict[int, int],
        times: list[float],
        largest: Errors | None = None,
    ) -> None:
        self.law, self.times = reference.problem.law, times
        self.grid = reference.problem.grid(points[reference.problem.dim])
        self._exact = [self.law.fields(reference(self.grid, t)) for t in times]
        self._start = reference.problem.start
        self.largest = largest or largest_sizes(reference.problem, reference)

    def by_time(self, solution: Answer) -> list[Errors]:
        errors = []
        for t, exact in zip(self.times, self._exact, strict=True):
            ours = self.law.fields(solution(self.grid, t))
            errors.append({n: relative_errors(ours[n], exact[n], self.largest[n]) for n in exact})
        return errors

    def worst(self, solution: Answer) -> dict[str, float]:
        """Each variable's largest L1 error at these times, over its largest size in the run."""
        worst = dict.fromkeys(self.largest, -math.inf)
        for t, exact in zip(self.times, self._exact, strict=True):
            for name, ours in self.law.fields(solution(self.grid, t)).items():
                error = sizes(ours - exact[name])["l1"] / self.largest[name]["l1"]
                worst[name] = float(np.maximum(worst[name], error))
        return worst

    def vanished(self) -> dict[str, list[float]]:
        """The times after the start at which each variable's own size is not the measure."""
        found: dict[str, list[float]] = {}
        for t, exact in zip(self.times, self._exact, strict=True):
            for name in exact:
                if t > self._start and has_vanished(sizes(exact[name]), self.largest[name]):
                    found.setdefault(name, []).append(t)
        return found


def sizes(values: Tensor) -> Norms:
    """Norms that do not depend on the number of points."""
    return {
        name: float(torch.linalg.vector_norm(values, order)) / values.numel() ** (1 / order)
        for name, order in NORMS.items()
    }


def largest_sizes(problem: Problem, answer: Answer) -> dict[str, Norms]:
    """Each variable's largest norms over time. One that is always zero takes its expected range."""
    x, scales, law = problem.grid(QUICK_POINTS[problem.dim]), Scales.of(problem), problem.law
    fields = law.fields(torch.stack([answer(x, t) for t in frame_times(problem)]))
    ends, largest = law.fields(x.new_tensor([scales.low, scales.high])), {}
    for name, frames in fields.items():
        spread, by_frame = float(ends[name].diff().abs()) or 1.0, list(map(sizes, frames))
        largest[name] = {norm: max(frame[norm] for frame in by_frame) for norm in NORMS}
        if largest[name]["linf"] < _ROUNDING * spread:
            largest[name] = dict.fromkeys(NORMS, spread)
    return largest


def has_vanished(own: Norms, largest: Norms) -> bool:
    return own["l1"] < _VANISHED * largest["l1"]


def relative_errors(ours: Tensor, exact: Tensor, largest: Norms | None = None) -> Norms:
    size = sizes(exact)
    size = largest if largest and has_vanished(size, largest) else size
    return {norm: error / size[norm] for norm, error in sizes(ours - exact).items()}


def mean_errors(by_time: list[Errors]) -> Errors:
    return {
        name: {norm: float(np.mean([errors[name][norm] for errors in by_time])) for norm in NORMS}
        for name in by_time[0]
    }


def evaluate(solution: Trajectory, reference: Reference) -> dict[str, Any]:
    """The `errors` and `evaluation` entries of metrics.json. With no reference, errors are NaN."""
    problem = reference.problem
    scorer = Scorer(reference, POINTS, problem.times)
    by_time = scorer.by_time(solution)
    later = [errors for t, errors in zip(problem.times, by_time, strict=True) if t > problem.start]
    stored = [t for t in frame_times(problem) if t > problem.start]
    frames = Scorer(reference, QUICK_POINTS, stored, scorer.largest)

    def worst(answer: Answer, by_time: list[Errors]) -> dict[str, float]:
        """A wave can come and go between two report times."""
        return {
            name: float(np.max([error, *(errors[name]["l1"] for errors in by_time)]))
            for name, error in frames.worst(answer).items()
        }

    evaluation: dict[str, Any] = {
        "reference": f"none, since {reference.failure}" if reference.failure else reference.name,
        "grid": [POINTS[problem.dim]] * problem.dim,
        "times": problem.times,
        "errors_by_time": by_time,
        "vanished": scorer.vanished(),
        "errors_after_start": mean_errors(later),
        "errors_over_all_frames": mean_errors(frames.by_time(solution)),
        "worst_error": worst(solution, by_time),
    }
    if reference.coarser and not (reference.failure or reference.coarser.failure):
        evaluation["reference_error"] = worst(reference.coarser, scorer.by_time(reference.coarser))
    if (other := reference.first_order) and not other.failure:
        errors = mean_errors(Scorer(other, POINTS, problem.times).by_time(solution))
        evaluation["first_order"] = {"reference": other.name, "errors": errors}
    if reference.radial:
        evaluation["asymmetry"] = asymmetry(solution, reference.radial)
    return {"errors": mean_errors(by_time), "evaluation": evaluation}
