"""Fitting unknown functions with the network, and then solving forward with them as a check."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, cast

from wepinns.errors import InputError, TrainingError
from wepinns.inference.functions import posterior
from wepinns.models.sensitivity import sensitivity
from wepinns.models.wepinn import WEPINN
from wepinns.results.folder import Record
from wepinns.results.functions import found_so_far, with_found
from wepinns.training.controller import Asked, Controller
from wepinns.training.march import Builder, March, Training
from wepinns.training.search import WINDOWS_A_ROUND
from wepinns.training.strategy import AT_ONCE, AUTO, Settings
from wepinns.windows.window import Window

_SHARES = (0.3, 0.3)
"""Of the steps, for each round of the fit. The rest are for the check."""
_STEPS = 0.3
"""The share of the strategy's steps that the rounds are shares of."""
_DRAWS = 12


class FunctionFit(March):
    """Each round trains one window for the whole time, from where the one before it ended.

    Between them, the readings choose how smooth each function is to be.
    """

    def __init__(self, whole: Window, controller: Controller, builder: Builder) -> None:
        self.original, self._all_steps = whole, controller
        self.rounds: list[dict[str, Any]] = []
        asked = controller.asked
        least = 3 * (1 if asked.windows == AUTO else asked.windows) + 2
        if asked.steps != AUTO and asked.steps < least:
            raise InputError(
                f"steps={asked.steps} is too few for every round of a fit: {least} or more"
            )

        def numbered(
            window: Window, number: int, steps: int, settings: Settings, stored: Record | None
        ) -> Training:
            number += WINDOWS_A_ROUND * len(self.rounds)
            if stored or not (self.rounds and window.problem.unknown_functions):
                return builder(window, number, steps, settings, stored)
            network, settings = self.training.model.network, settings | {"sampler.ramp": AT_ONCE}
            training = builder(window, number, steps, settings, network.record())
            training.model.network.load_state_dict(network.state_dict())
            return training

        super().__init__(whole, self._controller(), numbered)

    def run(self, fit: Callable[[Training], None]) -> None:
        while len(self.rounds) < len(_SHARES):
            super().run(fit)
            self.rounds.append(self._concluded())
            try:
                problem = with_found(self.original.problem, self._found())
            except InputError as error:
                raise TrainingError(
                    f"the fitted function does not suit the problem: {error}. Narrow its bounds, "
                    "or give its shape"
                ) from None
            scales = self.whole.scales if problem.unknown_functions else None
            self.start(Window(problem, scales), self._controller())
        super().run(fit)

    @property
    def place(self) -> str:
        is_over = len(self.rounds) == len(_SHARES)
        return f"{'check' if is_over else f'round {len(self.rounds) + 1}'}  {super().place}"

    @property
    def steps_asked(self) -> int | str:
        return self._all_steps.asked.steps

    @property
    def share_done(self) -> float:
        shares = [*_SHARES, 1 - sum(_SHARES)]
        return sum(shares[: len(self.rounds)]) + shares[len(self.rounds)] * super().share_done

    def progress(self) -> dict[str, Any]:
        fit = {"rounds": self.rounds, "found": self._found(), "scales": asdict(self.whole.scales)}
        return {**super().progress(), "functions": fit}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.whole = found_so_far(self.original, progress)
        self.rounds = list(progress["functions"]["rounds"])
        self.controller = self._controller()
        super().restore(progress)

    def _found(self) -> dict[str, Any]:
        last = self.rounds[-1]["functions"] if self.rounds else {}
        return {"functions": last, "is_final": len(self.rounds) == len(_SHARES)}

    def _steps_elsewhere(self) -> int:
        return sum(done["steps"] for done in self.rounds)

    def _controller(self) -> Controller:
        every, number = self._all_steps, len(self.rounds)
        asked = every.asked
        if number == len(_SHARES):
            left = AUTO if asked.steps == AUTO else asked.steps - self._steps_elsewhere()
            return replace(every, asked=replace(asked, steps=left))
        total = asked.steps
        if total == AUTO:
            work = every.work([]) / every.strategy.first_work
            total = every.strategy.window_steps(self.original, 1, every.newton, _STEPS, work)
        return replace(every, asked=Asked(1, max(1, int(_SHARES[number] * total))))

    def _concluded(self) -> dict[str, Any]:
        model = cast(WEPINN, self.training.model)
        assert model.unknowns
        steps, batch = model.budget.steps, self.training.data.batch
        slopes = sensitivity(model, (batch(steps - 1, rank) for rank in range(_DRAWS)))
        with model.unknowns.acting():
            found = posterior(model.unknowns.splines, *slopes)
        functions = {
            spline.name: {
                "coefficients": spline.coefficients,
                "bend": spline.bend,
                "covariance": covariance,
            }
            for spline, covariance in found
        }
        return {"steps": self.records[-1].steps, "functions": functions}
