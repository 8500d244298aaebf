"""The contenders that are part of wepinns."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from experiments.bench.trial import Measurement, Trial
from wepinns.launch.build import march_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, as_overrides
from wepinns.launch.plan import Plan
from wepinns.reference.finite_volumes import FiniteVolumes
from wepinns.reports.run import read_history
from wepinns.results.folder import Record, RunFolder
from wepinns.results.records import stored_problem
from wepinns.results.solution import load
from wepinns.training.fit import arithmetic
from wepinns.training.fitting import plain
from wepinns.training.march_run import MarchRun
from wepinns.training.recorder import Listener, Row


def recipe(name: str, trial: Trial, settings: Record | None = None) -> Measurement:
    """A whole run. Its step time takes in the scoring, the checkpoints and W&B."""
    run, folder = _prepared(name, trial, settings)
    tracker, clock = run.tracker, []

    @contextmanager
    def timed(folder: RunFolder) -> Iterator[Listener]:
        with tracker(folder) as listen:

            def note(row: Row) -> None:
                listen(row)
                clock.append(time.perf_counter())

            yield note

    run.tracker = timed
    run.complete(folder)
    history, steps = read_history(folder), run.march.steps_done
    step_ms = 1000 * (clock[-1] - clock[0]) / (steps - 1)
    result = Measurement(steps, step_ms, list(history["seconds"]), list(history["error"]))
    solution, start = load(folder.path), time.perf_counter()
    x, t = (np.linspace(low, high, 1000) for low, high in trial.problem.domain.values())
    solution(x[:, None], t)
    result.query_seconds = time.perf_counter() - start
    return result


def bare_loop(trial: Trial, settings: Record | None = None) -> Measurement:
    """One window's sampling, network, loss and SOAP steps, and nothing else."""
    run, _ = _prepared("fast", trial, {"strategy": "one_window"} | (settings or {}))
    model, data = run.march.training.model, run.march.training.data
    budget = model.budget
    (optimizer,) = model.configure_optimizers()
    with arithmetic(run.hardware.threads or 1):
        start = time.perf_counter()
        for step in range(budget.steps):
            optimizer.param_groups[0]["lr"] = budget.optimizer.rate(step, budget.steps)
            optimizer.zero_grad()
            model.total(model.losses(model.prepare(data.batch(step)))).backward()
            optimizer.step()
        return Measurement(budget.steps, 1000 * (time.perf_counter() - start) / budget.steps)


def finite_volumes(trial: Trial) -> Measurement:
    problem = trial.problem
    return trial.on_grids(lambda cells: FiniteVolumes(problem, cells).solve(problem.times)[..., 0])


def _prepared(
    name: str, trial: Trial, settings: Record | None = None
) -> tuple[MarchRun, RunFolder]:
    composer = Composer(Catalogue())
    chosen = {"problem": trial.case, "model": "wepinn", "recipe": name} | (settings or {})
    single = composer.job(as_overrides(chosen | {"strategy": "one_window"}))
    in_one_window = plain(march_run(single.config, single.whole).march).records[0].steps
    steps = "auto" if trial.share == 1 and name == "fast" else trial.steps(in_one_window)
    more = {"steps": steps, "logger.mode": "offline", "hydra.run.dir": str(trial.folder)}
    (folder,) = Plan.of(composer, as_overrides(chosen | more)).create()
    return march_run(folder.config, stored_problem(folder)), folder
