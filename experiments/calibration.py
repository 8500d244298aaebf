"""The estimated error against the true one, on spoiled runs and on sound ones.

The sound runs are those of the gallery, accuracy and dimensions studies. They are read from beside
this study's folder, so run those first.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.ablation import named
from experiments.study import Study
from wepinns.reports.page import Picture, panels
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED, find_runs
from wepinns.results.verdict import LIMIT

VARIANTS = {
    "too few steps": "steps=110",
    "one window": "strategy=one_window",
    "no entropy or TV term": "model.weights.entropy=0 model.weights.tvd=0",
}
SOUND = ("gallery", "accuracy", "dimensions", "dimensions_reduced")
FITTED = ("sod", "closed_tube", "slosh", "shu_osher", "blast_waves", "burgers_modes", "advect_long")
"""The problems on which the estimate's constants were chosen."""


def estimates(sweep: Sweep) -> pd.DataFrame:
    """A row for each variable of each run."""
    rows = []
    others = [run for name in SOUND for run in find_runs(sweep.root.parent / name)]
    for run in (run for run in [*sweep.runs, *others] if run.status == FINISHED):
        metrics, config = run.metrics, run.config
        evaluation, diagnostics = metrics["evaluation"], metrics["diagnostics"]
        group = "fitted" if metrics["problem"] in FITTED else "held out"
        shared = {
            "problems": f"{group}, {'1D' if config['shape']['dim'] == 1 else '2D and 3D'}",
            "run": str(run.path),
            "problem": metrics["problem"],
            "variant": config.get("variant", "sound"),
            "worst": max(evaluation["worst_error"].values()),
            "trusted": diagnostics["verdict"]["trusted"],
        }
        for name, errors in evaluation["errors_by_time"][-1].items():
            estimate = diagnostics["estimated_error"][name]
            rows.append(shared | {"variable": name, "true": errors["l1"], "estimate": estimate})
    frame = pd.DataFrame(rows)
    frame["low"] = frame["estimate"] < frame["true"] / 3
    frame["high"] = frame["estimate"] > 3 * frame["true"]
    return frame


def tables(sweep: Sweep) -> list[Table]:
    frame, rows = estimates(sweep), []
    for problems, group in frame.groupby("problems"):
        runs = group.groupby("run")[["low", "high", "worst", "trusted"]].max()
        trusted, wrong = runs["trusted"].astype(bool), runs["worst"] > LIMIT
        rows.append(
            {
                "problems": problems,
                "runs": len(runs),
                "estimates": len(group),
                "runs under a third": int(runs["low"].sum()),
                "runs over three times": int(runs["high"].sum()),
                "wrong": int(wrong.sum()),
                "wrong, yet trusted": int((wrong & trusted).sum()),
                "right, yet warned of": int((~wrong & ~trusted).sum()),
            }
        )
    caption = f"A run counts if any variable does. It is wrong if one is ever {LIMIT:.0%} off."
    columns = ["problem", "variant", "variable", "true", "estimate"]
    misses = frame[frame["low"] | frame["high"]][columns]
    return [
        Table("calibration", caption, pd.DataFrame(rows)),
        Table("misses", "The estimates outside the band.", misses.reset_index(drop=True)),
    ]


def pictures(sweep: Sweep) -> Iterator[Picture]:
    frame = estimates(sweep)
    groups, true = frame.groupby("problems"), np.geomspace(1e-6, 3, 200)
    figure, (axes,) = panels(1, len(groups), 3.5, 3.6)
    for ax, (problems, group) in zip(axes, groups, strict=True):
        ax.fill_between(true, true / 3, 3 * true, color="0.92", label="target")
        ax.plot(true, true, "k", lw=0.6)
        for variant in ("sound", *VARIANTS):
            shown = group[group["variant"] == variant]
            ax.loglog(shown["true"], shown["estimate"], "o", ms=3.5, alpha=0.75, label=variant)
        ax.set(title=problems, xlabel="true error", xlim=(1e-6, 3), ylim=(1e-6, 30))
    axes[0].set_ylabel("estimated error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    yield Picture("calibration", "Each variable's relative L1 error at the end.", figure)


STUDY = Study("calibration", tables, pictures, named(VARIANTS))

if __name__ == "__main__":
    sys.exit(STUDY.main())
