"""Fitting unknowns: one loop round a plain solve."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from wepinns.networks.trajectory import Trajectory
from wepinns.results.folder import Record
from wepinns.results.functions import PLACING, left_open, write_functions
from wepinns.results.rounds import Round, fit_warnings
from wepinns.training.parts import Course, Training
from wepinns.windows.window import Window

C = TypeVar("C", bound=Course)


class Method(Protocol[C]):
    """How a fit learns from one round's solve, and what it solves next."""

    original: Window

    def course(self) -> C:
        """The plain solve of the present round."""

    def goes_on(self, solved: C) -> bool:
        """Update the unknowns, and say whether there is another round."""

    def share_done(self, present: C) -> float: ...
    def numbers(self, present: C) -> dict[str, float]:
        """The values that fit best so far."""

    def searched(self) -> list[Round]:
        """The rounds that have found unknown numbers or data."""

    def progress(self) -> dict[str, Any]: ...
    def restore(self, progress: Mapping[str, Any]) -> None: ...


class Fitting(Generic[C]):
    """Solve, predict the readings, update, and repeat. The last solve is the run's solution."""

    def __init__(self, method: Method[C]) -> None:
        self.method, self.course, self._round = method, method.course(), 1

    def run(self, fit: Callable[[Training[Any]], None]) -> None:
        self.course.run(fit)
        while self.method.goes_on(self.course):
            self.course, self._round = self.method.course(), self._round + 1
            self.course.run(fit)

    @property
    def training(self) -> Training[Any]:
        return self.course.training

    @property
    def steps_done(self) -> int:
        return self.course.steps_done

    @property
    def share_done(self) -> float:
        return self.method.share_done(self.course)

    @property
    def place(self) -> str:
        return f"round {self._round}  {self.course.place}"

    def progress(self) -> dict[str, Any]:
        return self.course.progress() | self.method.progress() | {"round": self._round}

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.method.restore(progress)
        self.course, self._round = self.method.course(), progress.get("round", 1)
        self.course.restore(progress)

    def results(self, folder: Path, answer: Trajectory, error: float) -> tuple[Record, list[str]]:
        """For metrics.json, and the warnings. `error` is a share of the variables' ranges."""
        given, rounds = self.method.original.problem, self.method.searched()
        found: Record = {}
        if rounds:
            found |= {"parameters": rounds[-1].fit, "rounds": [one.summary() for one in rounds]}
        if given.unknown_functions:
            found["functions"] = write_functions(folder, answer.whole.problem)
            error = max(error, PLACING)
        warnings = fit_warnings(given, rounds, answer, error)
        return found, [*warnings, *left_open(given, found.get("functions", {}))]


def plain(course: C | Fitting[C]) -> C:
    """The solve that is under way."""
    return course.course if isinstance(course, Fitting) else course
