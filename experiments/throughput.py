"""How much of the cores' time a sweep of short jobs spends in training. It needs idle cores."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wepinns.console import console, exit_status
from wepinns.errors import TrainingError
from wepinns.launch.compose import as_overrides
from wepinns.machine import bound_cores
from wepinns.reports.table import Table

_JOB = ("problem=burgers_shock", "logger.mode=offline", "report=false")
_STEPS = 600
"""About 5 s of training."""
_CAPTION = (
    "Seconds, for the whole command. Checking is what passes before the first job can start. "
    "A job's cost is its share of the cores' time that was not training."
)


def measure(jobs: int, cores: int, root: Path, overrides: Sequence[str]) -> dict[str, float]:
    where = as_overrides({"hydra.sweep.dir": str(root)})
    command = [sys.executable, "-c", "from wepinns.cli import main; raise SystemExit(main())"]
    command += ["-m", *_JOB, f"steps={_STEPS}", "cluster=local", *overrides, *where]
    environment = os.environ | {"WANDB_MODE": "offline", "WANDB_ERROR_REPORTING": "false"}
    start = time.time()
    if subprocess.run([*command, f"seed=range({jobs})"], env=environment).returncode:
        raise TrainingError(f"the sweep in {root} did not finish")
    wall = time.time() - start
    training = pd.read_csv(root / "summary.csv")["train_seconds"].sum()
    return {
        "jobs": jobs,
        "cores": cores,
        "wall": wall,
        "checking": (root / str(jobs - 1) / "config.yaml").stat().st_mtime - start,
        "training a job": training / jobs,
        "cost of a job": (wall * cores - training) / jobs,
        "share in training": training / (wall * cores),
    }


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.throughput", description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="such as a cluster")
    parser.add_argument("--jobs", type=_count, action="append", help="a size; by default 20, 200")
    parser.add_argument("--cores", type=_count, default=bound_cores(), help="those the jobs get")
    parser.add_argument("--out", type=Path, default=Path("outputs/throughput"))
    given = parser.parse_intermixed_args(arguments)

    def command() -> bool:
        rows = [
            measure(jobs, given.cores, given.out / str(jobs), given.overrides)
            for jobs in given.jobs or (20, 200)
        ]
        table = Table("throughput", _CAPTION, pd.DataFrame(rows))
        table.write(given.out)
        console.print(table)
        return True

    return exit_status(command)


def _count(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
