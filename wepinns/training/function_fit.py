"""Fitting unknown functions with the network, and then solving forward with them as a check."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, cast

import torch

from wepinns.errors import InputError, TrainingError
from wepinns.inference.gaussian import posterior
from wepinns.inference.unknowns import Unknowns
from wepinns.models.sensitivity import sensitivity
from wepinns.models.wepinn import WEPINN
from wepinns.problems.problem import Problem
from wepinns.results.functions import found_so_far, with_found
from wepinns.results.records import WindowRecord
from wepinns.results.rounds import Round
from wepinns.training.controller import Asked, Controller
from wepinns.training.march import March
from wepinns.training.parts import Parts
from wepinns.training.strategy import AUTO
from wepinns.windows.window import Window

_SHARE = 0.3
"""Of a typed budget, for each of two rounds. The rest is for the check."""
_EFFORT = 0.09
"""Otherwise a round has this share of the strategy's steps."""
_SETTLED, _MOST_ROUNDS = 0.01, 5
"""They then go on until each function is to move by less than this share of its bounds."""
_DRAWS = 12


class FunctionFit:
    """Each round trains one window for the whole time, from where the one before it ended.

    Between them, the readings choose how smooth each function is to be.
    """

    def __init__(self, whole: Window, controller: Controller, parts: Parts) -> None:
        if whole.problem.ranges:
            raise InputError(
                "only model=tracked fits a function beside unknown numbers. It takes most 1D "
                "problems, unless a setting such as `steps` chooses the single network"
            )
        controller.asked.require(3, 2)
        self.original, self.whole, self._all_steps, self._parts = whole, whole, controller, parts
        self.rounds: list[dict[str, Any]] = []
        self._earlier: list[WindowRecord] = []

    def course(self) -> March:
        steps = [done["steps"] for done in self.rounds]
        return March(self.whole, self._controller(), self._parts, steps, self._earlier)

    def goes_on(self, solved: March) -> bool:
        if self._is_fitted:
            return False
        problem = self._next_problem(solved)
        self.whole = Window(problem, None if self._is_fitted else self.whole.scales)
        self._earlier = [] if self._is_fitted else solved.records
        return True

    def share_done(self, present: March) -> float:
        if self._is_fitted:
            return 2 * _SHARE + (1 - 2 * _SHARE) * present.share_done
        return 2 * _SHARE * (len(self.rounds) + present.share_done) / max(len(self.rounds) + 1, 2)

    def numbers(self, present: March) -> dict[str, float]:
        return {}

    def searched(self) -> list[Round]:
        return []

    def progress(self) -> dict[str, Any]:
        fit = {"rounds": self.rounds, "found": self._found(), "scales": asdict(self.whole.scales)}
        return {"functions": fit}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.whole = found_so_far(self.original, progress)
        self.rounds = list(progress["functions"]["rounds"])

    @property
    def _is_fitted(self) -> bool:
        if len(self.rounds) < 2:
            return False
        is_typed = self._all_steps.asked.steps != AUTO
        return is_typed or self.rounds[-1]["moved"] < _SETTLED or len(self.rounds) == _MOST_ROUNDS

    def _found(self) -> dict[str, Any]:
        last = self.rounds[-1]["functions"] if self.rounds else {}
        return {"functions": last, "is_final": self._is_fitted}

    def _controller(self) -> Controller:
        every, asked = self._all_steps, self._all_steps.asked
        if self._is_fitted:
            if asked.steps != AUTO:
                asked = replace(
                    asked, steps=asked.steps - sum(done["steps"] for done in self.rounds)
                )
            return replace(every, asked=asked)
        if asked.steps != AUTO:
            return replace(every, asked=Asked(1, int(_SHARE * asked.steps)))
        effort = _EFFORT * max(every.work([]) / every.strategy.first_work, 1)
        steps = every.strategy.window_steps(self.original, 1, every.newton, effort, 1)
        return replace(every, asked=Asked(1, steps))

    def _next_problem(self, solved: March) -> Problem:
        """End a round with the step that the readings ask for, or as much as the problem allows."""
        model = cast(WEPINN, solved.training.model)
        assert model.unknowns
        steps, batch = model.budget.steps, solved.training.data.batch
        slopes, misfits, absorbed = sensitivity(model, (batch(steps - 1, n) for n in range(_DRAWS)))
        unknowns = Unknowns(self.whole.problem.declared, splines := model.unknowns.splines)
        with model.unknowns.acting():
            now, priors = (
                torch.cat([it.coefficients for it in splines]),
                [it.prior for it in splines],
            )
        # What the network's own residual had hidden of the misfits counts too.
        found = posterior(unknowns, now, slopes, misfits + absorbed, priors, left=misfits)
        covariance = found.covariance + (found.mean - now).outer(found.mean - now)
        moves = (found.mean.view(len(splines), -1) - torch.stack(model.unknowns.starts)).abs()
        for share in (1, 0.5, 0):
            functions = {
                spline.name: {
                    "coefficients": now.lerp(found.mean, share)[part],
                    "covariance": covariance[part, part],
                    **prior.over(found.scatter)._asdict(),
                }
                for spline, part, prior in zip(splines, unknowns.parts, found.priors, strict=True)
            }
            self.rounds.append(
                {"steps": steps, "functions": functions, "moved": float(moves.mean(1).max())}
            )
            try:
                return with_found(self.original.problem, self._found())
            except InputError as error:
                fault = error
                self.rounds.pop()
        raise TrainingError(
            f"the fitted function does not suit the problem: {fault}. Narrow its bounds, or give "
            "its shape"
        )
