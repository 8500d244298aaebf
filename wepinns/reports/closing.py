"""What a command prints when its runs have ended, or when their report is rebuilt."""

import math
from pathlib import Path
from statistics import median

from wepinns.console import complaints, console
from wepinns.errors import InputError
from wepinns.reports.force_tables import force_tables
from wepinns.reports.gauge_tables import gauge_tables
from wepinns.reports.parameter_tables import parameter_tables
from wepinns.reports.run import write_run_report
from wepinns.reports.run_tables import error_table, further_error_tables
from wepinns.reports.sweep import Sweep, summarise
from wepinns.results.folder import FINISHED, Record, RunFolder, find_runs


def rebuild(root: Path) -> None:
    """Write the report of a run or a sweep again, with its figures as PDF too, and show it."""
    if not find_runs(root):
        raise InputError(f"there is no run in {root}")
    if (folder := RunFolder(root)).exists:
        write_run_report(folder, folder.metrics, pdf=True)
        show_run(folder)
    else:
        show_sweep(summarise(root))


def show_run(folder: RunFolder) -> None:
    metrics = folder.metrics
    if metrics["status"] == FINISHED:
        console.print(error_table(folder, metrics), *further_error_tables(metrics))
        tables = [*gauge_tables(folder, metrics), *parameter_tables(metrics)]
        for table in [*tables, *force_tables(metrics)]:
            console.print(table)
        for name, columns in metrics.get("functions", {}).items():
            console.print(_of_function(name, columns, folder.path))
        if metrics["diagnostics"]["verdict"]["trusted"]:
            console.print("The answer is trusted.")
        if "tolerance" in metrics:
            console.print(_of_tolerance(metrics))
        for warning in metrics["diagnostics"]["verdict"]["warnings"]:
            complaints.print(f"Warning: {warning}", style="yellow")
    _show_place(folder.path)


def _of_function(name: str, columns: Record, folder: Path) -> str:
    half = median(high - low for low, high in zip(columns["low"], columns["high"], strict=True)) / 2
    return (
        f"The fitted {name} is in {folder / 'functions' / name}.csv, and its band is typically "
        f"±{half:.2g}. The errors above are those of solving with it, and not its own."
    )


def _of_tolerance(metrics: Record) -> str:
    errors = metrics["diagnostics"]["estimated_error"]
    name = max(errors, key=errors.get)
    more = [
        f" That of the derivatives by {parameter} is {found['estimated_error'] or math.nan:.1e}."
        for parameter, found in metrics.get("sensitivities", {}).items()
    ]
    return (
        f"The tolerance of {metrics['tolerance']:g} is {'' if metrics['tolerance_met'] else 'not '}"
        f"met: the error of {name} at the end is estimated at {errors[name]:.1e}.{''.join(more)}"
    )


def show_sweep(sweep: Sweep) -> None:
    console.print(sweep.jobs_table())
    if "seed" in sweep.keys:
        console.print(sweep.pooled_table())
    for alert in sweep.alerts():
        complaints.print(alert, style="yellow")
    _show_place(sweep.root)


def _show_place(folder: Path) -> None:
    report = folder / "report.html"
    console.print(f"Report: {report}" if report.exists() else f"Results: {folder}")
