"""Training from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydra.core.utils import env_override

from wepinns.errors import InputError
from wepinns.launch.build import build_hardware
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, as_overrides
from wepinns.launch.job import complete
from wepinns.launch.plan import Plan
from wepinns.problems.problem import Problem
from wepinns.reports.closing import show_run
from wepinns.results.solution import Solution, load


def solve(
    problem: str | Path | Problem | Mapping[str, Any] | None = None,
    *,
    folder: str | Path | None = None,
    **settings: Any,
) -> Solution:
    """Train on a built-in problem's name, a problem file or a `Problem`.

    `settings` are those of the command line, with nested ones as dictionaries:
    `solve("sod", seed=1, steps=2000, network={"width": 24})`. The logger is `csv` unless given.
    A `_target_` may be a class, as in `network={"body": {"_target_": Net}}`. The run goes to
    `folder`, or to a new one under outputs/.

    With `start_from`, a solution or its folder, the problem is that one's unless it is given.
    A dictionary then changes some of its fields, as `{"domain": {"t": [0, 2]}}` does the end.
    """
    settings = {"logger": "csv", **settings}
    if folder is not None:
        settings["hydra.run.dir"] = str(folder)
    if earlier := settings.get("start_from"):
        settings["start_from"] = str(earlier.folder if isinstance(earlier, Solution) else earlier)
    elif problem is None or isinstance(problem, Mapping):
        raise InputError(
            "solve needs a problem's name, its file, a Problem, or a run to start_from"
        )
    if isinstance(problem, Mapping):
        settings["problem"] = problem
    elif problem is not None and not isinstance(problem, Problem):
        settings["problem"] = str(problem)
    composer = Composer(Catalogue(), problem if isinstance(problem, Problem) else None)
    plan = Plan.of(composer, as_overrides(settings))
    job = plan.jobs[0]
    hardware = build_hardware(job.config)
    if plan.space.is_sweep or job.config["resume"] or job.place or hardware.ranks > 1:
        raise InputError("sweeps, clusters, several devices and resume need the wepinns command")
    plan.check()
    with env_override(job.environment):
        hardware.check()
        (run,) = plan.create()
        complete(run)
    show_run(run)
    return load(run.path)
