"""python -m experiments.functions CASE: one fit for each draw of the noise, and their summary."""

import argparse
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from experiments.functions import rival
from experiments.functions.cases import MADE, Case, hamburg
from experiments.solving import solved
from wepinns import Problem
from wepinns.console import console, exit_status
from wepinns.errors import InputError
from wepinns.reports.table import Table
from wepinns.splines import Fitted

METHODS = "network", "finite_volumes"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.functions")
    parser.add_argument("case", choices=[*MADE, "hamburg"])
    parser.add_argument(
        "--draws", type=int, nargs="+", default=range(20), help="each is a seed too"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--data", type=Path, help="the folder of hamburg_gauges.csv and its bed")
    parser.add_argument("--steps", type=int, help="for a quick trial")
    parser.add_argument("--cells", type=int, default=400, help="of the finest finite volumes")
    parser.add_argument("--out", type=Path, default=Path("outputs/functions"))
    return exit_status(partial(_study, parser.parse_args(arguments)))


def _study(given: argparse.Namespace) -> bool:
    if given.case == "hamburg" and not given.data:
        raise InputError("hamburg needs --data; docs/method/inverse.md says where its files are")
    case = hamburg(given.data) if given.case == "hamburg" else MADE[given.case]()
    root, rows = given.out / given.case, []
    for draw, readings in zip(given.draws, case.readings(given.draws), strict=True):
        if "network" in given.methods:
            settings = {"seed": draw, "steps": given.steps, "reference.cells": 200, "report": False}
            run = solved(Problem(**case.problem(readings)), root / str(draw), **settings)
            found = Fitted(case.name, **run.metrics["functions"][case.name])
            rows.append({"method": "network", "draw": draw, **scores(case, found)})
            rows[-1]["seconds"] = run.metrics["cpu_seconds"]
            rows[-1]["trusted"] = run.metrics["diagnostics"]["verdict"]["trusted"]
        if "finite_volumes" in given.methods:
            start, found = time.process_time(), rival.fit(case, readings, given.cells)
            row = scores(case, found) | {"seconds": time.process_time() - start}
            rows.append({"method": "finite_volumes", "draw": draw, **row})
    frame = pd.DataFrame(rows)
    groups = frame.drop(columns=["draw", "trusted"], errors="ignore").groupby("method")
    summary = groups.median().assign(worst=groups["error"].max(), held=groups["held"].mean())
    tables = [
        Table("draws", "The band holds the truth at the share `held` of the points.", frame),
        Table("summary", "Medians over the draws, but the mean of `held`.", summary.reset_index()),
    ]
    for table in tables:
        table.write(root)
    console.print(*tables)
    return True


def scores(case: Case, found: Fitted) -> dict[str, float]:
    """The error is relative L2. For real readings it is the RMS over the truth's range."""
    s, truth = torch.tensor(case.scored), case.truth(case.scored)
    values, low, high = (curve(s).numpy() for curve in (found, *found.band))
    rms, slack = float(np.sqrt(np.mean((values - truth) ** 2))), 1e-4 * np.ptp(truth)
    size = np.sqrt(np.mean(truth**2)) if case.measured is None else np.ptp(truth)
    return {
        "error": float(rms / size),
        "held": float(np.mean((low - slack <= truth) & (truth <= high + slack))),
        "half-width over RMS": float(np.mean(high - low) / 2 / rms),
        "highest at": float(found.columns["argument"][np.argmax(found.columns["value"])]),
    }


if __name__ == "__main__":
    sys.exit(main())
