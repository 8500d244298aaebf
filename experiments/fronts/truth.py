"""A tracked solution's true error at the end."""

import numpy as np
import torch
from torch import Tensor

from experiments.fronts.training import solved
from wepinns.problems.problem import Problem
from wepinns.reference import exact
from wepinns.reference.choose import choose_reference
from wepinns.results.pieced import Pieced
from wepinns.results.scoring import Answer, largest_sizes, relative_norms
from wepinns.results.two_solves import distances
from wepinns.training.refinement import Refinement

FINER = 10
"""Where there is no exact answer, a solve at so many times less than the last tolerance is one."""
_NEAR = torch.logspace(-12, -3, 91, dtype=torch.float64)


def truth(refinement: Refinement) -> Answer:
    """The exact solution, or else a finer solve."""
    if answer := _exact(refinement.whole.problem):
        return answer
    return solved(refinement, min(one["tolerance"] for one in refinement.solves) / FINER)


def true_error(solution: Pieced, answer: Answer) -> float:
    """That of the worst variable."""
    if not isinstance(answer, Pieced):
        return _against(solution, answer)
    (errors,) = distances(answer, solution, [solution.whole.problem.end])
    return max(norms["l1"] for norms in errors.values())


def from_finite_volumes(solution: Pieced, cells: int) -> float:
    problem = solution.whole.problem
    reference = choose_reference(problem, "muscl", cells)
    return _against(solution, reference)


def _against(solution: Pieced, answer: Answer) -> float:
    """The cells crowd towards each front, so that they see how far it is out of place."""
    problem = solution.whole.problem
    around = solution.fronts(problem.end)[:, None] + torch.cat([-_NEAR, _NEAR * 0, _NEAR])
    cuts = torch.cat([torch.linspace(0, 1, 4001).double(), around.flatten()]).clamp(0, 1).unique()
    x, widths = solution.place((cuts[1:] + cuts[:-1]) / 2), cuts.diff()
    ours, theirs = (problem.law.fields(state(x, problem.end)) for state in (solution, answer))
    largest, errors = largest_sizes(problem, solution), []
    for name, own in theirs.items():
        distance, size = ({"l1": float(widths @ part.abs())} for part in (ours[name] - own, own))
        errors.append(relative_norms(distance, size, largest[name])["l1"])
    return max(errors)


def _exact(problem: Problem) -> Answer | None:
    known = {"burgers_sine": _sine, "lane_drop": _queue}.get(problem.name)
    return known or (exact.riemann(problem) if problem.is_plain else None)


def _queue(x: Tensor, t: float) -> Tensor:
    """At the end. Two lanes pass 4,000 cars an hour, so 1,400 join the queue."""
    return torch.where(x > 7, 40, torch.where(x > 7 - t * 1400 / 106, 160, 54)).to(x)


def _sine(x: Tensor, t: float) -> Tensor:
    """The shock stays at 0, and each side's characteristics start on that side."""
    low, high = 0 * x, 0 * x + 1
    for _ in range(60):
        foot = (low + high) / 2
        is_short = foot - t * (np.pi * foot).sin() < x.abs()
        low, high = foot.where(is_short, low), high.where(is_short, foot)
    return -x.sign() * (np.pi * low).sin()
