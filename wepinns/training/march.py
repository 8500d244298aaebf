"""Marching in time: an ordinary training for each window, from where the one before ended."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from wepinns.laws.base import State
from wepinns.models.base import Model
from wepinns.networks.trajectory import FinalState, Trajectory
from wepinns.problems.box import Points
from wepinns.results.legs import Leg, trajectory
from wepinns.training import defaults
from wepinns.training.data import Resampling
from wepinns.training.defaults import Settings
from wepinns.training.outcome import assess
from wepinns.training.pacing import Pacing
from wepinns.windows.window import Window


@dataclass
class Training:
    model: Model
    data: Resampling
    settings: Settings
    """The defaults that it took, for the keys that the user left `auto`."""


Builder = Callable[[Window, int, int, Settings], Training]
"""The training of a window, given its number, its steps and its defaults."""


class March:
    """The windows of one run: those that are done, and the `training` of the present one."""

    def __init__(self, whole: Window, pacing: Pacing, builder: Builder) -> None:
        self._builder = builder
        self.start(whole, pacing)

    def start(self, whole: Window, pacing: Pacing) -> None:
        self.whole, self.pacing = whole, pacing
        self.legs: list[Leg] = []
        self._done = Trajectory(whole, [])
        self._begin(*self._next(whole.problem.start))

    def run(self, fit: Callable[[Training], None]) -> None:
        while True:
            fit(self.training)
            network = self.training.model.cpu().network
            leg = self.legs[-1] = replace(self._present(), outcome=assess(network))
            if self.pacing.retries(self.legs):
                self.legs.pop()
                half = self.whole.during(leg.start, (leg.start + leg.end) / 2, self._start())
                self._begin(half, leg.steps, leg.wasted + leg.steps)
            elif network.window.is_last:
                return
            else:
                self._done = self._done.then(leg.network(self._done))
                self._begin(*self._next(leg.end))

    def _start(self) -> Callable[[Points], State]:
        """The state in which the windows that are done have left things."""
        done = self._done.networks
        return FinalState(done[-1]) if done else self.whole.problem.initial

    def _next(self, start: float) -> tuple[Window, int]:
        state = self._start()
        end, steps = self.pacing(self.whole.during(start, self.whole.problem.end, state), self.legs)
        return self.whole.during(start, end, state), steps

    def _begin(self, window: Window, steps: int, wasted: int = 0) -> None:
        settings = defaults.for_window(window, steps)
        self.training = self._builder(window, len(self.legs), steps, settings)
        leg = Leg.of(self.training.model.network, steps, self.training.settings)
        self.legs.append(replace(leg, wasted=wasted))

    @property
    def trajectory(self) -> Trajectory:
        return self._done.then(self.training.model.network)

    @property
    def answer(self) -> Trajectory:
        """Once it has run, the one solution that its results show."""
        declared, solution = self.whole.problem.declared, self.trajectory
        return solution.of_member(declared.shares(declared.middle)) if declared.ranges else solution

    def unknowns(self) -> dict[str, float]:
        """The values that fit best so far."""
        return {}

    @property
    def place(self) -> str:
        """How far it has come, in words."""
        asked, done = self.steps_asked, self.steps_done
        steps = f"step {done}" if asked == defaults.AUTO else f"{done}/{asked}"
        window = f"  window {len(self.legs)}, to t = {self.legs[-1].end:.4g}"
        return steps if self.pacing.asked.windows == 1 else steps + window

    @property
    def steps_asked(self) -> int | str:
        return self.pacing.asked.steps

    @property
    def steps_done(self) -> int:
        return self._steps_before() + self.training.model.steps_done

    @property
    def share_done(self) -> float:
        """Of the steps, if their number was given, and otherwise of the time."""
        if (steps := self.pacing.asked.steps) != defaults.AUTO:
            return (self.steps_done - self._steps_elsewhere()) / steps
        leg, left = self.legs[-1], 1 - self.training.model.steps_done / self.legs[-1].steps
        to_go = self.whole.problem.end - leg.end + left * (leg.end - leg.start)
        return 1 - to_go / self.whole.duration

    def progress(self) -> dict[str, Any]:
        """Tensors and plain data from which `restore` carries on bit for bit."""
        windows = [vars(leg) for leg in [*self.legs[:-1], self._present()]]
        return {**self.training.model.progress(), "step": self.steps_done, "windows": windows}

    def restore(self, legs: list[Leg], progress: Mapping[str, Any]) -> None:
        *done, leg = self.legs = legs
        self._done = trajectory(self.whole, done)
        window = leg.window(self.whole, self._start())
        self.training = self._builder(window, len(done), leg.steps, leg.settings)
        self.training.model.restore({**progress, "step": progress["step"] - self._steps_before()})

    def _steps_before(self) -> int:
        own = sum(leg.wasted + leg.steps for leg in self.legs) - self.legs[-1].steps
        return own + self._steps_elsewhere()

    def _steps_elsewhere(self) -> int:
        return 0

    def _present(self) -> Leg:
        return replace(self.legs[-1], weights=self.training.model.network.state_dict())
