"""Fitting unknowns through the tracked model: a solve with its derivatives for each trial."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import torch

from wepinns.errors import InputError, TrainingError
from wepinns.inference.descent import Descent, Found, Request
from wepinns.inference.objectives import Linearised, Objectives
from wepinns.inference.posterior import MOST_READINGS, thinned
from wepinns.inference.unknowns import Point, Unknowns
from wepinns.models.tracked import Tracked
from wepinns.problems import nudges
from wepinns.problems.problem import Problem
from wepinns.problems.readings import Readings
from wepinns.results.functions import with_found
from wepinns.results.predicted import linearised
from wepinns.results.rounds import Round
from wepinns.splines import Prior
from wepinns.training.data import Resampling
from wepinns.training.refinement import Refinement, Trial
from wepinns.windows.window import Window

_ROUGH, _FINEST = 5e-4, 1e-6
_MARGIN = 10
"""The last trials' tolerance is so many times finer than all the readings together can tell."""
_NOISE = 0.01
"""Of a variable's range: the guess of a noise that is not stated."""
_SLOPES = 0.1
"""The error that a window may make in the derivatives, as a share of them."""
_WORK, _RECENT, _MOST_WORK = (3, 600), 4, 50_000
"""A trial is given up at so many times the work of the dearest recent one, and so much more."""
_USUAL_TRIALS = 20


class Untracked(TrainingError):
    """No search has come to an end."""


class TrackedFit:
    def __init__(self, whole: Window, model: Tracked, data: Resampling, tolerance: float) -> None:
        self.original, self._parts, self._tolerance = whole, (model, data), tolerance
        problem, self._model = whole.problem, model
        self._unknowns = Unknowns(problem.declared, problem.unknown_functions)
        readings = thinned(Readings.of(problem), MOST_READINGS)
        ranges, is_stated = whole.ranges_of(readings), readings.noise > 0
        self._readings = replace(readings, noise=readings.noise.where(is_stated, _NOISE * ranges))
        times = (readings.t - problem.start) / whole.duration
        self._objectives = Objectives(self._unknowns, self._readings, times, is_stated)
        self._fine = 1 / (_MARGIN * float((ranges / self._readings.noise).norm()))
        self.restore({"fit": {"trials": [], "found": None}})

    def course(self) -> Refinement:
        while self._request:
            with suppress(InputError):  # The ranges may hold values for which there is no problem.
                return self._trial(self._request)
            self._answer(None, 0)
        assert self._found
        solved = self._problem(self._found["point"])
        self._model.pose(Window(solved), [])
        fitted = with_found(self.original.problem, self._found)
        return Refinement(Window(fitted), *self._parts, self._tolerance)

    def goes_on(self, solved: Refinement) -> bool:
        if not self._request:
            return False
        at = (
            None
            if solved.solves[-1]["stalled"]
            else linearised(solved.trajectory, self._readings, self._nudges)
        )
        is_sound = at and all(part.isfinite().all() for part in at)
        self._answer(at if is_sound else None, self._model.solve.work)
        return True

    def share_done(self, present: Refinement) -> float:
        count = len(self._trials) + 1
        return (
            0.9 * count / (count + _USUAL_TRIALS)
            if self._request
            else 0.9 + present.share_done / 10
        )

    def numbers(self, present: Refinement) -> dict[str, float]:
        return self._unknowns.values(self._found["point"] if self._found else self._descent.best)

    def searched(self) -> list[Round]:
        ranges = {n: [span.low, span.high] for n, span in self.original.problem.ranges.items()}
        return [Round(**self._found["round"], ranges=ranges)] if self._found and ranges else []

    def progress(self) -> dict[str, Any]:
        return {"fit": {"trials": [] if self._found else list(self._trials), "found": self._found}}

    def restore(self, progress: Mapping[str, Any]) -> None:
        """The search depends on its trials alone, so it is simply told of them again."""
        self._descent = Descent(self._unknowns, self._objectives)
        self._search = self._descent.search()
        self._trials: list[tuple[Any, float]] = []
        self._found: Any = progress["fit"]["found"]
        self._request: Request | None = None if self._found else next(self._search)
        for at, work in progress["fit"]["trials"]:
            self._answer(at and Linearised(*at), work)

    def _answer(self, at: Linearised | None, work: float) -> None:
        self._trials.append((at and tuple(at), work))
        self._descent.last_work = work
        try:
            self._request = self._search.send(at)
        except StopIteration as end:
            if not end.value:
                raise Untracked("tracking led to no solution anywhere in the ranges") from None
            self._request, self._found = None, self._concluded(end.value)

    def _trial(self, request: Request) -> Trial:
        whole = Window(problem := self._problem(request.point))
        self._nudges: list[nudges.Nudge] = []
        if len(directions := request.directions):
            values = self._unknowns.values
            here, beside = values(request.point), values(request.point + 1e-6)
            self._nudges += [
                nudges.of_number(problem, n, (beside[n] - here[n]) / 1e-6) for n in here
            ]
            for spline, part in zip(problem.unknown_functions, self._unknowns.parts, strict=True):
                own = directions[:, part]
                self._nudges += nudges.of_function(problem, spline, own[own.any(1)])
        tolerance = min(max(self._fine * request.slack, _FINEST), _ROUGH)
        self._model.pose(whole, self._nudges, _SLOPES)
        until = float(self._objectives.times.quantile(request.share))
        works = [work for at, work in self._trials if at][-_RECENT:]
        most = min(_WORK[0] * max(works, default=math.inf) + _WORK[1], _MOST_WORK)
        return Trial(whole, *self._parts, tolerance, until, most)

    def _problem(self, point: Point) -> Problem:
        unknowns, given = self._unknowns, self.original.problem
        splines = unknowns.functions(point, [Prior()] * len(unknowns.splines))
        return given.with_numbers(unknowns.values(point), {it.name: it for it in splines})

    def _concluded(self, solutions: list[Found]) -> dict[str, Any]:
        """The intervals and the bands also span any other solution that fits as well."""
        unknowns, best = self._unknowns, solutions[0].near
        halves = [1.96 * one.near.covariance.diagonal().sqrt() for one in solutions]
        ends = [
            one.near.mean + way * half
            for one, half in zip(solutions, halves, strict=True)
            for way in (-1, 1)
        ]
        low, high = map(unknowns.values, torch.stack(ends).clamp(0, 1).aminmax(dim=0))
        values = unknowns.values(best.mean)
        fit = {
            name: {"value": values[name], "low": low[name], "high": high[name]} for name in values
        }
        apart = torch.stack([one.near.mean - best.mean for one in solutions])
        covariance = best.covariance + apart.T @ apart
        functions = {
            spline.name: {"coefficients": best.mean[part], "covariance": covariance[part, part]}
            for spline, part in zip(unknowns.splines, unknowns.parts, strict=True)
        }
        counts = {"steps": self._model.steps_done, "windows": len(self._trials)}
        done = counts | {"fit": fit, "cut_off": [] if solutions[0].is_settled else list(fit)}
        found = {"numbers": values, "functions": functions, "is_final": True}
        return found | {"point": best.mean, "round": done}
