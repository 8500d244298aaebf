"""One run: from its folder, in whatever state that is, to its results."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import torch

from wepinns.console import complaints, console
from wepinns.errors import Interrupted, TrainingError, WepinnsError
from wepinns.losses.entropy import selection
from wepinns.machine import cores
from wepinns.problems.calls import strays
from wepinns.reference.choose import Reference
from wepinns.reports.run import write_run_report
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.diagnostics import diagnose
from wepinns.results.estimate import estimate
from wepinns.results.family import Film, family_diagnostics, judge_family
from wepinns.results.fields import write_fields
from wepinns.results.folder import FAILED, FINISHED, FORMAT, INTERRUPTED, Record, RunFolder
from wepinns.results.forces import forces
from wepinns.results.functions import PLACING, left_open, write_functions
from wepinns.results.gauge_curves import write_gauge_curves
from wepinns.results.gauges import score_gauges
from wepinns.results.mesh import write_mesh
from wepinns.results.records import current
from wepinns.results.rounds import fit_warnings, misfit_warning, searched
from wepinns.results.scoring import POINTS, QUICK_POINTS, Scorer, evaluate
from wepinns.results.surface import write_surfaces
from wepinns.results.verdict import overruled, verdict
from wepinns.results.walls import check_walls
from wepinns.training.advice import advice
from wepinns.training.fit import Hardware, arithmetic, fit
from wepinns.training.function_fit import FunctionFit
from wepinns.training.march import March
from wepinns.training.progress import progress_bar
from wepinns.training.recorder import Recorder
from wepinns.training.search import Search
from wepinns.training.signals import StopOnSignal
from wepinns.training.tracking import Tracker
from wepinns.volumes.triangles import takes_triangles

_DIAGNOSTICS_STREAM, _ESTIMATE_STREAM = 1, 2
_OLDER = (
    "Notice: this run is from an earlier release. It keeps what it has trained, and goes on by "
    "today's method."
)


@dataclass
class Run:
    march: March
    reference: Reference
    choose_reference: Callable[..., Reference]
    """For another `problem`, such as a member of a family."""
    hardware: Hardware
    tracker: Tracker
    report: bool
    tolerance: float | None

    def complete(self, folder: RunFolder) -> None:
        """Train from the last checkpoint, if there is one, and write the results."""
        checkpoint = Checkpoints(folder.path).read()
        # Sums depend on the number of threads in their last bits.
        with arithmetic(checkpoint["threads"] if checkpoint else self.hardware.threads or cores()):
            if checkpoint:
                whole, _ = searched(self.march.whole, checkpoint)
                self.march.restore(current(folder, checkpoint, whole))
            if self.hardware.rank:
                self._train(Recorder(self.march, folder, None, [], 0, checkpoint))
            else:
                self._train_and_write(folder, checkpoint)

    def _train(self, recorder: Recorder) -> None:
        with StopOnSignal(recorder) as stop:
            self.march.on_untrained = partial(stop.on_untrained, self.hardware.ranks == 1)
            self.march.run(partial(fit, callbacks=[recorder, stop], hardware=self.hardware))
            recorder.save()

    def _train_and_write(self, folder: RunFolder, checkpoint: dict[str, Any] | None) -> None:
        march, problem = self.march, self.reference.problem
        title = f"{problem.name} {folder.metrics['model']}"
        choices = {"strategy": march.controller.strategy.name}
        choices["optimizer"] = folder.config["choices"]["optimizer"]
        console.print(
            f"{title}: strategy {choices['strategy'] or 'none'}, optimizer {choices['optimizer']}"
        )
        if checkpoint and checkpoint["format"] < FORMAT:
            complaints.print(_OLDER, style="yellow")
        with ExitStack() as stack:
            listeners = [stack.enter_context(self.tracker(folder))]
            stack.enter_context(self._keeping_status(folder))
            scorer = Scorer(self.reference, QUICK_POINTS, problem.times)
            with progress_bar(title, march) as show:
                every = self.hardware.checkpoint_seconds
                recorder = Recorder(march, folder, scorer, [show, *listeners], every, checkpoint)
                self._train(recorder)
            results = self._results(recorder, folder)
            metrics = {**folder.metrics, **choices, **results, "status": FINISHED}
            if self.report:
                write_run_report(folder, metrics)
            folder.write_json("metrics", metrics)

    def _results(self, recorder: Recorder, folder: RunFolder) -> Record:
        """Write the fields, and return the rest. Of a family, they are those of one member."""
        march, budget, solution = self.march, self.march.training.model.budget, self.march.answer
        problem, reference = solution.whole.problem, self.reference
        if problem is not reference.problem:
            reference = self.choose_reference(problem=problem)
        estimated = estimate(solution, budget.generator(_ESTIMATE_STREAM))
        write_fields(folder.path / "solution.nc", solution, reference, estimated.doubt)
        write_gauge_curves(folder, solution, reference)
        write_surfaces(folder.path / "surface.nc", solution, reference)
        if takes_triangles(problem):
            write_mesh(folder.path / "solution.vtu", solution, reference)

        grid, start = problem.grid(POINTS[problem.dim]), time.perf_counter()
        solution(grid, problem.end)
        infer_seconds = time.perf_counter() - start
        generator = budget.generator(_DIAGNOSTICS_STREAM)
        diagnostics = diagnose(solution.whole, solution.field, generator, solution.ends)
        scores = evaluate(solution, reference)
        advise = partial(advice, folder.config, march)
        judged = verdict(estimated, scores["evaluation"], advise(estimated))
        results = {
            "steps": march.steps_done,
            "steps_done": march.steps_done,
            "windows": [record.summary() for record in march.records],
            "train_seconds": recorder.seconds,
            "infer_seconds": infer_seconds,
            "loss": recorder.history[-1]["loss"],
            "shocks_selected_by": selection(problem.law),
            **scores,
            **score_gauges(solution),
            "diagnostics": {"verdict": judged, "estimated_error": estimated.errors, **diagnostics},
            "versions": _versions(),
            "device": self.hardware.device,
            "threads": torch.get_num_threads(),
            "ranks": self.hardware.ranks,
        }
        if isinstance(march, Search):
            rounds = march.rounds
            judged["warnings"] += fit_warnings(
                march.original.problem, rounds, solution, estimated.share
            )
            judged["trusted"] = not judged["warnings"]
            results |= {"parameters": rounds[-1].fit, "rounds": [one.summary() for one in rounds]}
        elif isinstance(march, FunctionFit):
            given, fitted = march.original.problem, write_functions(folder.path, problem)
            judged["warnings"] += misfit_warning(given, solution, max(estimated.share, PLACING))
            judged["warnings"] += left_open(given, fitted)
            judged["trusted"], results["functions"] = not judged["warnings"], fitted
        elif march.whole.problem.ranges:
            Film.of(march.trajectory).write(folder.path)
            choose, brief = self.choose_reference, bool(folder.config["reference"].get("brief"))
            family = judge_family(
                march.trajectory,
                lambda one: choose(problem=one, one_of_many=True),
                advise,
                generator,
                brief,
            )
            results["diagnostics"] |= family_diagnostics(family)
            results |= {"errors": family["median"], "family": family}
        is_physical = True
        if problem.bodies:
            (walls, warnings), found = check_walls(problem, solution), results["diagnostics"]
            found |= {"walls": walls, "verdict": overruled(found["verdict"], warnings)}
            results["forces"], is_physical = forces(problem, solution, reference), not warnings
        for warning in strays(problem, solution):
            results["diagnostics"]["verdict"]["warnings"].append(warning)
            results["diagnostics"]["verdict"]["trusted"] = False
        if self.tolerance:
            estimates = results["diagnostics"]["estimated_error"].values()
            is_met = is_physical and all(error <= self.tolerance for error in estimates)
            results |= {"tolerance": self.tolerance, "tolerance_met": is_met}
        return results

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
