"""Architectures side by side: each one's error and training time on the same problems."""

import sys

import pandas as pd

from experiments.study import Study, finished
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def tables(sweep: Sweep) -> list[Table]:
    jobs = []
    for run in finished(sweep):
        metrics = run.metrics
        errors = metrics["evaluation"]["errors_after_start"].values()
        jobs.append(
            {
                "problem": metrics["problem"],
                "network": run.config["choices"]["network"],
                "error": pd.Series([norms["l1"] for norms in errors], dtype=float).max(),
                "seconds": metrics["train_seconds"],
                "optimizer": metrics["optimizer"],
            }
        )
    rows = [
        {
            "problem": problem,
            "network": network,
            "seeds": len(seeds),
            "L1": seeds["error"].median(),
            "training s": round(seeds["seconds"].median()),
            "optimizer": ", ".join(seeds["optimizer"].unique()),
        }
        for (problem, network), seeds in pd.DataFrame(jobs).groupby(
            ["problem", "network"], sort=False
        )
    ]
    caption = "Medians over seeds. L1 is the worst variable's, at the report times after the start."
    table = Table("networks", caption, pd.DataFrame(rows))
    table.mark_best(["L1"], within=["problem"])
    return [table]


STUDY = Study("networks", tables)

if __name__ == "__main__":
    sys.exit(STUDY.main())
