"""The default recipe's errors over seeds, beside the paper's."""

import sys

import pandas as pd
import xarray

from experiments.published import published
from experiments.study import Study, finished
from wepinns.reports.run import read_fields
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def overshoot(fields: xarray.Dataset, name: str) -> float:
    """How far a variable leaves the reference's range at any stored time, in percent of it."""
    ours, exact = fields[name], fields[f"{name}_reference"]
    beyond = max(ours.max() - exact.max(), exact.min() - ours.min())
    return 100 * max(0.0, float(beyond / (exact.max() - exact.min())))


def tables(sweep: Sweep) -> list[Table]:
    jobs = []
    for run in finished(sweep):
        metrics, fields = run.metrics, read_fields(run)
        for name, errors in metrics["errors"].items():
            jobs.append({"problem": metrics["problem"], "variable": name, **errors})
            jobs[-1]["overshoot"] = round(overshoot(fields, name), 2)
            for key in ("errors_after_start", "errors_over_all_frames"):
                jobs[-1][key] = metrics["evaluation"][key][name]["l1"]
    rows = [
        {
            "problem": problem,
            "variable": name,
            "seeds": len(seeds),
            "L1": seeds["l1"].median(),
            "L1 worst": seeds["l1"].max(),
            "L1 paper": published(problem, name, "l1"),
            "L2": seeds["l2"].median(),
            "L2 paper": published(problem, name, "l2"),
            "L1 at later report times": seeds["errors_after_start"].median(),
            "L1 at 80 times": seeds["errors_over_all_frames"].median(),
            "worst overshoot %": seeds["overshoot"].max(),
        }
        for (problem, name), seeds in pd.DataFrame(jobs).groupby(
            ["problem", "variable"], sort=False
        )
    ]
    return [Table("accuracy", "Relative errors: medians over seeds.", pd.DataFrame(rows))]


STUDY = Study("accuracy", tables)

if __name__ == "__main__":
    sys.exit(STUDY.main())
