"""The rounds of a search for unknowns, as plain data, and what they warn of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from wepinns.inference.likelihood import LIKELY, excess, predict
from wepinns.networks.trajectory import Trajectory
from wepinns.problems.problem import Problem
from wepinns.problems.readings import Readings
from wepinns.results.folder import Record
from wepinns.results.verdict import LIMIT
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window

UNFIXED = 0.4
"""An unknown is not fixed if its interval takes up this share of its range."""
_AT_AN_END = 0.02
_SPARE_READINGS = 5
_TOLERATED = 1.2
"""So many times the stated noise, beyond what chance explains, still counts as a fit."""
_GRID, _TIMES = {1: 201, 2: 41, 3: 15}, 21
_TAME = 0.99
"""No misfit counts for more than this quantile, since a reading on a shock may be far off."""


@dataclass
class Round:
    steps: int
    windows: int
    ranges: dict[str, list[float]]
    """Those that its network was trained on."""
    fit: dict[str, dict[str, float]] = field(default_factory=dict)
    """Each unknown's `value`, and the `low` and the `high` end of its 95% interval."""
    cut_off: list[str] = field(default_factory=list)
    """The unknowns whose fitting values press against an end to which their range was narrowed."""
    is_rough: bool = False
    """Whether it was meant to be the last, but had too few steps for the readings' precision."""
    fields: Tensor | None = None
    """The solution on a coarse grid, where the initial data or a side is unknown."""

    def member(self, solution: Trajectory) -> Trajectory:
        """Of a family, the member that this round found."""
        if not self.fit:
            return solution
        values = {name: found["value"] for name, found in self.fit.items()}
        return solution.of_member(solution.whole.problem.declared.shares(values))

    def summary(self) -> Record:
        return {name: value for name, value in vars(self).items() if name != "fields"}


def searched(original: Window, checkpoint: Mapping[str, Any]) -> tuple[Window, list[Round]]:
    """The problem with the ranges of the checkpoint's networks, and the rounds that are done."""
    if not (search := checkpoint.get("search")):
        return original, []
    rounds = [Round(**done) for done in search["rounds"]]
    problem = original.problem.narrowed(search["ranges"]) if rounds else original.problem
    return Window(problem, Scales(**search["scales"])), rounds


def coarse_fields(solution: Trajectory) -> Tensor:
    problem = solution.whole.problem
    times = torch.linspace(problem.start, problem.end, _TIMES).tolist()
    return torch.stack([solution(problem.grid(_GRID[problem.dim]), t) for t in times]).float()


def fit_warnings(
    problem: Problem, rounds: Sequence[Round], answer: Trajectory, error: float
) -> Iterator[str]:
    """`problem` has the user's ranges. `error` is the network's, as a share of its range."""
    readings = Readings.of(problem)
    yield from _misfit_warning(problem, answer, error)
    for name, span in problem.ranges.items():
        found = rounds[-1].fit[name]
        low, high = span.share(torch.tensor([found["low"], found["high"]]).double()).tolist()
        if high - low > UNFIXED:
            yield (
                f"The measurements do not fix {name}: values from {found['low']:.4g} to "
                f"{found['high']:.4g} fit them. Add readings that depend on it."
            )
        elif low < _AT_AN_END * (high - low) or high > 1 - _AT_AN_END * (high - low):
            yield (
                f"{name} lies at an end of its range, [{span.low:g}, {span.high:g}], and its true "
                "value may be beyond. Widen the range."
            )
        elif name in rounds[-1].cut_off:
            yield (
                f"The search for {name} did not settle, so its interval may be too narrow. Try "
                "a narrower range, and leave out `steps`."
            )
    if (
        rounds
        and not readings.noise.all()
        and len(readings) < len(problem.ranges) + _SPARE_READINGS
    ):
        yield "There are too few readings to tell their noise, so no interval holds. Give `noise`."
    if problem.has_free_data and problem.ranges:
        yield (
            "With unknown initial data or sides, every member is drawn towards the readings, so "
            "the intervals are only rough. Check the fit on a held-out gauge."
        )
    if problem.has_free_data:
        yield from _left_open(problem, *(done.fields for done in rounds[-2:]))


def _misfit_warning(problem: Problem, answer: Trajectory, error: float) -> Iterator[str]:
    """With no stated noise, only a misfit that is both large and orderly shows a wrong model."""
    readings = Readings.of(problem)
    misfits = excess(predict(answer, readings, None, LIKELY * error), readings)
    ranges = answer.whole.ranges_of(readings)
    faults = {}
    for number, (label, name) in enumerate(readings.names):
        among = readings.series == number
        misfit, noise, size = misfits[among], readings.noise[among][0], ranges[among][0]
        wild = misfit.abs().quantile(_TAME)
        misfit = misfit.clamp(-wild, wild)
        rms, chance = misfit.square().mean().sqrt(), 1 + 3 / (2 * len(misfit)) ** 0.5
        jitter = (misfit.diff().square().sum() / (2 * len(misfit))).sqrt()
        allowed = noise * chance if noise else (2 * jitter).maximum(LIMIT / 2 * size)
        if (ratio := rms / (_TOLERATED * allowed.hypot(LIKELY * error * size))) > 1:
            beside = f", where the noise is {noise:.3g}" if noise else ""
            faults[f"{name} of '{label}' is off by {rms:.3g}{beside}"] = float(ratio)
    if faults:
        subject = "No value in the ranges" if problem.ranges else "No solution"
        subject = "No function that was found" if problem.unknown_functions else subject
        yield (
            f"{subject} fits the measurements: {max(faults, key=lambda text: faults[text])}. "
            "The equation, its data or the stated noise may be wrong."
        )


def _left_open(problem: Problem, first: Tensor | None, second: Tensor | None) -> Iterator[str]:
    assert first is not None
    assert second is not None
    apart = (first - second).abs().flatten(0, -2).mean(0) / second.abs().flatten(0, -2).mean(0)
    most, place = apart.nan_to_num().max(0)
    if most > LIMIT:
        yield (
            f"The measurements do not fix {problem.law.variables[int(place)]} everywhere: two "
            f"trainings differ by {most:.0%}. Add readings, or try more steps."
        )
