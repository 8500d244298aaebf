"""The summary of many runs: what was swept, one row a job, and seeds pooled."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from wepinns.errors import InputError
from wepinns.reports.field_figures import profiles
from wepinns.reports.page import Picture, panels, plain, write_page
from wepinns.reports.run import read_fields, read_history
from wepinns.reports.run_tables import NORMS
from wepinns.reports.table import Table, shown
from wepinns.results.folder import FAILED, FINISHED, INTERRUPTED, Record, RunFolder, find_runs
from wepinns.settings import flatten
from wepinns.storage import write_text

RUNNING, WAITING = "running", "waiting"
NOT_STARTED = "not started"
"""The message of a job until it first begins."""
_MEASURES = [*NORMS, "estimated_l1", "loss", "train_seconds", "infer_seconds"]
_MOST_CURVES = 10
_MOST_POINTS = 60
_LOCK_SECONDS = 300


class Sweep:
    """Any folder of runs, finished or not. `l1`, `l2` and `linf` are of the first variable."""

    def __init__(self, root: Path) -> None:
        self.root, self.runs = root, find_runs(root)
        if not self.runs:
            raise InputError(f"there is no run in {root}")
        settings = _settings(self.runs)
        self.keys = [key for key in settings if settings[key].nunique(dropna=False) > 1]
        results = pd.DataFrame([_result(run) for run in self.runs], dtype=object)
        results["status"] = list(map(_state, self.runs, results["status"], results["message"]))
        jobs = pd.DataFrame({"job": [run.path.relative_to(root).as_posix() for run in self.runs]})
        rest = results.drop(columns=self.keys, errors="ignore")
        self.frame = pd.concat([jobs, settings[self.keys], rest], axis=1)
        self.frame[_MEASURES] = self.frame[_MEASURES].astype(float)
        self.settings = [key for key in self.keys if key != "seed"]

    def jobs_table(self) -> Table:
        columns = [
            "job",
            *self.keys,
            "status",
            *NORMS,
            "estimated_l1",
            "trusted",
            "loss",
            "train_seconds",
        ]
        caption = (
            "One row a job. Errors are relative, of the first variable, and estimated at the end."
        )
        return Table("jobs", caption, self.frame[columns])

    def pooled_table(self) -> Table:
        rows = []
        for _, jobs in self._groups():
            swept = {key: jobs[key].iloc[0] for key in self.settings}
            baselines: dict[str, list[Record]] = {}
            for run in (run for index in jobs.index for run in self.runs[index].baselines):
                baselines.setdefault(f"{run.path.name} (baseline)", []).append(_result(run))
            rows.append(swept | {"method": jobs["model"].iloc[0]} | _pooled(jobs))
            for name, results in baselines.items():
                rows.append(swept | {"method": name} | _pooled(pd.DataFrame(results)))
        frame = pd.DataFrame(rows).dropna(axis=1, how="all")
        if not any(run.baselines for run in self.runs):
            frame = frame.drop(columns="method", errors="ignore")
        table = Table("pooled", "Mean and sample deviation over seeds.", frame)
        table.mark_best(
            [name for name in NORMS if name in frame], within=["problem"] * ("problem" in frame)
        )
        return table

    def tables(self) -> list[Table]:
        return [self.pooled_table(), self.jobs_table()]

    @property
    def ended(self) -> pd.DataFrame:
        return self.frame[~self.frame["status"].isin([RUNNING, WAITING])]

    def progress(self) -> str:
        counts = self.frame["status"].value_counts()
        states = (FINISHED, RUNNING, FAILED, WAITING, INTERRUPTED)
        return ", ".join(f"{counts[state]} {state}" for state in states if state in counts)

    def alerts(self) -> list[str]:
        alerts = []
        if len(self.ended) < len(self.runs):
            alerts.append(f"The sweep has not ended: {self.progress()}.")
        for job in self.ended.to_dict("records"):
            if job["status"] != FINISHED:
                alerts.append(
                    f"Job {job['job']} is unfinished: {shown(job['message']) or job['status']}"
                )
            elif not job["trusted"]:
                alerts.append(f"Job {job['job']} should not be trusted; its metrics.json says why.")
        return alerts

    def pictures(self) -> Iterator[Picture]:
        finished = self.frame[self.frame["status"] == FINISHED]
        if finished.empty:
            return
        groups = [(label, jobs) for label, jobs in self._groups() if jobs["l1"].notna().any()]
        if not groups:
            return  # No job has a reference.
        yield self._errors(groups[:_MOST_POINTS])
        yield self._convergence(groups)
        for number, (problem, jobs) in enumerate(finished.groupby("problem", sort=False)):
            firsts = {label: rows.index.intersection(jobs.index) for label, rows in groups}
            runs = {label: self.runs[index[0]] for label, index in firsts.items() if len(index)}
            with suppress(InputError, KeyError):  # Runs of one name may differ in their times.
                methods = {label: read_fields(runs[label]) for label in list(runs)[:_MOST_CURVES]}
                if methods and all("y" not in fields.dims for fields in methods.values()):
                    yield profiles(
                        methods, f" of the first job, for {problem}", f"profiles_{number}"
                    )

    def write_summary(self) -> None:
        """A job that is running or waiting will add its own row."""
        write_text(self.root / "summary.csv", Table("summary", "", self.ended).csv())

    def write_report(self) -> None:
        facts = {"jobs": len(self.runs), "swept": ", ".join(self.keys) or "nothing"}
        title = f"Sweep {self.root.resolve().name}"
        write_page(
            self.root, title, self.tables(), self.pictures(), facts=facts, alerts=self.alerts()
        )

    def _groups(self) -> list[tuple[str, pd.DataFrame]]:
        labels = [
            " ".join(f"{key}={shown(job[key])}" for key in self.settings) or "all jobs"
            for job in self.frame.to_dict("records")
        ]
        values = [tuple(map(str, job)) for job in self.frame[self.settings].itertuples(index=False)]
        groups = self.frame.groupby(pd.Series(values or labels), sort=False)
        return [(labels[jobs.index[0]], jobs) for _, jobs in groups]

    def _errors(self, groups: list[tuple[str, pd.DataFrame]]) -> Picture:
        figure, ((ax,),) = panels(1, 1, width=9, height=1 + 0.25 * len(groups))
        for place, (_, jobs) in enumerate(groups):
            ax.plot(jobs["l1"], [place] * len(jobs), "o", color="C0", alpha=0.7)
        ax.set_yticks(range(len(groups)), [plain(label) for label, _ in groups])
        ax.set(xscale="log", xlabel="relative L1 error", ylim=(len(groups) - 0.5, -0.5))
        ax.grid(alpha=0.3)
        return Picture("errors", "The error of each setting, with a dot for each seed.", figure)

    def _convergence(self, groups: list[tuple[str, pd.DataFrame]]) -> Picture:
        figure, ((in_time, on_loss),) = panels(1, 2, width=5, height=3.6)
        for number, (label, jobs) in enumerate(groups):
            colour = f"C{number % 10}"
            on_loss.plot(jobs["loss"], jobs["l1"], "o", color=colour, label=plain(label))
            for history in (read_history(self.runs[index]) for index in jobs.index[:3]):
                if len(history):
                    in_time.plot(history["seconds"], history["error"], color=colour, lw=0.8)
        in_time.set(xlabel="seconds", ylabel="relative L1 error", yscale="log")
        on_loss.set(xlabel="final loss", xscale="log", yscale="log")
        if len(groups) <= _MOST_CURVES:
            figure.legend(loc="outside lower center", ncols=min(len(groups), 3))
        return Picture(
            "convergence", "The error against training time, and against the loss.", figure
        )


def summarise(root: Path, report: bool = True) -> Sweep:
    """Read every job. Those that end meanwhile wait only for the summary, not for the report."""
    with summary_lock(root):
        sweep = Sweep(root)
        sweep.write_summary()
    if report:
        sweep.write_report()
    return sweep


def summary_lock(root: Path) -> FileLock:
    return FileLock(root / ".summary.lock", timeout=_LOCK_SECONDS)


def job_row(run: RunFolder, root: Path) -> Record:
    """One job cannot tell which of its keys were swept, so this has all that were typed."""
    settings = dict(_settings([run]).iloc[0].items())
    rest = {key: value for key, value in _result(run).items() if key not in settings}
    return {"job": run.path.relative_to(root).as_posix(), **settings, **rest}


def is_new(run: RunFolder) -> bool:
    try:
        return run.metrics.get("message") == NOT_STARTED
    except InputError:
        return False


def _pooled(jobs: pd.DataFrame) -> Record:
    finished = jobs[jobs["status"] == FINISHED]
    measures = finished[_MEASURES].astype(float)
    row: Record = {"finished": f"{len(finished)} of {len(jobs)}"}
    for name in NORMS:
        row |= {name: measures[name].mean(), f"{name} deviation": measures[name].std()}
    row["trusted"] = f"{int(finished['trusted'].eq(True).sum())} of {len(finished)}"
    return row | {name: measures[name].mean() for name in ("estimated_l1", "loss", "train_seconds")}


def _state(run: RunFolder, status: str, message: str | None) -> str:
    """A job holds its folder's lock until it has added its row to the summary."""
    if (lock := run.path / ".lock").exists():
        try:
            with FileLock(lock, timeout=0):
                pass
        except Timeout:
            return RUNNING
        except OSError:
            pass  # The folder is not ours to write in.
    return WAITING if message == NOT_STARTED else status


def _settings(runs: list[RunFolder]) -> pd.DataFrame:
    """Every run's value of every key that any run overrode."""
    known: list[dict[str, Any]] = []
    keys: dict[str, None] = {}
    for run in runs:
        known.append({})
        with suppress(InputError, KeyError):
            config = run.config
            keys |= dict.fromkeys(config["job"]["keys"])
            known[-1] = flatten(config) | config["choices"]
    rows = [{key: _hashable(values.get(key)) for key in keys} for values in known]
    return pd.DataFrame(rows, index=range(len(runs)), dtype=object)


def _hashable(value: Any) -> Any:
    return str(value) if isinstance(value, list) else value


def _result(run: RunFolder) -> Record:
    try:
        metrics = run.metrics
    except InputError as error:
        metrics = {"status": FAILED, "message": str(error)}
    errors = metrics.get("errors") or {}
    row = {
        key: metrics.get(key)
        for key in ("problem", "model", "strategy", "optimizer", "seed", "steps")
    }
    row |= {"status": run.status, "trusted": flatten(metrics).get("diagnostics.verdict.trusted")}
    row |= {key: metrics[key] for key in ["tolerance_met"] if key in metrics}
    row |= {key: (metrics | next(iter(errors.values()), {})).get(key) for key in _MEASURES}
    estimates = (metrics.get("diagnostics") or {}).get("estimated_error", {})
    row["estimated_l1"] = next(iter(estimates.values()), None)
    row |= flatten(errors) | flatten({"estimated_error": estimates})
    row |= flatten({key: metrics.get(key) or {} for key in ("parameters", "forces")})
    for baseline in run.baselines:
        row[f"{baseline.path.name}.l1"] = _result(baseline)["l1"]
    return row | {"message": metrics.get("message")}
