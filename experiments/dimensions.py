"""The 2D and 3D problems: errors against both references, drift, symmetry, and a map of each."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from experiments.published import published
from experiments.study import Study, finished
from wepinns.reports.field_figures import draw_map, middle, variables
from wepinns.reports.page import Picture, panels, plain
from wepinns.reports.run import read_fields
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def tables(sweep: Sweep) -> list[Table]:
    errors, runs = [], []
    for metrics in (run.metrics for run in finished(sweep)):
        problem, evaluation = metrics["problem"], metrics["evaluation"]
        first_order = evaluation.get("first_order", {}).get("errors", {})
        errors += [
            {
                "problem": problem,
                "variable": name,
                "L1": norms["l1"],
                "L1 against first order": first_order.get(name, {}).get("l1"),
                "L1 paper": published(problem, name, "l1"),
                "L1 at the end": evaluation["errors_by_time"][-1][name]["l1"],
                "estimate": metrics["diagnostics"]["estimated_error"][name],
                "asymmetry": evaluation.get("asymmetry", {}).get(name),
            }
            for name, norms in metrics["errors"].items()
        ]
        drift = metrics["diagnostics"]["drift"]
        runs.append({"problem": problem, "reference": evaluation["reference"]})
        runs[-1] |= {"mass drift": next(iter(drift.values())), "energy drift": drift.get("E")}
        runs[-1]["verdict"] = "trusted" if metrics["diagnostics"]["verdict"]["trusted"] else "warns"
    return [
        Table("dimensions", "Relative errors at the report times.", pd.DataFrame(errors)),
        Table("drifts", "The most that a total strays, as a share of it.", pd.DataFrame(runs)),
    ]


def pictures(sweep: Sweep) -> Iterator[Picture]:
    runs = finished(sweep)
    figure, axes = panels(2, len(runs), 3.0, 2.5)
    for column, run in zip(axes.T, runs, strict=True):
        fields = read_fields(run).isel(t=-1)
        fields = middle(fields, "z") if "z" in fields.dims else fields
        name = variables(fields)[0]
        maps = {fields.attrs["problem"]: fields[name], "reference": fields[f"{name}_reference"]}
        colours = Normalize(*np.quantile(maps["reference"], [0, 1]))
        for ax, (title, values) in zip(column, maps.items(), strict=True):
            draw_map(ax, values, colours)
            ax.set_title(plain(f"{title}: {name}"))
    yield Picture(
        "dimensions", "The first variable at the end; in 3D, on the middle plane.", figure
    )


STUDY = Study("dimensions", tables, pictures)

if __name__ == "__main__":
    sys.exit(STUDY.main())
