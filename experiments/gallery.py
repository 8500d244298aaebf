"""The gallery: each problem's error at the final time, its verdict and its picture."""

import math
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.study import Study, finished
from wepinns.reports.field_figures import variables
from wepinns.reports.page import Picture, panels, plain
from wepinns.reports.run import read_fields
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table

_COLUMNS = 4


def tables(sweep: Sweep) -> list[Table]:
    rows = []
    for metrics in (run.metrics for run in finished(sweep)):
        by_time = metrics["evaluation"]["errors_by_time"]
        name, errors = next(iter(by_time[-1].items()))
        rows.append({"problem": metrics["problem"], "variable": name, "L1": errors["l1"]})
        rows[-1] |= {
            "worst L1": max(norms["l1"] for frame in by_time for norms in frame.values()),
            "windows": len(metrics["windows"]),
            "training s": round(metrics["train_seconds"]),
        }
        rows[-1]["reference"] = metrics["evaluation"]["reference"]
        rows[-1]["verdict"] = "trusted" if metrics["diagnostics"]["verdict"]["trusted"] else "warns"
    caption = "Relative L1 error at the final time, and the worst of any variable and report time."
    return [Table("gallery", caption, pd.DataFrame(rows))]


def pictures(sweep: Sweep) -> Iterator[Picture]:
    runs = finished(sweep)
    figure, axes = panels(math.ceil(len(runs) / _COLUMNS), _COLUMNS, 2.7, 2.0)
    for ax, run in zip(axes.flat, runs, strict=False):
        fields = read_fields(run)
        name = variables(fields)[0]
        ax.plot(fields.x, fields[name][0], ":", color="grey", lw=0.8, label="start")
        exact, title, frame = fields[f"{name}_reference"].values, fields.attrs["problem"], -1
        if np.ptp(exact[-1]) < 0.01 * np.ptp(exact):  # Its waves have gone by the end.
            frame = len(exact) // 4
            title += f", t = {float(fields.t[frame]):.2g}"
        ax.plot(fields.x, exact[frame], "k", lw=2.4, alpha=0.3, label="reference")
        ax.plot(fields.x, fields[name][frame], lw=1.1, label="wepinn")
        ax.set(title=plain(title), ylabel=plain(name))
    for ax in axes.flat[len(runs) :]:
        ax.set_axis_off()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    yield Picture(
        "gallery", "The first variable against x, at the end or at the time shown.", figure
    )


STUDY = Study("gallery", tables, pictures)

if __name__ == "__main__":
    sys.exit(STUDY.main())
