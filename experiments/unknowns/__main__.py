"""python -m experiments.unknowns CASE: one fit for each draw of the noise, and their summary."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import wepinns
from experiments.unknowns import rival
from experiments.unknowns.cases import (
    CASES,
    DETECTORS,
    TRAFFIC_TIMES,
    Array,
    Case,
    flume,
    traffic_truth,
)
from wepinns.console import console, exit_status
from wepinns.errors import InputError
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.command import launch
from wepinns.launch.compose import as_overrides
from wepinns.reports.page import write_page
from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED, Record, RunFolder
from wepinns.storage import write_text

_BETWEEN = np.linspace(DETECTORS[0], DETECTORS[-1], 801)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.unknowns")
    parser.add_argument("case", choices=[*CASES, "flume"])
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--draws", type=int, nargs="+", help="their numbers; each is a seed too")
    parser.add_argument("--rival", action="store_true", help="also fit through finite volumes")
    parser.add_argument("--cells", type=int, default=200, help="of those finite volumes")
    parser.add_argument("--gauges", type=Path, help="the folder of the flume's cadam_G*.csv")
    parser.add_argument("--out", type=Path, default=Path("outputs/unknowns"))
    return exit_status(partial(_study, parser.parse_intermixed_args(arguments)))


def _study(given: argparse.Namespace) -> bool:
    if given.case == "flume" and not given.gauges:
        raise InputError("the flume needs --gauges; docs/method/inverse.md says where they are")
    if given.rival and given.case in ("raissi", "flume"):
        raise InputError("the rival is set up for the tubes and the traffic")
    case = CASES.get(given.case) or Case(partial(flume, given.gauges), {"n": 0.0125}, draws=1)
    root, rows = given.out / given.case, []
    for draw in given.draws or range(case.draws):
        fields, folder = case.fields(draw) | {"name": given.case}, RunFolder(root / str(draw))
        rows.append(
            {"method": "network", "draw": draw}
            | _ours(case, fields, folder, [f"seed={draw}", *given.overrides])
        )
        if given.rival:
            rows.append(
                {"method": "finite volumes", "draw": draw}
                | _theirs(case, fields, folder, given.cells)
            )
    frame = pd.DataFrame(rows)
    groups, counted = (
        frame.drop(columns="draw").groupby("method"),
        frame.filter(regex="holds|warns"),
    )
    summary = groups.agg(
        {name: "sum" if name in counted else _median_size for name in frame.columns[2:]}
    )
    tables = [
        Table("summary", "Median sizes over the draws, and counts.", summary.reset_index()),
        Table("draws", "Errors and widths are relative to the true value.", frame),
    ]
    write_page(root / "study", given.case, tables, [], facts={"draws": frame["draw"].nunique()})
    console.print(*reversed(tables))
    return True


def _ours(case: Case, fields: Record, folder: RunFolder, overrides: list[str]) -> Record:
    path = folder.path.with_suffix(".yaml")
    if not folder.exists:
        write_text(path, yaml.safe_dump(fields, default_flow_style=None, sort_keys=False))
        start = as_overrides({"problem": str(path), "hydra.run.dir": str(folder.path)})
        launch([*start, "logger=csv", *overrides], Catalogue())
    elif folder.status != FINISHED:
        launch([f"resume={folder.path}"], Catalogue())
    metrics, solution = folder.metrics, wepinns.load(folder.path)
    row = _errors(case, solution.parameters)
    for name, truth in case.truth.items():
        low, high = (metrics["parameters"][name][end] for end in ("low", "high"))
        row |= {f"{name} width": (high - low) / truth, f"{name} holds": int(low <= truth <= high)}
    if not case.truth:
        read = np.reshape(fields["measurements"]["table"]["u"], (len(TRAFFIC_TIMES), -1))
        row["error"] = _between(lambda x: solution(x, TRAFFIC_TIMES[:, None])["u"])
        row["interpolation"] = _between(
            lambda x: np.stack([np.interp(x, DETECTORS, u) for u in read])
        )
    warns = int(not metrics["diagnostics"]["verdict"]["trusted"])
    return row | {"warns": warns, "seconds": metrics["cpu_seconds"]}


def _theirs(case: Case, fields: Record, folder: RunFolder, cells: int) -> Record:
    if not (path := folder.path / f"rival_{cells}.json").exists():
        start = time.process_time()
        if case.truth:
            row = _errors(case, rival.fit_numbers(fields, cells))
        else:
            row = {"error": _between(rival.fit_traffic(fields, cells))}
        write_text(path, json.dumps(row | {"seconds": time.process_time() - start}))
    return dict(json.loads(path.read_text()))


def _errors(case: Case, values: dict[str, float]) -> Record:
    return {f"{name} error": values[name] / truth - 1 for name, truth in case.truth.items()}


def _between(density: Callable[[Array], Array]) -> float:
    """The relative L1 error over all times, from the first detector to the last."""
    truth = traffic_truth(_BETWEEN)
    return float(np.abs(density(_BETWEEN) - truth).sum() / truth.sum())


def _median_size(column: Any) -> float:
    return float(column.abs().median())


if __name__ == "__main__":
    sys.exit(main())
