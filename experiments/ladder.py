"""From the printed algorithm to the paper's errors, one change at a time."""

import sys

import pandas as pd

from experiments.ablation import named
from experiments.published import published
from experiments.study import Study, finished
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table

CHANGES = {
    "a lattice": "sampler=lattice sampler.space=64",
    "the direct ansatz": "network.ansatz=direct",
    "the adaptive rule": "quadrature.rounds=5 quad=2",
    "SOAP": "optimizer=soap",
    "the L1 penalty": "penalty=roots",
}
_NEWTON = (
    "optimizer=gauss_newton optimizer.lr=0.3 steps=300 "  # Its steps are dear; a full one diverges.
    "sampler=lattice sampler.follow=0 "  # It needs a lattice.
    "model.weights.tvd=0"  # It has no equations for the printed TV term.
)


def _variants() -> dict[str, str]:
    """Each rung adds a change to the one before. Then each change is taken from the last."""
    names, changes = list(CHANGES), list(CHANGES.values())
    variants = {"as printed": ""}
    variants |= {f"and {name}": " ".join(changes[: n + 1]) for n, name in enumerate(names)}
    for name in names[:-1]:
        variants[f"all but {name}"] = " ".join(CHANGES[other] for other in names if other != name)
    variants["Gauss-Newton"] = _NEWTON
    variants["Gauss-Newton and the direct ansatz"] = f"{_NEWTON} {CHANGES['the direct ansatz']}"
    return variants


VARIANTS = _variants()


def tables(sweep: Sweep) -> list[Table]:
    rows: dict[str, dict[str, float]] = {}
    paper = {}
    for run in finished(sweep):
        problem = run.metrics["problem"]
        for name, norms in run.metrics["errors"].items():
            rows.setdefault(run.config["variant"], {})[f"{problem} {name}"] = norms["l1"]
            paper[f"{problem} {name}"] = published(problem, name, "l1")
    frame = pd.DataFrame.from_dict({**rows, "the paper": paper}, orient="index")
    return [Table("ladder", "Relative L1 errors.", frame.reset_index(names="variant"))]


STUDY = Study("ladder", tables, variants=named(VARIANTS))

if __name__ == "__main__":
    sys.exit(STUDY.main())
