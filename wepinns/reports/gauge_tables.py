"""The table of a run's misfits to its measurements."""

import pandas as pd

from wepinns.reports.table import Table
from wepinns.results.folder import Record, RunFolder

_HEADINGS = {
    "count": "readings",
    "rms": "RMS misfit",
    "bias": "bias",
    "l1": "relative L1",
    "rms_over_noise": "RMS / noise",
}


def gauge_tables(folder: RunFolder, metrics: Record) -> list[Table]:
    """One table, with the baselines beside the run and held-out entries last, or none."""
    if not (entries := metrics.get("measurements")):
        return []
    methods = [metrics, *(baseline.metrics for baseline in folder.baselines)]
    rows = [
        {"entry": label, "held out": "" if entry["fit"] else "yes"}
        | {"variable": variable, "model": method["model"]}
        | {
            _HEADINGS[key]: value
            for key, value in method["measurements"][label]["variables"][variable].items()
        }
        for label, entry in sorted(entries.items(), key=lambda item: not item[1]["fit"])
        for variable in entry["variables"]
        for method in methods
        if "measurements" in method
    ]
    frame = pd.DataFrame(rows)
    if all(entry["fit"] for entry in entries.values()):
        del frame["held out"]
    caption = "Misfits to the measurements: computed less measured, in the problem's units."
    if outside := [
        f"{e['left_out']:,} of {label}" for label, e in entries.items() if e["left_out"]
    ]:
        caption += f" Readings outside the domain are left out: {'; '.join(outside)}."
    table = Table("measurements", caption, frame)
    table.mark_best([_HEADINGS["rms"]], within=["entry", "variable"])
    return [table]
