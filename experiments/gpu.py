"""Check a GPU: short trainings beside the CPU's, with the time of a step, and one that resumes."""

import argparse
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import torch

from wepinns.console import console, exit_status
from wepinns.errors import InputError, TrainingError
from wepinns.launch.compose import as_overrides
from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED, INTERRUPTED, Record, RunFolder
from wepinns.training.fit import gpus

_PROBLEMS = "burgers_sine", "euler_quadrant", "wedge"
_COMMAND = [sys.executable, "-c", "from wepinns.cli import main; raise SystemExit(main())"]
_FIRST, _LAST = 1e-3, 3.0
"""The first losses differ by rounding alone. Training magnifies that, as it does another seed."""
_CAPTION = (
    f"A run agrees with the CPU's if its first loss is within {_FIRST:.1%}, and its estimated "
    f"error within a factor of {_LAST:g}."
)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.gpu", description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--problems", nargs="+", default=_PROBLEMS, help="the last also resumes")
    parser.add_argument("--accelerator", choices=["gpu", "cpu"], default="gpu")
    parser.add_argument("--out", type=Path, default=Path("outputs/gpu"), help="a new folder")
    return exit_status(partial(_check, parser.parse_intermixed_args(arguments)))


def _check(given: argparse.Namespace) -> bool:
    if given.accelerator == "gpu" and not gpus():
        raise InputError("PyTorch finds no CUDA device that it can use")
    if given.out.exists():
        raise InputError(f"{given.out} exists; give another --out")
    card, rows = torch.cuda.get_device_name() if given.accelerator == "gpu" else "CPU", []
    for problem in given.problems:
        runs = {"baseline": "cpu", "whole": given.accelerator}
        runs |= {"resumed": given.accelerator} if problem == given.problems[-1] else {}
        found: list[Record] = []
        for name, accelerator in runs.items():
            folder = RunFolder(given.out / problem / name)
            settings = {"problem": problem, "model": "wepinn", "steps": 100, "windows": 1}
            settings |= {"trainer.accelerator": accelerator, "hydra.run.dir": str(folder.path)}
            overrides = [*as_overrides(settings), "logger=csv", "report=false", *given.overrides]
            _train(folder, overrides, stops=name == "resumed")
            found.append({"problem": problem, "run": name, **_measures(folder)})
        rows += [row | {"agrees": _agrees(row, found[0])} for row in found]
    table = Table("gpu", f"On {card}. {_CAPTION}", pd.DataFrame(rows))
    table.write(given.out)
    console.print(table)
    return all(row["agrees"] for row in rows)


def _train(folder: RunFolder, overrides: list[str], stops: bool) -> None:
    if stops:
        with subprocess.Popen([*_COMMAND, *overrides, "trainer.checkpoint_seconds=0"]) as process:
            while process.poll() is None and not _history(folder):
                time.sleep(0.01)
            process.terminate()
        if not folder.exists or folder.status != INTERRUPTED:
            raise TrainingError(f"the run in {folder.path} did not stop on a signal")
        overrides = as_overrides({"resume": str(folder.path)})
    if subprocess.run([*_COMMAND, *overrides]).returncode or folder.status != FINISHED:
        raise TrainingError(f"the run in {folder.path} did not finish")


def _history(folder: RunFolder) -> list[str]:
    path = folder.path / "history.csv"
    return path.read_text().splitlines()[1:] if path.exists() else []


def _measures(folder: RunFolder) -> Record:
    metrics = folder.metrics
    return {
        "device": metrics["device"],
        "threads": metrics["threads"],
        "first loss": pd.read_csv(folder.path / "history.csv")["loss"][0],
        "estimated error": max(metrics["diagnostics"]["estimated_error"].values()),
        "ms a step": 1000 * metrics["train_seconds"] / metrics["steps"],
    }


def _agrees(row: Record, baseline: Record) -> bool:
    first, last = (row[key] / baseline[key] for key in ("first loss", "estimated error"))
    return bool(abs(first - 1) < _FIRST and 1 / _LAST < last < _LAST)


if __name__ == "__main__":
    sys.exit(main())
