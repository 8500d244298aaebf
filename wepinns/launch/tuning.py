"""A search by one of Hydra's sweeper plugins, such as Optuna's. Each trial is an ordinary job."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher as HydraLauncher

from wepinns.console import complaints, console
from wepinns.errors import InputError, TrainingError, WepinnsError, unknown
from wepinns.launch.compose import Composer, plain
from wepinns.launch.internals import sweeper_with
from wepinns.launch.local import Launcher
from wepinns.launch.overrides import escaped, key_of, plain_errors
from wepinns.launch.plan import Plan
from wepinns.reports.run_tables import NORMS
from wepinns.reports.sweep import Sweep
from wepinns.results.folder import FINISHED, RunFolder, find_runs
from wepinns.settings import flatten

_COLUMNS = (*NORMS, "estimated_l1", "loss", "train_seconds", "infer_seconds")


class Search(HydraLauncher):
    """The launcher that the sweeper sees. `plan` holds the jobs that tried the space's limits."""

    def __init__(self, composer: Composer, plan: Plan, launcher: Launcher) -> None:
        self.composer, self.plan, self.launcher = composer, plan, launcher
        named = plan.jobs[0].config.get("optimized_metric")
        self.metrics = list(map(str, named if isinstance(named, list) else [named]))
        for name in self.metrics:
            if "." not in name and name not in _COLUMNS:
                raise InputError(unknown("optimized_metric", name, _COLUMNS))
        with plain_errors():
            self.config = composer.load(plan.space.fixed)
            self._check()
            self._on_failure = self._worst_values()
            if "params" in self.config.hydra.sweeper:
                self.config.hydra.sweeper.params = None  # They are in the space already.
            self.sweeper = sweeper_with(self, self.config, composer.load.hydra_loader)

    def _check(self) -> None:
        sweeper = self.config.hydra.sweeper
        if not self.plan.space.swept and not any(
            sweeper.get(key) for key in ("search_space", "custom_search_space", "parametrization")
        ):
            raise InputError("there is nothing to tune: add a key such as 'quad=range(2,6)'")
        if len(self._directions()) not in (0, len(self.metrics)):
            raise InputError("hydra.sweeper.direction needs an entry for each optimized_metric")

    def _directions(self) -> list[str]:
        given = plain(self.config.hydra.sweeper, resolve=False).get("direction", [])
        return given if isinstance(given, list) else [given]

    def _worst_values(self) -> list[float]:
        """What a failed trial scores, so that the search goes on and learns to keep away.

        There are none if the user limits the failures, which the sweeper must then see.
        """
        typed = "hydra.sweeper.max_failure_rate" in map(key_of, self.plan.space.fixed)
        if typed or self.config.hydra.sweeper.get("max_failure_rate"):
            return []
        return [-math.inf if aim == "maximize" else math.inf for aim in self._directions()]

    def run(self) -> bool:
        """As a launcher's, but the report is always left to the command."""
        self.config.hydra.sweep.dir = escaped(str(self.plan.root))
        try:
            self.sweeper.sweep([str(override.input_line) for override in self.plan.space.swept])
        except WepinnsError:
            raise
        except (ValueError, RuntimeError) as error:
            raise TrainingError(f"the sweeper stopped: {error}") from None
        best = self.plan.root / "optimization_results.yaml"
        if not any(run.status == FINISHED for run in find_runs(self.plan.root)):
            best.unlink(missing_ok=True)
        elif best.exists():
            console.print(f"The best trial, as in {best}:\n{best.read_text('utf-8')}")
        return False

    def setup(self, **_: Any) -> None:
        """Hydra's context is of no use to jobs that are folders."""

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        trials = [self._trial(own, n) for n, own in enumerate(job_overrides, initial_job_idx)]
        to_do = dict.fromkeys(folder for folder in trials if folder and folder.status != FINISHED)
        if to_do:
            self.launcher.run(self.plan.root, list(to_do), last=False)
        return [self._result(*trial) for trial in zip(trials, job_overrides, strict=True)]

    def _trial(self, suggested: Sequence[str], number: int) -> RunFolder | None:
        try:
            return self.plan.add(self.composer, suggested, number)
        except InputError as error:
            complaints.print(f"Skipped {' '.join(suggested)}: {error}")
            return None

    def _result(self, folder: RunFolder | None, overrides: Sequence[str]) -> JobReturn:
        result, values = JobReturn(overrides=overrides), self._on_failure
        if folder and folder.status == FINISHED:
            values = [_measured(folder, name) for name in self.metrics]
        if values:
            result.status = JobStatus.COMPLETED
            result.return_value = values if len(values) > 1 else values[0]
        else:
            result.status = JobStatus.FAILED
            result.return_value = TrainingError(f"the trial {' '.join(overrides)} did not finish")
        return result


def _measured(folder: RunFolder, name: str) -> float:
    """A column of summary.csv, or a dotted path in metrics.json."""
    known = flatten(folder.metrics) | Sweep(folder.path).frame.iloc[0].to_dict()
    numbers = {key: float(value) for key, value in known.items() if isinstance(value, Real)}
    if name not in numbers:
        raise InputError(unknown("optimized_metric", name, numbers))
    if math.isnan(numbers[name]):
        raise InputError(
            f"{folder.path} has no {name}; with no reference, use optimized_metric=estimated_l1"
        )
    return numbers[name]
