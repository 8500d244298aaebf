"""The marching solver with one of its parts taken away."""

import sys

import pandas as pd

from experiments.ablation import named
from experiments.study import Study, finished
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table

VARIANTS = {
    "default": "",
    "one window": "windows=1",
    "SOAP, with five times the steps": "optimizer=soap steps=2500",
    "no bumps": "network.bumps=0",
    "no moving fronts": "network.moving_fronts=false",
    "no fronts": "network.jump_features=false",
    "an even lattice": "sampler.follow=0",
    "no local weights": "penalty.local=0",
    "no TV term": "model.weights.tvd=0",
}


def tables(sweep: Sweep) -> list[Table]:
    rows = []
    for run in finished(sweep):
        metrics = run.metrics
        errors = next(iter(metrics["evaluation"]["errors_by_time"][-1].values()))
        rows.append({"variant": run.config["variant"], "problem": metrics["problem"]})
        rows[-1] |= {"L1": errors["l1"], "seconds": round(metrics["train_seconds"])}
    medians = pd.DataFrame(rows).groupby(["problem", "variant"], sort=False).median()
    caption = "Relative L1 error of the first variable at the end, and the time spent training."
    return [Table("marching", caption, medians.reset_index())]


STUDY = Study("marching", tables, variants=named(VARIANTS))

if __name__ == "__main__":
    sys.exit(STUDY.main())
