"""The tables of one run."""

import pandas as pd

from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED, Record, RunFolder
from wepinns.settings import flatten

NORMS = {"l1": "L1", "l2": "L2", "linf": "Linf"}


def error_table(folder: RunFolder, metrics: Record) -> Table:
    """The run's errors, and beside them its baselines'."""
    methods = [metrics, *(baseline.metrics for baseline in folder.baselines)]
    evaluation, rows = metrics["evaluation"], []
    times = ", ".join(f"{t:.12g}" for t in evaluation.get("times", ()))
    for variable in metrics["errors"]:
        for method in methods:
            norms = method["errors"].get(variable, {})
            label = method["model"] + (
                "" if method["status"] == FINISHED else f" ({method['status']})"
            )
            rows.append({"variable": variable, "model": label})
            rows[-1] |= {heading: norms.get(norm) for norm, heading in NORMS.items()}
            if estimates := method["diagnostics"].get("estimated_error"):
                rows[-1]["L1 at the end, estimated" if times else "L1, estimated"] = estimates[
                    variable
                ]
    when = f", mean over t = {times}" if times else " of the steady flow"
    caption = f"Relative errors{when}. Reference: {evaluation['reference']}."
    if "family" in metrics:
        caption += " Errors are the median over members, and estimates those of the worst."
    elif metrics.get("parameters"):
        caption += " It has the fitted values, so this is the network's error and not the fit's."
    if own := [error for error in evaluation.get("reference_error", {}).values() if error]:
        caption += f" By two grids, its own L1 error is up to {max(own):.1e}."
    if check := evaluation.get("check"):
        caption += _of_check(check, len(methods) > 1)
    for name, gone in evaluation.get("vanished", {}).items():
        caption += (
            f" At t = {', '.join(f'{t:.12g}' for t in gone)} the reference's {name} has all but "
            "vanished, so the error is relative to its size over the whole run."
        )
    table = Table("errors", caption, pd.DataFrame(rows))
    table.mark_best(list(NORMS.values()), within=["variable"])
    return table


def _of_check(check: Record, has_baselines: bool) -> str:
    distances = [distance for distance in check["distance"].values() if distance is not None]
    if not (check["reference_error"] and distances):
        return f" Check: {check['reference']}."
    return (
        f" As a check, {check['reference']}, lies within {max(distances):.1e} of it, and within "
        f"{max(check['reference_error'].values()):.1e} of its own half grid."
    ) + " Baselines are measured against their own references." * has_baselines


def further_error_tables(metrics: Record) -> list[Table]:
    """What some 2D and 3D runs add: errors near bodies, a second reference, and asymmetry."""
    evaluation, tables = metrics["evaluation"], []
    if near := evaluation.get("near_bodies"):
        caption = "Relative errors near the bodies: within its own size of each."
        tables.append(Table("errors_near_bodies", caption, _by_variable(near["errors"])))
    if other := evaluation.get("first_order"):
        frame = _by_variable(other["errors"])
        tables.append(Table("errors_first_order", f"Against {other['reference']}.", frame))
    if asymmetry := evaluation.get("asymmetry"):
        caption = "Relative L1 distance from the solution's own mean over directions, at the end."
        tables.append(Table("asymmetry", caption, pd.DataFrame([asymmetry])))
    return tables


def _by_variable(errors: Record) -> pd.DataFrame:
    return pd.DataFrame(errors).T.rename(columns=NORMS).reset_index(names="variable")


def error_by_time_tables(metrics: Record) -> list[Table]:
    if "times" not in (evaluation := metrics["evaluation"]):
        return []
    labelled = {
        **{
            f"{t:.12g}": e
            for t, e in zip(evaluation["times"], evaluation["errors_by_time"], strict=True)
        },
        "report times after the start": evaluation["errors_after_start"],
        "all stored times after the start": evaluation.get("errors_over_all_frames"),
    }
    rows = [
        {"t": label} | {name: norms["l1"] for name, norms in errors.items()}
        for label, errors in labelled.items()
        if errors
    ]
    return [Table("errors_by_time", "Relative L1 error by time.", pd.DataFrame(rows))]


def diagnostics_table(metrics: Record) -> Table:
    diagnostics = {k: v for k, v in metrics["diagnostics"].items() if k not in ("verdict", "times")}
    rows = [
        (f"{name}, largest over time", max(filter(None, value), default=0.0))
        if isinstance(value, list)
        else (name, value)
        for name, value in flatten(diagnostics).items()
    ]
    caption = "Measured on a fresh partition, with no reference."
    if "sampling_residual_estimates" in diagnostics:
        caption += (
            " The sampling residuals are estimates from below. The theorem covers scalar laws "
            "only, and its constant is unknown."
        )
    return Table("diagnostics", caption, pd.DataFrame(rows, columns=["quantity", "value"]))
