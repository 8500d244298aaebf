"""One job: a run folder, with its baselines."""

import shutil
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

from wepinns.console import complaints, console
from wepinns.errors import Interrupted, WepinnsError
from wepinns.launch.auto.groups import built_in
from wepinns.launch.auto.settle import is_newton
from wepinns.launch.build import build_hardware, build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, as_overrides
from wepinns.launch.earlier import KEY, Earlier
from wepinns.launch.plan import Plan
from wepinns.problems.problem import Problem
from wepinns.reports.summary import listing
from wepinns.reports.sweep import is_new
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FAILED, FINISHED, INTERRUPTED, Record, RunFolder
from wepinns.results.records import stored_problem
from wepinns.settings import flatten
from wepinns.training.march import March
from wepinns.training.refinement import Refinement
from wepinns.training.run import Run
from wepinns.training.strategy import AUTO
from wepinns.training.tracked_fit import Untracked
from wepinns.training.tracked_run import TrackedRun
from wepinns.windows.window import Window


def complete(folder: RunFolder, root: Path | None = None) -> None:
    """Do what is left of a job. The baselines go first, since the report shows them.

    If `root` is the folder of its sweep, the job gets a row in the summary there.
    """
    hardware = build_hardware(folder.config)
    with nullcontext() if hardware.rank else folder.locked():
        if folder.status == FINISHED:
            return
        with nullcontext() if hardware.rank else _recorded(folder, root):
            hardware.check()
            for baseline in folder.baselines:
                attempt(baseline)
            try:
                _built(folder).complete(folder)
            except Untracked as stall:
                problem = stored_problem(folder).problem
                if not folder.config["hand_over"] or (problem.ranges and problem.unknown_functions):
                    raise
                complaints.print(
                    f"Notice: {stall}. The single network fits instead.", style="yellow"
                )
                _start_again(folder, problem)
                _built(folder).complete(folder)


def _built(folder: RunFolder) -> Run:
    config, whole = folder.config, stored_problem(folder)
    run = build_run(_upgraded(config, whole), whole)
    if isinstance(run, TrackedRun) and config["hand_over"]:
        run.hand_over = partial(_single_network, config)
    if config.get(KEY) and not Checkpoints(folder.path).read():
        earlier = Earlier.at(config[KEY])
        refines, until = earlier.is_refined_by(config, whole.problem), earlier.problem.end
        how = "solves its time again" if refines else "keeps its solution"
        console.print(f"This run starts from {earlier.run.path}, and {how} until t = {until:g}.")
        assert isinstance(run.march, March | Refinement)
        run.march.start_from(earlier.progress(), until, refines)
    return run


def _start_again(folder: RunFolder, problem: Problem) -> None:
    config = folder.config
    new = Composer(Catalogue(), problem).job(_as_single(config)).config
    typed = "trainer.threads" in config["job"]["keys"]
    new["trainer"] = config["trainer"] | ({} if typed else {"threads": new["trainer"]["threads"]})
    kept = {key: config[key] for key in ("problem", "job", "logger", "report", "reference")}
    new["choices"] |= {key: config["choices"][key] for key in ("problem", "logger")}
    shutil.rmtree(Checkpoints(folder.path).last.parent, ignore_errors=True)
    folder.write_config(new | kept)
    folder.mark(INTERRUPTED, model="wepinn")


def _upgraded(config: Record, whole: Window) -> Record:
    """An earlier release's config takes today's values for the keys that it lacks."""
    if flatten(config).get("network.ansatz") == "fading":
        config["network"]["ansatz"] = "direct"
    if config.keys() >= {"strategy", "tolerance"}:
        return config
    marches = config.get("windows", 1) != 1 or is_newton(config["optimizer"]["method"])
    overrides = ["model=wepinn", f"strategy={AUTO if marches else 'one_window'}"]
    today = Composer(Catalogue(), whole.problem).job(overrides).config
    return {"windows": 1, "strategy": today["strategy"], "tolerance": today["tolerance"]} | config


def _single_network(config: Record, problem: Problem, folder: RunFolder) -> None:
    """Solve what is left of a tracked run, in a run folder of its own."""
    if not folder.exists:
        quiet = [*_as_single(config), "logger=csv", "report=false"]
        plan = Plan.of(Composer(Catalogue(), problem), quiet)
        plan.root = folder.path
        plan.record(plan.jobs)
        plan.folders()
    complete(folder)


def _as_single(config: Record) -> list[str]:
    """What the single network takes over from a tracked run."""
    settings = {"model": "wepinn", "seed": config["seed"]}
    if config["tolerance"] != built_in("model", "tracked").model.fills.tolerance:
        settings["tolerance"] = config["tolerance"]
    return as_overrides(settings)


def attempt(folder: RunFolder, root: Path | None = None) -> bool:
    """Whether the job finished. Its failure is told, and stops no other job."""
    try:
        complete(folder, root)
    except Interrupted:
        raise
    except (WepinnsError, OSError) as error:
        complaints.print(f"Error in {folder.path}: {error}")
    except Exception:
        traceback.print_exc()
    return folder.status == FINISHED


def record_death(folder: RunFolder, root: Path, cause: str) -> None:
    """For a job whose process could not say itself that it failed."""
    with suppress(OSError, WepinnsError), folder.locked(), listing(folder, root):
        if folder.status == INTERRUPTED:
            folder.mark(FAILED, cause)


@contextmanager
def _recorded(folder: RunFolder, root: Path | None) -> Iterator[None]:
    with listing(folder, root):
        try:
            if is_new(folder):
                folder.mark(INTERRUPTED)
            yield
        except Interrupted:
            raise
        except Exception as error:
            kind = "" if isinstance(error, WepinnsError) else f"{type(error).__name__}: "
            with suppress(OSError, WepinnsError):
                folder.mark(FAILED, f"{kind}{error}")
            raise
