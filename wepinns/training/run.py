"""One run: from its folder, in whatever state that is, to its results."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any, ClassVar

import torch

from wepinns.console import console
from wepinns.errors import Interrupted, TrainingError, WepinnsError
from wepinns.losses.entropy import selection
from wepinns.machine import cores
from wepinns.networks.trajectory import Trajectory
from wepinns.problems.calls import strays
from wepinns.reference.choose import Reference
from wepinns.reports.run import write_run_report
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.doubt import Doubt
from wepinns.results.fields import write_fields
from wepinns.results.folder import FAILED, FINISHED, INTERRUPTED, Record, RunFolder
from wepinns.results.gauge_curves import write_gauge_curves
from wepinns.results.gauges import score_gauges
from wepinns.results.scoring import POINTS, QUICK_POINTS, Scorer
from wepinns.results.verdict import overruled
from wepinns.training.fit import Hardware, arithmetic, fit
from wepinns.training.fitting import Fitting
from wepinns.training.parts import Course
from wepinns.training.progress import progress_bar
from wepinns.training.recorder import Recorder
from wepinns.training.signals import StopOnSignal
from wepinns.training.tracking import Tracker


@dataclass
class Run:
    """What every model's run shares. A subclass says how to restore it, and what it found."""

    march: Course
    reference: Reference
    choose_reference: Callable[..., Reference]
    """For another `problem`, such as a fitted one or a member of a family."""
    hardware: Hardware
    tracker: Tracker
    report: bool
    tolerance: float
    recorder: ClassVar[type[Recorder]]

    def complete(self, folder: RunFolder) -> None:
        """Train from the last checkpoint, if there is one, and write the results."""
        checkpoint = Checkpoints(folder.path).read()
        # Sums depend on the number of threads in their last bits.
        with arithmetic(checkpoint["threads"] if checkpoint else self.hardware.threads or cores()):
            if checkpoint:
                self._restore(folder, checkpoint)
            if self.hardware.rank:
                self._train(self.recorder(self.march, folder, None, [], 0, checkpoint))
            else:
                self._train_and_write(folder, checkpoint)

    def _restore(self, folder: RunFolder, checkpoint: dict[str, Any]) -> None:
        self.march.restore(checkpoint)

    def _method(self, folder: RunFolder) -> tuple[str, Record]:
        """How it trains: in words, and for metrics.json."""
        raise NotImplementedError

    def _results(self, recorder: Recorder, folder: RunFolder) -> Record:
        """Write the fields, and return the rest."""
        raise NotImplementedError

    def _train(self, recorder: Recorder) -> None:
        with StopOnSignal(recorder) as stop:
            self.march.run(partial(fit, callbacks=[recorder, stop], hardware=self.hardware))
            recorder.save()

    def _train_and_write(self, folder: RunFolder, checkpoint: dict[str, Any] | None) -> None:
        march, problem = self.march, self.reference.problem
        title, (words, choices) = f"{problem.name} {folder.metrics['model']}", self._method(folder)
        console.print(f"{title}: {words}")
        with ExitStack() as stack:
            listeners = [stack.enter_context(self.tracker(folder))]
            stack.enter_context(self._keeping_status(folder))
            scorer = Scorer(self.reference, QUICK_POINTS, problem.times)
            with progress_bar(title, march) as show:
                listeners, every = [show, *listeners], self.hardware.checkpoint_seconds
                recorder = self.recorder(march, folder, scorer, listeners, every, checkpoint)
                self._train(recorder)
            results = self._results(recorder, folder)
            metrics = {**folder.metrics, **choices, **results, "status": FINISHED}
            if self.report:
                write_run_report(folder, metrics)
            folder.write_json("metrics", metrics)

    def _written(
        self, recorder: Recorder, solution: Trajectory, reference: Reference, doubt: Doubt
    ) -> Record:
        """Write the files that every run has, and return the metrics that every run has."""
        problem = solution.whole.problem
        write_fields(recorder.folder.path / "solution.nc", solution, reference, doubt)
        write_gauge_curves(recorder.folder, solution, reference)
        grid, start = problem.grid(POINTS[problem.dim]), time.perf_counter()
        solution(grid, problem.end)
        return {
            "steps": self.march.steps_done,
            "steps_done": self.march.steps_done,
            "train_seconds": recorder.seconds,
            "cpu_seconds": recorder.cpu_seconds,
            "infer_seconds": time.perf_counter() - start,
            "loss": recorder.history[-1]["loss"],
            "shocks_selected_by": selection(problem.law),
            **score_gauges(solution),
            "versions": _versions(),
            "device": self.hardware.device,
            "threads": torch.get_num_threads(),
            "ranks": self.hardware.ranks,
        }

    def _reference_of(self, solution: Trajectory) -> Reference:
        problem = solution.whole.problem
        is_same = problem is self.reference.problem
        return self.reference if is_same else self.choose_reference(problem=problem)

    def _concluded(
        self,
        results: Record,
        folder: RunFolder,
        solution: Trajectory,
        share: float,
        is_physical: bool = True,
    ) -> Record:
        """`share` is the estimated error, over the ranges of the variables."""
        found, warnings = results["diagnostics"], list(strays(solution.whole.problem, solution))
        if isinstance(self.march, Fitting):
            fitted, more = self.march.results(folder.path, solution, share)
            results, warnings = results | fitted, warnings + more
        found["verdict"] = overruled(found["verdict"], warnings)
        is_met = is_physical and all(e <= self.tolerance for e in found["estimated_error"].values())
        return results | {"tolerance": self.tolerance, "tolerance_met": is_met}

    @contextmanager
    def _keeping_status(self, folder: RunFolder) -> Iterator[None]:
        """A run counts as interrupted until it ends, since a killed one cannot say so itself."""
        try:
            folder.mark(INTERRUPTED)
            yield
        except Exception as error:
            with suppress(OSError, WepinnsError):
                status = INTERRUPTED if isinstance(error, Interrupted) else FAILED
                folder.mark(status, str(error), steps_done=self.march.steps_done)
            if isinstance(error, OSError):
                raise TrainingError(f"cannot write in {folder.path}: {error.strerror}") from None
            raise


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("wepinns", "torch", "pytorch-lightning", "hydra-core", "numpy"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
