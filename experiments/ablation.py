"""The fast recipe with one thing changed: a loss term, the sampler, the rule or an ingredient."""

import sys

import pandas as pd

from experiments.study import Study
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table

_AS_MANY_CELLS = "sampler.space=24 sampler.time=6"
VARIANTS = {
    "default": "",
    "no conservation term": "model.weights.conservation=0",
    "no entropy term": "model.weights.entropy=0",
    "no TV term": "model.weights.tvd=0",
    "no entropy or TV term": "model.weights.entropy=0 model.weights.tvd=0",
    "one entropy": "model.kappas=0",
    "one entropy and no TV term": "model.kappas=0 model.weights.tvd=0",
    "TV growth for the one-sided term": "variation=growth",
    "multiscale boxes with as many faces": "sampler=multiscale sampler.volumes=80",
    "Cartesian partition": f"sampler=cartesian {_AS_MANY_CELLS}",
    "random partition": f"sampler=random {_AS_MANY_CELLS}",
    "Lobatto rule": "quadrature=lobatto",
    "midpoint rule": "quadrature=midpoint",
    "Monte Carlo rule": "quadrature=monte_carlo",
    "8 Gauss nodes and no refinement": "quadrature.rounds=0 quad=8",
    "squared penalty": "penalty=squares",
    "no annealing": "penalty.first_epsilon=0.001",
    "Adam": "optimizer=adam",
    "linear ansatz": "network.ansatz=linear",
    "no jump features": "network.jump_features=false",
    "no skip connections": "network.skips=false",
    "PyTorch initialisation": "network.init=pytorch",
    "no clamp": "network.clamp=false",
}


def named(variants: dict[str, str]) -> list[list[str]]:
    return [[f"+variant='{name}'", *overrides.split()] for name, overrides in variants.items()]


def tables(sweep: Sweep) -> list[Table]:
    jobs = sweep.frame.assign(variant=[run.config["variant"] for run in sweep.runs])
    medians = jobs.groupby(["variant", "problem"], sort=False)["l1"].median().unstack(sort=False)
    caption = "Relative L1 error of the first variable, median over seeds. A failure is blank."
    return [Table("ablation", caption, pd.DataFrame(medians).reset_index())]


STUDY = Study("ablation", tables, variants=named(VARIANTS))

if __name__ == "__main__":
    sys.exit(STUDY.main())
