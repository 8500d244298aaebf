"""Quadrature against depth and width: loss, error, and training and inference time."""

import sys
from collections.abc import Iterator

import pandas as pd

from experiments.loss_error import TIMES, draw_slopes
from experiments.study import Study
from wepinns.reports.page import Picture, panels
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED

_MEASURES = ["loss", *(f"L1 at {t}" for t in TIMES), "train_seconds", "infer_seconds"]


def tables(sweep: Sweep) -> list[Table]:
    jobs = _jobs(sweep)
    medians = [
        {"setting": f"{key} {value}", **rows[_MEASURES].median()}
        for key in ("quad", "depth", "width")
        for value, rows in jobs.groupby(key)
    ]
    return [
        Table("medians", "Medians over the finished jobs with a setting.", pd.DataFrame(medians)),
        Table("parametric", "Every job. One that failed has no figures.", jobs),
    ]


def pictures(sweep: Sweep) -> Iterator[Picture]:
    jobs = _jobs(sweep).dropna()
    colours = {quad: f"C{index}" for index, quad in enumerate(jobs["quad"].unique())}
    markers = dict(zip(jobs["depth"].unique(), "os^vDP*X", strict=False))
    for sampler, sampled in jobs.groupby("sampler"):
        figure, axes = panels(sampled["width"].nunique(), len(TIMES), 4.4, 2.8)
        for row, (width, wide) in zip(axes, sampled.groupby("width"), strict=True):
            for ax, t in zip(row, TIMES, strict=True):
                for (quad, depth), job in wide.groupby(["quad", "depth"]):
                    style = colours[quad] + markers.get(depth, ".")
                    ax.loglog(job["loss"], job[f"L1 at {t}"], style, label=f"Q {quad}, L {depth}")
                draw_slopes(ax, wide["loss"], wide[f"L1 at {t}"])
                ax.set(title=f"width {width}, t = {t}", xlabel="loss", ylabel="relative L1 error")
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
        caption = f"The {sampler} partition, by quadrature Q and depth L."
        yield Picture(f"parametric_{sampler}", caption, figure)


def _jobs(sweep: Sweep) -> pd.DataFrame:
    rows = []
    for run in sweep.runs:
        config, metrics = run.config, run.metrics
        row = {"sampler": config["choices"]["sampler"], "quad": config["quad"]}
        row |= {key: config["network"][key] for key in ("depth", "width")} | {"status": run.status}
        if run.status == FINISHED:
            later = zip(TIMES, metrics["evaluation"]["errors_by_time"][1:], strict=False)
            known = metrics | {f"L1 at {t}": next(iter(e.values()))["l1"] for t, e in later}
            row |= {key: known[key] for key in _MEASURES}
        rows.append(row)
    return pd.DataFrame(rows)


STUDY = Study("parametric", tables, pictures)

if __name__ == "__main__":
    sys.exit(STUDY.main())
