"""The benchmark's tables and its plot."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from experiments.published import published
from wepinns.reports.page import Picture, panels
from wepinns.reports.table import Table
from wepinns.results.folder import Record

Results = Mapping[str, Mapping[str, Record]]
"""Each case's measurement of each method."""


def tables(results: Results) -> list[Table]:
    rows = []
    for case, methods in results.items():
        for method, result in methods.items():
            row = {"case": case, "method": method, "steps": result["steps"]}
            row["step ms"] = result["step_ms"]
            if result["errors"]:
                row |= {"L1": result["errors"][-1], "solving s": round(result["seconds"][-1])}
                row["whole s"] = round(result.get("whole_seconds", 0)) or None
            if method in ("paper", "DeepXDE") and "fast" in methods:
                reached = seconds_to(methods["fast"], result["errors"][-1])
                row["fast is sooner by"] = result["seconds"][-1] / reached
            row["million points s"] = result["query_seconds"]
            rows.append(row | {"peak MB": result["peak_mb"]})
    caption = (
        "L1 is the final relative error of the first variable. `fast is sooner by` divides a "
        "method's training time by the time at which the fast recipe first had its final error. "
        "`10x volumes` is the bare loop with ten times the cells."
    )
    return [Table("bench", caption, pd.DataFrame(rows, dtype=object))]


def seconds_to(result: Record, error: float) -> float:
    curve = zip(result["seconds"], result["errors"], strict=True)
    return next((seconds for seconds, reached in curve if reached <= error), math.nan)


def pictures(results: Results) -> Iterator[Picture]:
    columns = min(3, len(results))
    figure, axes = panels(math.ceil(len(results) / columns), columns, 3.2, 2.4)
    colours = {method: None for methods in results.values() for method in methods}
    legend = {}
    for ax, (case, methods) in zip(axes.flat, results.items(), strict=False):
        for method, result in methods.items():
            if result["errors"]:
                share, style = result["share"], f"-oC{list(colours).index(method)}"
                label = method if share == 1 else f"{method}, {100 * share:g}% of its budget"
                (legend[label],) = ax.loglog(
                    result["seconds"], result["errors"], style, markevery=[-1]
                )
        if target := published(case, "rho" if case == "sod" else "u", "l1"):
            legend["published error"] = ax.axhline(target, color="k", ls=":", lw=1)
        ax.set(title=case, xlabel="seconds", ylabel="relative L1 error")
    for ax in axes.flat[len(results) :]:
        ax.set_axis_off()
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6)
    yield Picture("error_time", "The error against the time spent solving.", figure)
