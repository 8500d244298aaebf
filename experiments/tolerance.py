"""What a tolerance buys over the 1D gallery: the true error, the estimate and the time."""

import sys

import pandas as pd

from experiments.study import Study, finished
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def tables(sweep: Sweep) -> list[Table]:
    rows = []
    for run in finished(sweep):
        metrics = run.metrics
        final = metrics["evaluation"]["errors_by_time"][-1]
        rows.append(
            {
                "problem": metrics["problem"],
                "tolerance": run.config["tolerance"],
                "true": pd.Series([norms["l1"] for norms in final.values()], dtype=float).max(),
                "estimate": max(metrics["diagnostics"]["estimated_error"].values()),
                "said to be met": metrics["tolerance_met"],
                "training s": metrics["train_seconds"],
            }
        )
    runs = pd.DataFrame(rows)
    counts = {
        "runs": 1,
        "with a reference": runs["true"].notna(),
        "truly within it": runs["true"] <= runs["tolerance"],
        "said to be met": runs["said to be met"],
        "estimate within 3 times": (runs["estimate"] / runs["true"]).between(1 / 3, 3),
        "training s": runs["training s"],
    }
    totals = pd.DataFrame(counts).groupby(runs["tolerance"]).sum().reset_index()
    return [
        Table("tolerance", "Relative L1 errors of the worst variable at the end.", runs),
        Table("totals", "Counts of runs, and their whole time.", totals),
    ]


STUDY = Study("tolerance", tables)

if __name__ == "__main__":
    sys.exit(STUDY.main())
