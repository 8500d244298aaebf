"""Errors against a reference, by the paper's measure."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.networks.trajectory import Solved, Trajectory
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference, frame_times
from wepinns.reference.grid import surveyed
from wepinns.results.neighbourhood import neighbourhoods
from wepinns.results.symmetry import asymmetry

NORMS = ("l1", "l2", "linf")
POINTS = {1: 8009, 2: 509, 3: 61}
"""Along each axis. They are primes, set off centre, so that they line up with no shock or cell."""
QUICK_POINTS = {1: 2003, 2: 101, 3: 23}

_VANISHED = 0.01
"""Of a variable's largest size over the run."""
_FLUID = 1e-4
"""Of the densest or deepest fluid. Beside a vacuum, a velocity counts only where there is more."""
_ROUNDING = 1e-9
_AT_ONCE = 2**16

Norms = dict[str, float]
Errors = dict[str, Norms]
Answer = Callable[[Points, float], State]


class Scorer:
    """‖U − U_ref‖/‖U_ref‖ on an even grid, for each variable and norm, at each of some times.

    Where the reference has all but vanished, its largest norm over the whole run stands in.
    Only the fluid counts, and if told so only that `near` the bodies.
    """

    def __init__(
        self,
        reference: Reference,
        points: dict[int, int],
        times: list[float],
        largest: Errors | None = None,
        near: bool = False,
    ) -> None:
        self.problem, self.times, self.is_exact = reference.problem, times, reference.is_exact
        self.law, self._points = self.problem.law, points[self.problem.dim]
        self.grid, self._near = fluid_grid(self.problem, self._points, near), near
        self.largest = largest or largest_sizes(self.problem, reference)
        self._exact = list(map(self.law.fields, self.states(reference)))
        self._sizes = [{name: sizes(exact[name]) for name in exact} for exact in self._exact]
        self._settled: dict[int, tuple[Solved | None, Errors]] = {}

    def by_time(self, solution: Answer) -> list[Errors]:
        return self.relative(self.distances(self.states(solution)))

    def so_far(self, solution: Trajectory) -> list[Errors]:
        """`by_time` while the last window trains. The windows before it are scored only once."""
        ends, distances = solution.ends, []
        state_at = cache(partial(solution, self.grid))
        for index, t in enumerate(self.times):
            number = min(bisect_left(ends, t), len(ends) - 1)
            network = solution.networks[number] if number < len(ends) - 1 else None
            if network is None or self._settled.get(index, [None])[0] is not network:
                self._settled[index] = network, self._distance(index, state_at(min(t, ends[-1])))
            distances.append(self._settled[index][1])
        return self.relative(distances)

    def states(self, solution: Answer) -> Iterator[State]:
        return on_grid(self.problem, solution, self._points, self.times, self._near)

    def distances(self, states: Iterable[State]) -> list[Errors]:
        """‖U − U_ref‖ at each time."""
        return [self._distance(index, state) for index, state in enumerate(states)]

    def relative(self, distances: list[Errors]) -> list[Errors]:
        return [
            {name: relative_norms(distance[name], own[name], self.largest[name]) for name in own}
            for distance, own in zip(distances, self._sizes, strict=True)
        ]

    def vanished(self) -> dict[str, list[float]]:
        """The times after the start at which each variable's own size is not the measure."""
        found: dict[str, list[float]] = {}
        for t, own in zip(self.times, self._sizes, strict=True):
            for name in own:
                if t > self.problem.start and has_vanished(own[name], self.largest[name]):
                    found.setdefault(name, []).append(t)
        return found

    def _distance(self, index: int, state: State) -> Errors:
        exact, law = self._exact[index], self.law
        gaps = {name: ours - exact[name] for name, ours in law.fields(state).items()}
        if law.positive and not (amount := exact[law.positive[0]]).all():
            gaps |= {name: gaps[name] * (amount > _FLUID * amount.max()) for name in law.velocity}
        return {name: sizes(gap) for name, gap in gaps.items()}


def on_grid(
    problem: Problem, answer: Answer, points: int, times: Sequence[float], near: bool = False
) -> Iterator[State]:
    """The state on the `fluid_grid` at each time."""
    if isinstance(answer, Reference) and not problem.bodies:
        return (answer.on_grid(points, t) for t in times)
    return at_times(answer, fluid_grid(problem, points, near), times)


def fluid_grid(problem: Problem, points: int, near: bool = False) -> Points:
    """The domain's grid, or those `near` the bodies. With bodies it is a row of what they leave."""
    if not (problem.bodies and problem.fluid):
        return problem.grid(points)
    x = torch.stack([box.grid(points) for box in (neighbourhoods(problem) if near else [problem])])
    x = x[~problem.fluid.in_body(x)]
    return x if len(x) else x.new_tensor(problem.fluid.region.representative_point().coords)


def at_times(answer: Answer, x: Points, times: Sequence[float]) -> Iterator[State]:
    """Networks get many times at once, since a call costs more than a 1D grid of points does."""
    if not isinstance(answer, Trajectory):
        yield from (answer(x, t) for t in times)
        return
    for some in x.new_tensor(times).split(max(1, _AT_ONCE // x.shape[:-1].numel())):
        yield from answer(x.expand(len(some), *x.shape), some.view(-1, *[1] * (x.dim() - 1)))


def sizes(values: Tensor) -> Norms:
    """Norms that do not depend on the number of points."""
    size = values.abs()
    l1, squares, linf = torch.stack([size.mean(), size.square().mean(), size.max()]).tolist()
    return {"l1": l1, "l2": math.sqrt(squares), "linf": linf}


def largest_sizes(problem: Problem, answer: Answer) -> dict[str, Norms]:
    """Each variable's largest norms over time. One that is always zero takes its expected range.

    Those near a small body count too, since what only the body stirs all but vanishes far from it.
    """
    points, times = QUICK_POINTS[problem.dim], frame_times(problem)
    scales, law = surveyed(problem), problem.law
    fields = law.fields(torch.stack(list(on_grid(problem, answer, points, times))))
    near = on_grid(problem, answer, points, times, near=True) if neighbourhoods(problem) else ()
    close = list(map(law.fields, near))
    ends, largest = law.fields(problem.lower.new_tensor([scales.low, scales.high])), {}
    for name, frames in fields.items():
        spread, by_frame = float(ends[name].diff().abs()) or 1.0, list(map(sizes, frames))
        by_frame += [sizes(frame[name]) for frame in close]
        largest[name] = {norm: max(frame[norm] for frame in by_frame) for norm in NORMS}
        if largest[name]["linf"] < _ROUNDING * spread:
            largest[name] = dict.fromkeys(NORMS, spread)
    return largest


def has_vanished(own: Norms, largest: Norms) -> bool:
    return own["l1"] < _VANISHED * largest["l1"]


def relative_errors(ours: Tensor, exact: Tensor, largest: Norms | None = None) -> Norms:
    return relative_norms(sizes(ours - exact), sizes(exact), largest)


def relative_norms(distance: Norms, own: Norms, largest: Norms | None) -> Norms:
    size = largest if largest and has_vanished(own, largest) else own
    return {norm: error / size[norm] for norm, error in distance.items()}


def mean_errors(by_time: list[Errors]) -> Errors:
    return {
        name: {norm: float(np.mean([errors[name][norm] for errors in by_time])) for norm in NORMS}
        for name in by_time[0]
    }


def evaluate(solution: Trajectory, reference: Reference) -> dict[str, Any]:
    """The `errors` and `evaluation` entries of metrics.json. With no reference, errors are NaN."""
    problem = reference.problem
    scorer = Scorer(reference, POINTS, problem.times)
    states = list(scorer.states(solution))
    by_time = scorer.relative(scorer.distances(states))
    later = [errors for t, errors in zip(problem.times, by_time, strict=True) if t > problem.start]
    stored = [t for t in frame_times(problem) if t > problem.start]
    frames = Scorer(reference, QUICK_POINTS, stored, scorer.largest)

    def worst(distances: list[Errors], by_time: list[Errors]) -> dict[str, float]:
        """A wave can come and go between two report times, so the frames count too."""
        worst = {}
        for name, largest in scorer.largest.items():
            between = [distance[name]["l1"] / largest["l1"] for distance in distances]
            worst[name] = float(np.max([*between, *(errors[name]["l1"] for errors in by_time)]))
        return worst

    distances = frames.distances(frames.states(solution))
    evaluation: dict[str, Any] = {
        "reference": f"none, since {reference.failure}" if reference.failure else reference.name,
        "grid": [POINTS[problem.dim]] * problem.dim,
    }
    if not problem.is_steady:
        evaluation |= {
            "times": problem.times,
            "errors_by_time": by_time,
            "vanished": scorer.vanished(),
            "errors_after_start": mean_errors(later),
            "errors_over_all_frames": mean_errors(frames.relative(distances)),
        }
    evaluation["worst_error"] = worst(distances, by_time)
    if neighbourhoods(problem):
        evaluation["near_bodies"] = _near_bodies(solution, reference, scorer.largest)
    if (coarser := reference.coarser) and not (reference.failure or coarser.failure):
        distances = frames.distances(frames.states(coarser))
        evaluation["reference_error"] = worst(distances, scorer.by_time(coarser))
    if (other := reference.first_order) and not other.failure:
        rough = Scorer(other, POINTS, problem.times)
        errors = mean_errors(rough.relative(rough.distances(states)))
        evaluation["first_order"] = {"reference": other.name, "errors": errors}
    if reference.radial:
        evaluation["asymmetry"] = asymmetry(solution, reference.radial)
    return {"errors": mean_errors(by_time), "evaluation": evaluation}


def _near_bodies(solution: Answer, reference: Reference, largest: Errors) -> dict[str, Any]:
    problem = reference.problem
    scorer = Scorer(reference, QUICK_POINTS, problem.times, largest, near=True)

    def worst(by_time: list[Errors]) -> dict[str, float]:
        return {name: float(np.max([at[name]["l1"] for at in by_time])) for name in largest}

    by_time = scorer.by_time(solution)
    boxes = [torch.stack([box.lower, box.upper], 1).tolist() for box in neighbourhoods(problem)]
    near = {"boxes": boxes, "errors": mean_errors(by_time), "worst_error": worst(by_time)}
    if (coarser := reference.coarser) and not (reference.failure or coarser.failure):
        near["reference_error"] = worst(scorer.by_time(coarser))
    return near
