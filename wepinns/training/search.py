"""Fitting unknowns: solve the family of all their values, search it, and narrow the ranges."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import torch

from wepinns.inference.likelihood import LIKELY
from wepinns.inference.posterior import Posterior, best_so_far, posterior
from wepinns.problems.members import for_training
from wepinns.problems.readings import Readings
from wepinns.results.estimate import estimate
from wepinns.results.rounds import UNFIXED, Round, coarse_fields, searched
from wepinns.training.controller import Controller
from wepinns.training.march import March
from wepinns.training.parts import Parts
from wepinns.training.strategy import AUTO
from wepinns.windows.measures import is_riemann
from wepinns.windows.window import Window

_EFFORTS = {True: (0.2, 0.2, 0.6), False: (0.3, 0.7)}
"""Each round's share of the steps, with unknown numbers and without. Without, the first is only a
second opinion, which shows what the measurements leave open."""
_MOST_ROUNDS = 6
_QUICK = 0.4
"""A Riemann problem's rounds take this share of their steps; fewer bias the fit beyond its
intervals. The last is trained again in full if the network's error has set an interval's width."""
_MARGIN, _NARROWEST = 1.5, 0.08
"""The next range is so many times as wide as the values that fit, and this share of the last."""
_BEYOND = 0.7
_TRIED = 4
"""Ranges narrow only as far as the worst error of the middle member and so many others allows."""
_STREAM = 3


class Search:
    """One march for each round. `whole` is the present one's, and has its narrower ranges."""

    def __init__(self, whole: Window, controller: Controller, parts: Parts) -> None:
        self.whole, self._parts = whole, parts
        self._is_riemann = is_riemann(whole)
        if not self._is_riemann:
            steps = 2 * controller.strategy.steps
            controller = replace(controller, strategy=replace(controller.strategy, steps=steps))
        self.original, self._all_steps = whole, controller
        self.rounds: list[Round] = []
        self._efforts, self._readings = (
            _EFFORTS[bool(whole.problem.ranges)],
            Readings.of(whole.problem),
        )
        self._stage, asked = 0, controller.asked
        asked.require(len(self._efforts))

    def course(self) -> March:
        steps = [done.steps for done in self.rounds[: len(self.rounds) - self.is_over]]
        return March(self.whole, self._controller(), self._parts, steps)

    def goes_on(self, solved: March) -> bool:
        if not self.is_over:
            done, ranges = self._concluded(solved)
            self.rounds.append(done)
            free = self._all_steps.asked.steps == AUTO
            spare = len(self.rounds) + len(self._efforts) - self._stage <= _MOST_ROUNDS
            self._stage += not ((done.cut_off and free and spare) or done.is_rough)
        if self.is_over:
            solved.shown = {name: found["value"] for name, found in self.rounds[-1].fit.items()}
        else:
            self.whole = Window(self.original.problem.narrowed(ranges))
        return not self.is_over

    def searched(self) -> list[Round]:
        return self.rounds

    @property
    def is_over(self) -> bool:
        return self._stage == len(self._efforts)

    @property
    def _is_quick(self) -> bool:
        is_free = self._all_steps.asked.steps == AUTO and self._is_riemann
        return is_free and not any(done.is_rough for done in self.rounds)

    def share_done(self, present: March) -> float:
        share = sum(self._efforts[self._stage : self._stage + 1]) * present.share_done
        return sum(self._efforts[: self._stage]) + share

    def numbers(self, present: March) -> dict[str, float]:
        problem = self.whole.problem
        best = best_so_far(present.trajectory, self._readings) if problem.ranges else None
        return problem.declared.middle if best is None else problem.declared.values(best)

    def progress(self) -> dict[str, Any]:
        search = {
            "rounds": [vars(done) for done in self.rounds],
            "stage": self._stage,
            "ranges": _ends(self.whole),
            "scales": asdict(self.whole.scales),
        }
        return {"search": search}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.whole, self.rounds = searched(self.original, progress)
        self._stage = progress["search"]["stage"]

    def _controller(self) -> Controller:
        stage, asked = min(self._stage, len(self._efforts) - 1), self._all_steps.asked
        if asked.steps != AUTO:
            least = 1 if asked.windows == AUTO else asked.windows
            early = [max(least, int(share * asked.steps)) for share in self._efforts[:-1]]
            asked = replace(asked, steps=[*early, asked.steps - sum(early)][stage])
        strategy = self._all_steps.strategy
        if self._is_quick:
            steps, least = (math.ceil(_QUICK * n) for n in (strategy.steps, strategy.least_steps))
            strategy = replace(strategy, steps=steps, least_steps=least)
        return replace(self._all_steps, asked=asked, strategy=strategy, effort=self._efforts[stage])

    def _concluded(self, solved: March) -> tuple[Round, dict[str, list[float]]]:
        """The round, and the ranges for the next."""
        solution, problem = solved.trajectory, self.whole.problem
        steps = solved.steps_done - sum(done.steps for done in self.rounds)
        done = Round(steps, len(solved.records), _ends(self.whole))
        ranges = {}
        if problem.ranges:
            generator = solved.training.model.budget.generator(_STREAM)
            is_last = self._stage == len(self._efforts) - 1
            tried = [problem.declared.shares(problem.declared.middle)]
            # Or the next ranges might leave out the truth, just because it is hard to learn.
            tried += [] if is_last else list(for_training(problem, _TRIED))
            error = max(estimate(solution.of_member(one), generator).share for one in tried)
            found = posterior(solution, error, generator)
            low, high = (self._within_ranges(end) for end in found.interval(0.95))
            values = self._values(found, high, low)
            done.fit = {n: {"value": values[n], "low": low[n], "high": high[n]} for n in values}
            ranges, done.cut_off = self._next_ranges(found), self._cut_off(found)
            done.is_rough = is_last and self._is_quick and found.is_biased
        done.fields = coarse_fields(done.member(solution)) if problem.has_free_data else None
        return done, ranges

    def _values(
        self, found: Posterior, high: dict[str, float], low: dict[str, float]
    ) -> dict[str, float]:
        """The mean of those that fit. One that the measurements leave open stays near its guess."""
        declared, original = self.whole.problem.declared, self.original.problem.declared
        values = declared.values(found.weights @ found.shares)
        widths = original.shares(high) - original.shares(low)
        for (name, span), width in zip(original.ranges.items(), widths, strict=True):
            if width > UNFIXED and span.guess is not None:
                values[name] = min(max(span.guess, low[name]), high[name])
        values = declared.values(found.nearest(declared.shares(values)))
        return {name: min(max(values[name], low[name]), high[name]) for name in values}

    def _next_ranges(self, found: Posterior) -> dict[str, list[float]]:
        low, high = found.interval(0.998, LIKELY)
        half = (_MARGIN * (high - low)).clamp(min=_NARROWEST) / 2
        middle = (low + high) / 2
        # Values that press against an end may lie far beyond it.
        below, above = found.at_the_ends()
        lower = torch.where(below, (middle - half).clamp(max=-_BEYOND), middle - half)
        upper = torch.where(above, (middle + half).clamp(min=1 + _BEYOND), middle + half)
        lowest, highest = self._within_ranges(lower), self._within_ranges(upper)
        return {name: [lowest[name], highest[name]] for name in lowest}

    def _cut_off(self, found: Posterior) -> list[str]:
        spans, users = self.whole.problem.ranges, self.original.problem.ranges
        return [
            name
            for (name, span), below, above in zip(spans.items(), *found.at_the_ends(), strict=True)
            if (below and span.low > users[name].low) or (above and span.high < users[name].high)
        ]

    def _within_ranges(self, shares: torch.Tensor) -> dict[str, float]:
        """The values at these shares of the present ranges, held within the user's."""
        values, spans = self.whole.problem.declared.values(shares), self.original.problem.ranges
        return {name: min(max(values[name], span.low), span.high) for name, span in spans.items()}


def _ends(window: Window) -> dict[str, list[float]]:
    return {name: [span.low, span.high] for name, span in window.problem.ranges.items()}
