"""python -m experiments.scaling: time and memory at ten times the duration, and the waves."""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.bench.trial import peak_megabytes
from experiments.benchmark import by_reference, facts, solved
from wepinns.console import console, exit_status
from wepinns.problems.problem import Problem
from wepinns.reports.table import Table

JOBS = {"base": (1, 1), "long": (1, 10), "wide": (10, 1)}
"""The length of a ring, which holds a wave in each unit, and the duration."""


def ring(length: float, duration: float) -> Problem:
    """Each wave goes once round its unit in a unit of time, and breaks halfway through that."""
    return Problem(
        law={"name": "burgers"},
        domain={"x": [0, length], "t": [0, duration]},
        initial={"u": "1 + 0.3*sin(2*pi*x)"},
        boundary="periodic",
    )


def measured(job: str, out: Path, steps: int | None) -> dict[str, Any]:
    run = solved(ring(*JOBS[job]), out / job, {"steps": steps, "report": False, "logger": "csv"})
    row = {"job": job, "windows": len(run.metrics["windows"]), **facts(run)}
    return row | {"L1": by_reference(run)["u"], "peak MB": peak_megabytes()}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.scaling")
    parser.add_argument("--jobs", nargs="+", default=list(JOBS), choices=JOBS)
    parser.add_argument("--steps", type=int, help="for a quick trial")
    parser.add_argument("--out", type=Path, default=Path("outputs/scaling"))
    given = parser.parse_args(arguments)
    if any((given.out / job).exists() for job in given.jobs):
        parser.error(
            f"{given.out} holds earlier runs, whose memory is unknown; choose another --out"
        )

    def run() -> bool:
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # A process has one peak.
            rows = [
                pool.submit(measured, job, given.out, given.steps).result() for job in given.jobs
            ]
        table = Table("scaling", "Training on one thread, at default settings.", pd.DataFrame(rows))
        table.write(given.out)
        console.print(table)
        return True

    return exit_status(run)


if __name__ == "__main__":
    sys.exit(main())
