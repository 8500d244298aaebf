"""Marching in time: an ordinary training for each window, from where the one before ended."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from wepinns.laws.base import State
from wepinns.models.base import Model
from wepinns.networks.trajectory import Trajectory, final_state
from wepinns.problems.initial import Points
from wepinns.results.legs import Leg, trajectory
from wepinns.training import defaults
from wepinns.training.data import Resampling
from wepinns.training.defaults import Settings
from wepinns.training.pacing import Pacing, assess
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
        self.whole, self.pacing, self._builder = whole, pacing, builder
        self.legs: list[Leg] = []
        self._done = Trajectory(whole, [])
        self._begin(whole.problem.start, whole.problem.initial)

    def run(self, fit: Callable[[Training], None]) -> None:
        while True:
            fit(self.training)
            network = self.training.model.cpu().network
            self.legs[-1] = replace(self._present(), outcome=assess(network))
            if network.window.is_last:
                return
            networks = self._done.networks
            networks.append(self.legs[-1].network(self.whole, networks[-1] if networks else None))
            self._begin(network.window.problem.end, final_state(network))

    def _begin(self, start: float, state: Callable[[Points], State]) -> None:
        end, steps = self.pacing(self.whole.during(start, self.whole.problem.end, state), self.legs)
        window = self.whole.during(start, end, state)
        settings = defaults.for_window(window, steps)
        self.training = self._builder(window, len(self.legs), steps, settings)
        self.legs.append(Leg.of(self.training.model.network, steps, self.training.settings))

    @property
    def trajectory(self) -> Trajectory:
        return Trajectory(self.whole, [*self._done.networks, self.training.model.network])

    @property
    def steps_done(self) -> int:
        return sum(leg.steps for leg in self.legs[:-1]) + self.training.model.steps_done

    @property
    def share_done(self) -> float:
        """Of the steps, if their number was given, and otherwise of the time."""
        if (steps := self.pacing.asked.steps) != defaults.AUTO:
            return self.steps_done / steps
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
        state = final_state(self._done.networks[-1]) if done else self.whole.problem.initial
        window = leg.window(self.whole, state)
        self.training = self._builder(window, len(done), leg.steps, leg.settings)
        step = progress["step"] - sum(before.steps for before in done)
        self.training.model.restore({**progress, "step": step})

    def _present(self) -> Leg:
        return replace(self.legs[-1], weights=self.training.model.network.state_dict())
