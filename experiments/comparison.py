"""The four methods on each 1D case, with the paper's figures beside ours."""

import sys

import pandas as pd

from experiments.published import published
from experiments.study import Study
from wepinns.reports.run_tables import NORMS
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def tables(sweep: Sweep) -> list[Table]:
    rows = []
    for run in sweep.runs:
        methods = [method.metrics for method in (run, *run.baselines)]
        for variable in methods[0]["errors"] or [""]:
            for method in methods:
                problem, model = method["problem"], method["model"]
                row = {"problem": problem, "variable": variable, "model": model}
                for norm, heading in NORMS.items():
                    row[heading] = method["errors"].get(variable, {}).get(norm)
                    row[f"{heading} paper"] = published(problem, variable, norm, model)
                rows.append(row | {"status": method["status"]})
    table = Table("comparison", "Relative errors, mean over the report times.", pd.DataFrame(rows))
    table.mark_best(list(NORMS.values()), within=["problem", "variable"])
    return [table]


STUDY = Study("comparison", tables)

if __name__ == "__main__":
    sys.exit(STUDY.main())
