"""Ten runs with one seed, which must be identical, and ten with different seeds."""

import statistics
import sys

import pandas as pd

from experiments.study import Study, finished
from wepinns.reports.run_tables import NORMS
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table


def tables(sweep: Sweep) -> list[Table]:
    runs = [run.metrics for run in finished(sweep)]
    groups = {
        "one seed": [run for run in runs if run["seed"] == runs[0]["seed"]],
        "different seeds": list({run["seed"]: run for run in runs}.values()),
    }
    rows = []
    for label, group in groups.items():
        for variable in runs[0]["errors"]:
            row = {"seeds": label, "runs": len(group), "variable": variable}
            for norm, heading in NORMS.items():
                errors = [run["errors"][variable][norm] for run in group]
                row[heading] = statistics.mean(errors)
                # Exact arithmetic, so that identical runs give exactly zero.
                row[f"{heading} deviation"] = statistics.stdev(errors) if errors[1:] else None
            rows.append(row)
    caption = "Mean and sample deviation of the relative errors."
    return [Table("repeatability", caption, pd.DataFrame(rows)), sweep.jobs_table()]


STUDY = Study("repeatability", tables)

if __name__ == "__main__":
    sys.exit(STUDY.main())
