"""Fitting unknown functions with the network, and then solving forward with them as a check."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, cast

from wepinns.errors import InputError, TrainingError
from wepinns.inference.functions import posterior
from wepinns.models.base import Model
from wepinns.models.sensitivity import sensitivity
from wepinns.models.wepinn import WEPINN
from wepinns.problems.problem import Problem
from wepinns.results.folder import Record
from wepinns.results.functions import found_so_far, with_found
from wepinns.training.controller import Asked, Controller
from wepinns.training.march import March
from wepinns.training.parts import Parts, Training
from wepinns.training.search import WINDOWS_A_ROUND
from wepinns.training.strategy import AT_ONCE, AUTO, Settings
from wepinns.windows.window import Window

_SHARE = 0.3
"""Of a typed budget, for each of two rounds. The rest is for the check."""
_EFFORT = 0.09
"""Otherwise a round has this share of the strategy's steps."""
_SETTLED, _MOST_ROUNDS = 0.01, 5
"""They then go on until each function is to move by less than this share of its bounds."""
_DRAWS = 12


class FunctionFit(March):
    """Each round trains one window for the whole time, from where the one before it ended.

    Between them, the readings choose how smooth each function is to be.
    """

    def __init__(self, whole: Window, controller: Controller, parts: Parts) -> None:
        self.original, self._all_steps = whole, controller
        self.rounds: list[dict[str, Any]] = []
        asked = controller.asked
        least = 3 * (1 if asked.windows == AUTO else asked.windows) + 2
        if asked.steps != AUTO and asked.steps < least:
            raise InputError(
                f"steps={asked.steps} is too few for every round of a fit: {least} or more"
            )
        super().__init__(whole, self._controller(), parts)

    def run(self, fit: Callable[[Training], None]) -> None:
        while not self._is_fitted:
            super().run(fit)
            problem = self._next_problem()
            scales = self.whole.scales if problem.unknown_functions else None
            self.start(Window(problem, scales), self._controller())
        super().run(fit)

    @property
    def place(self) -> str:
        stage = "check" if self._is_fitted else f"round {len(self.rounds) + 1}"
        return f"{stage}  {super().place}"

    @property
    def steps_asked(self) -> int | str:
        return self._all_steps.asked.steps

    @property
    def share_done(self) -> float:
        if self._is_fitted:
            return 2 * _SHARE + (1 - 2 * _SHARE) * super().share_done
        return 2 * _SHARE * (len(self.rounds) + super().share_done) / max(len(self.rounds) + 1, 2)

    def progress(self) -> dict[str, Any]:
        fit = {"rounds": self.rounds, "found": self._found(), "scales": asdict(self.whole.scales)}
        return {**super().progress(), "functions": fit}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.whole = found_so_far(self.original, progress)
        self.rounds = list(progress["functions"]["rounds"])
        self.controller = self._controller()
        super().restore(progress)

    @property
    def _is_fitted(self) -> bool:
        if len(self.rounds) < 2:
            return False
        is_typed = self._all_steps.asked.steps != AUTO
        return is_typed or self.rounds[-1]["moved"] < _SETTLED or len(self.rounds) == _MOST_ROUNDS

    def _found(self) -> dict[str, Any]:
        last = self.rounds[-1]["functions"] if self.rounds else {}
        return {"functions": last, "is_final": self._is_fitted}

    def _training(
        self, window: Window, number: int, steps: int, settings: Settings, stored: Record | None
    ) -> Training[Model]:
        number += WINDOWS_A_ROUND * len(self.rounds)
        if stored or not (
            self.rounds and window.problem.unknown_functions and self.training.model.steps_done
        ):
            return super()._training(window, number, steps, settings, stored)
        network, settings = self.training.model.network, settings | {"sampler.ramp": AT_ONCE}
        training = super()._training(window, number, steps, settings, network.record())
        training.model.network.load_state_dict(network.state_dict())
        return training

    def _steps_elsewhere(self) -> int:
        return sum(done["steps"] for done in self.rounds)

    def _controller(self) -> Controller:
        every, asked = self._all_steps, self._all_steps.asked
        if self._is_fitted:
            if asked.steps != AUTO:
                asked = replace(asked, steps=asked.steps - self._steps_elsewhere())
            return replace(every, asked=asked)
        if asked.steps != AUTO:
            return replace(every, asked=Asked(1, int(_SHARE * asked.steps)))
        effort = _EFFORT * max(every.work([]) / every.strategy.first_work, 1)
        steps = every.strategy.window_steps(self.original, 1, every.newton, effort, 1)
        return replace(every, asked=Asked(1, steps))

    def _next_problem(self) -> Problem:
        """End a round with the step that the readings ask for, or as much as the problem allows."""
        model = cast(WEPINN, self.training.model)
        assert model.unknowns
        steps, batch = model.budget.steps, self.training.data.batch
        slopes = sensitivity(model, (batch(steps - 1, rank) for rank in range(_DRAWS)))
        with model.unknowns.acting():
            trained = [spline.coefficients for spline in model.unknowns.splines]
            found = posterior(model.unknowns.splines, *slopes)
        for share in (1, 0.5, 0):
            functions, moves = {}, []
            for (new, covariance), own, old in zip(
                found, trained, model.unknowns.starts, strict=True
            ):
                coefficients = own.lerp(new.coefficients, share)
                entry = {"coefficients": coefficients, "covariance": covariance}
                functions[new.name] = entry | new.prior._asdict()
                moves.append(float((new.coefficients - old).abs().mean()))
            self.rounds.append({"steps": steps, "functions": functions, "moved": max(moves)})
            try:
                return with_found(self.original.problem, self._found())
            except InputError as error:
                fault = error
                self.rounds.pop()
        raise TrainingError(
            f"the fitted function does not suit the problem: {fault}. Narrow its bounds, or give "
            "its shape"
        )
