"""The manual's tables."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

import wepinns
from experiments.published import published
from experiments.results import answers, families
from experiments.results.runs import Runs
from wepinns.reports.table import Table
from wepinns.results.folder import Record, RunFolder


def every(runs: Runs) -> dict[str, Table]:
    """Those for which there are runs."""
    paper = list(_beside_paper(runs))
    rows = {
        "problems": [_row(run) for run in sorted(runs.defaults.values(), key=_kind)],
        "paper": paper,
        "headlines": list(_headlines(runs)),
        "answers": [
            {"Problem": name, "Measure": measure, "Result": ours, "It should be": right}
            for name, measures in answers.MEASURES.items()
            if name in runs.defaults
            for measure, ours, right in measures(wepinns.load(runs.defaults[name].path))
        ],
        "members": [families.costs(run) for run in one_dimensional_families(runs)],
    }
    return {
        name: Table(name, "", pd.DataFrame(some), digits=4 if name == "answers" else 2)
        for name, some in rows.items()
        if some
    }


def one_dimensional_families(runs: Runs) -> list[RunFolder]:
    return [run for run in runs.defaults.values() if _kind(run) == "1D, family"]


def _kind(run: RunFolder) -> str:
    metrics = run.metrics
    words = {
        "steady": "times" not in metrics["evaluation"],
        "body": "forces" in metrics,
        "family": "family" in metrics,
    }
    return ", ".join([f"{run.config['shape']['dim']}D", *(word for word in words if words[word])])


def _row(run: RunFolder) -> Record:
    metrics = run.metrics
    against = metrics["evaluation"].get("check", metrics["evaluation"])
    distances = against.get("distance") or against["worst_error"]
    if family := metrics.get("family"):
        at_end = [member["errors_at_end"] for member in family["members"]]
        distances = {name: max(one[name]["l1"] for one in at_end) for name in distances}
    worst = max(distances, key=lambda name: distances[name] or 0)
    return {
        "Problem": metrics["problem"],
        "Kind": _kind(run),
        "Model": metrics["model"] + ", then wepinn" * ("handed_over" in metrics),
        "Estimate": _rounded(max(metrics["diagnostics"]["estimated_error"].values())),
        "Distance": _rounded(distances[worst]),
        "In": worst,
        "The reference's error": _rounded(against.get("reference_error", {}).get(worst))
        or ("exact" if "exact" in against["reference"] else ""),
        "Seconds": _seconds(metrics["cpu_seconds"]),
        "Warns": "" if metrics["diagnostics"]["verdict"]["trusted"] else "yes",
    }


def _beside_paper(runs: Runs) -> Iterator[Record]:
    planar = {name: run for name, run in runs.defaults.items() if "first_order" in _scores(run)}
    for name, run in (runs.published | planar).items():
        rough = _scores(run).get("first_order", {}).get("errors", {})
        for variable, norms in run.metrics["errors"].items():
            if math.isnan(theirs := published(name, variable, "l1")):
                continue
            yield {
                "Problem": name,
                "Variable": variable,
                "L1": _rounded(norms["l1"]),
                "Against Godunov": _rounded(rough.get(variable, {}).get("l1")),
                "The paper's L1": _rounded(theirs),
                "L2": _rounded(norms["l2"]),
                "The paper's L2": _rounded(published(name, variable, "l2")),
            }


def _headlines(runs: Runs) -> Iterator[Record]:
    for name, single in runs.published.items():
        variable, row = next(iter(single.metrics["errors"])), {"Problem": name}
        for metrics in (runs.defaults[name].metrics, single.metrics):
            error, seconds = metrics["errors"][variable]["l1"], metrics["cpu_seconds"]
            row[metrics["model"]] = f"{_rounded(error)} in {_seconds(seconds)} s"
        yield row | {"the paper": _rounded(published(name, variable, "l1"))}


def _scores(run: RunFolder) -> Record:
    return dict(run.metrics["evaluation"])


def _rounded(error: float | None) -> str:
    if error is None or math.isnan(error):
        return ""
    return np.format_float_scientific(error, 1, unique=False, exp_digits=1)


def _seconds(seconds: float) -> str:
    return f"{seconds:.{int(seconds < 10)}f}"
