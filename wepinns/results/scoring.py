"""Errors against a reference, by the paper's measure."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.symmetry import asymmetry

NORMS = {"l1": 1, "l2": 2, "linf": math.inf}
POINTS = {1: 8009, 2: 509, 3: 61}
"""Along each axis. They are primes, set off centre, so that they line up with no shock or cell."""
QUICK_POINTS = {1: 2003, 2: 101, 3: 23}

Errors = dict[str, dict[str, float]]


class Scorer:
    """‖U − U_ref‖/‖U_ref‖ on an even grid, for each variable and norm, at each of some times."""

    def __init__(self, reference: Reference, points: dict[int, int], times: list[float]) -> None:
        self.law, self.times = reference.problem.law, times
        self.grid = reference.problem.grid(points[reference.problem.dim])
        self._exact = [self.law.fields(reference(self.grid, t)) for t in times]

    def by_time(self, solution: Trajectory) -> list[Errors]:
        errors = []
        for t, exact in zip(self.times, self._exact, strict=True):
            ours = self.law.fields(solution(self.grid, t))
            errors.append({name: relative_errors(ours[name], exact[name]) for name in exact})
        return errors


def relative_errors(ours: Tensor, exact: Tensor) -> dict[str, float]:
    """Where the reference is zero throughout, the error is the absolute one."""
    errors = {}
    for name, order in NORMS.items():
        size = torch.linalg.vector_norm(exact, order) or ours.numel() ** (1 / order)
        errors[name] = float(torch.linalg.vector_norm(ours - exact, order) / size)
    return errors


def mean_errors(by_time: list[Errors]) -> Errors:
    return {
        name: {norm: float(np.mean([errors[name][norm] for errors in by_time])) for norm in NORMS}
        for name in by_time[0]
    }


def evaluate(solution: Trajectory, reference: Reference) -> dict[str, Any]:
    """The `errors` and `evaluation` entries of metrics.json."""
    problem = reference.problem
    by_time = Scorer(reference, POINTS, problem.times).by_time(solution)
    later = [errors for t, errors in zip(problem.times, by_time, strict=True) if t > problem.start]
    frames = [t for t in frame_times(problem) if t > problem.start]
    evaluation: dict[str, Any] = {
        "reference": reference.name,
        "grid": [POINTS[problem.dim]] * problem.dim,
        "times": problem.times,
        "errors_by_time": by_time,
        "errors_after_start": mean_errors(later),
        "errors_over_all_frames": mean_errors(
            Scorer(reference, QUICK_POINTS, frames).by_time(solution)
        ),
    }
    if other := reference.first_order:
        errors = mean_errors(Scorer(other, POINTS, problem.times).by_time(solution))
        evaluation["first_order"] = {"reference": other.name, "errors": errors}
    if reference.radial:
        evaluation["asymmetry"] = asymmetry(solution, reference.radial)
    return {"errors": mean_errors(by_time), "evaluation": evaluation}
