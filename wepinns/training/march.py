"""Marching in time: an ordinary training for each window, from where the one before ended."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wepinns.models.base import Model
from wepinns.networks.trajectory import Trajectory
from wepinns.results.estimate import running_error
from wepinns.results.folder import Record
from wepinns.results.records import WindowRecord, stored_windows, trajectory
from wepinns.training.controller import Controller, Plan
from wepinns.training.outcome import assess
from wepinns.training.parts import Parts, Training
from wepinns.training.strategy import AT_ONCE, AUTO, Settings
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window

log = logging.getLogger(__name__)

_STREAM, _WINDOWS_A_ROUND = 4, 10_000


class March:
    """The windows of one run: those that are done, and the `training` of the present one."""

    def __init__(
        self,
        whole: Window,
        controller: Controller,
        parts: Parts,
        rounds: Sequence[int] = (),
        earlier: Sequence[WindowRecord] = (),
    ) -> None:
        """`rounds` has the steps of a fit's solves before this one.

        A window that starts where one of the `earlier` did goes on training that one's network.
        """
        self.whole, self.controller, self._parts = whole, controller, parts
        self._rounds, self._earlier, self._inherited = rounds, list(earlier), 0
        self.records: list[WindowRecord] = []
        self._done = Trajectory(whole, [])
        self.shown: dict[str, float] = {}
        """The member that stands for a family, if not the one in the middle."""
        self._first_try: Record | None = None
        self._begin(self._plan(whole.problem.start))

    def start_from(self, progress: Mapping[str, Any], until: float, refines: bool) -> None:
        """Keep another run's windows, whose steps are not this one's, or else train them on."""
        records = stored_windows(progress)
        self._with_more_windows(len(records) - (until == self.whole.problem.end))
        self.records = []
        if refines:
            self._earlier = [record for record in records if not record.is_earlier]
        for record in [] if refines else records:
            self._done = self._done.then(network := record.restored(self._done))
            kept = replace(record, steps=0, wasted=0, outcome=record.outcome or assess(network))
            self.records.append(self._with_error(kept, self._done, -1))
        self._begin(self._plan(self.whole.problem.start if refines else until))

    def _with_more_windows(self, count: int) -> None:
        self._inherited, asked = count, self.controller.asked
        if asked.windows != AUTO:
            self.controller = replace(
                self.controller, asked=replace(asked, windows=asked.windows + count)
            )

    def run(self, fit: Callable[[Training], None]) -> None:
        while not self._is_given:
            fit(self.training)
            self.records[-1] = record = self._assessed()
            wasted = record.wasted + record.steps
            first_try, self._first_try = self._first_try, None
            if first_try and _is_better(stored_windows(first_try)[-1], record):
                self._go_back(first_try)
            elif self.controller.falls_short(self.records):
                work, self._first_try = self.controller.work(self.records), self.progress()
                self.records.pop()
                self._begin(self._plan(record.start, work), wasted)
            elif self.controller.retries(self.records):
                self.records.pop()
                self._begin(
                    Plan((record.start + record.end) / 2, record.steps, record.work), wasted
                )
            elif self.training.model.window.is_last:
                return
            else:
                self._done = self._done.then(record.restored(self._done))
                self._begin(self._plan(record.end))

    def _plan(self, start: float, work: float | None = None) -> Plan:
        ahead = self.whole.during(start, self.whole.problem.end, self._done.final_state)
        return self.controller(ahead, self.records, work)

    def _begin(self, plan: Plan, wasted: int = 0) -> None:
        start = self.records[-1].end if self.records else self.whole.problem.start
        earlier = next((one for one in self._earlier if one.start == start), None)
        window = self.whole.during(
            start,
            earlier.end if earlier else plan.end,
            self._done.final_state,
            Scales(**earlier.scales) if earlier else None,
        )
        controller, number = self.controller, len(self.records)
        if (more := plan.work / controller.usual_work) > 1:
            notice = "The estimated error is over %g, so window %d gets %.2g times the usual work"
            log.warning(notice, controller.accepted, number + 1, more)
        if earlier and (steps := controller.asked.steps) != AUTO:
            ahead = len(self._earlier) + (self._earlier[-1].end < self.whole.problem.end)
            plan = plan._replace(steps=(steps - sum(one.steps for one in self.records)) // ahead)
        settings = controller.strategy.for_window(window, plan.steps, controller.newton, plan.work)
        settings |= {"sampler.ramp": AT_ONCE, "penalty.first_epsilon": None} if earlier else {}
        stored = earlier.network if earlier else None
        self.training = self._training(window, (number, wasted), plan.steps, settings, stored)
        if earlier:
            self.training.model.network.load_state_dict(earlier.weights)
            self._earlier = [one for one in self._earlier if one.start > start]
        record = WindowRecord.of(self.training.model.network, plan.steps, self.training.settings)
        self.records.append(replace(record, wasted=wasted, work=plan.work))

    def _training(
        self,
        window: Window,
        attempt: tuple[int, int],
        steps: int,
        settings: Settings,
        stored: Record | None,
    ) -> Training[Model]:
        """An `attempt` is its number and its wasted steps, so a second one has new luck."""
        number = attempt[0] + _WINDOWS_A_ROUND * len(self._rounds) + (attempt[1] << 32)
        return self._parts.training(window, number, steps, settings, stored)

    def _go_back(self, first_try: Record) -> None:
        """It takes on the later try's work, so that the controller does not ask for that again."""
        *done, first = first_try["windows"]
        later = self.records[-1]
        spent = {"wasted": later.wasted + later.steps - first["steps"], "work": later.work}
        log.warning("More work did not lower the estimated error, so the earlier try is kept")
        self.restore(first_try | {"step": self.steps_done, "windows": [*done, first | spent]})

    def _assessed(self) -> WindowRecord:
        record = replace(self._present(), outcome=assess(self.training.model.cpu().network))
        return self._with_error(record, self.trajectory, -2)

    def _with_error(self, record: WindowRecord, solution: Trajectory, before: int) -> WindowRecord:
        """`before` is the place among the records of the window before it."""
        is_known = self.controller.strategy.traces(self.whole)  # More work would not change it.
        if self.controller.steers and not (is_known or self.whole.problem.is_inverse):
            sums = self.records[before].sums if len(self.records) >= -before else {}
            generator, whole = self.training.model.budget.generator(_STREAM), self.whole
            record.outcome["error"], record.sums = running_error(solution, sums, generator)
            record.outcome["elapsed"] = (record.end - whole.problem.start) / whole.duration
        return record

    @property
    def trajectory(self) -> Trajectory:
        return self._done if self._is_given else self._done.then(self.training.model.network)

    @property
    def answer(self) -> Trajectory:
        """Once it has run, the one solution that its results show."""
        declared, solution = self.whole.problem.declared, self.trajectory
        if not declared.ranges:
            return solution
        return solution.of_member(declared.shares(self.shown or declared.middle))

    @property
    def place(self) -> str:
        """How far it has come, in words."""
        asked, done = self.controller.asked.steps, self.steps_done - sum(self._rounds)
        steps = f"step {done}" if asked == AUTO else f"{done}/{asked}"
        window = f"  window {len(self.records)}, to t = {self.records[-1].end:.4g}"
        is_one = self.controller.asked.windows == 1 or self.whole.problem.is_steady
        return steps if is_one else steps + window

    @property
    def steps_done(self) -> int:
        return self._steps_before() + self.training.model.steps_done

    @property
    def share_done(self) -> float:
        """Of the steps, if their number was given, and otherwise of the time."""
        if (steps := self.controller.asked.steps) != AUTO:
            return (self.steps_done - sum(self._rounds)) / steps
        record, left = (
            self.records[-1],
            1 - self.training.model.steps_done / max(self.records[-1].steps, 1),
        )
        to_go = self.whole.problem.end - record.end + left * (record.end - record.start)
        return 1 - to_go / self.whole.duration

    def progress(self) -> dict[str, Any]:
        """Tensors and plain data from which `restore` carries on bit for bit."""
        windows = [vars(record) for record in [*self.records[:-1], self._present()]]
        own = {"step": self.steps_done, "windows": windows, "first_try": self._first_try}
        own |= {"earlier": list(map(vars, self._earlier)), "inherited": self._inherited}
        return self.training.model.progress() | own

    def restore(self, progress: Mapping[str, Any]) -> None:
        *done, record = self.records = stored_windows(progress)
        self._earlier = [WindowRecord(**one) for one in progress.get("earlier", [])]
        if not self._inherited:
            self._with_more_windows(progress.get("inherited", 0))
        if record.is_earlier:
            self._go_on(progress["step"])
            return
        self._done, self._first_try = trajectory(self.whole, done), progress["first_try"]
        window = record.window(self.whole, self._done.final_state)
        self.training = self._training(
            window, (len(done), record.wasted), record.steps, record.settings, record.network
        )
        self.training.model.restore({**progress, "step": progress["step"] - self._steps_before()})

    def _go_on(self, step: int) -> None:
        """From an earlier release's windows. Its networks cannot be trained any further."""
        last, problem = self.records[-1], self.whole.problem
        is_whole = last.end == problem.end and step == self._steps_before() + last.steps
        if is_whole and not problem.unknown_functions:
            self._done = trajectory(self.whole, self.records)
            self.training.model.steps_done = last.steps
        else:
            self.records.pop()
            self._done = trajectory(self.whole, self.records)
            self._begin(self._plan(last.start))

    @property
    def _is_given(self) -> bool:
        """Whether an earlier release has trained all of its windows."""
        return self.records[-1].is_earlier

    def _steps_before(self) -> int:
        own = sum(record.wasted + record.steps for record in self.records) - self.records[-1].steps
        return own + sum(self._rounds)

    def _present(self) -> WindowRecord:
        if self._is_given:
            return self.records[-1]
        return replace(self.records[-1], weights=self.training.model.network.state_dict())


def _is_better(one: WindowRecord, other: WindowRecord) -> bool:
    return one.end == other.end and one.outcome["error"] < other.outcome["error"]
