"""The tables of the forces on bodies."""

import math

import pandas as pd

from wepinns.reports.table import Table
from wepinns.results.folder import Record
from wepinns.results.forces import MEASURES


def force_tables(metrics: Record) -> list[Table]:
    if not (forces := metrics.get("forces")):
        return []
    caption = "The pressure's force on the wetted outline"
    caption += ", at the end" * ("times" in metrics["evaluation"])
    caption += ", of the member in the middle." if "family" in metrics else "."
    scales = [
        f"a length of {force['length']:.6g} and about ({_point(force)}) for {name}"
        for name, force in forces.items()
        if "length" in force
    ]
    if scales:
        caption += (
            " Lift, drag and the nose-up moment are coefficients of the pressure less the free "
            f"stream's, on {', and on '.join(scales)}."
        )
    return [Table("forces", caption, pd.DataFrame(_rows(forces, metrics["model"])), digits=4)]


def member_force_tables(metrics: Record) -> list[Table]:
    rows = [
        {f"parameter {name}": value for name, value in member["values"].items()} | row
        for member in metrics.get("family", {}).get("members", ())
        for row in _rows(member.get("forces", {}), metrics["model"])
    ]
    caption = "The forces of each member that was tried, with coefficients on its own length."
    return [Table("member_forces", caption, pd.DataFrame(rows), digits=4)] if rows else []


def _rows(forces: Record, model: str) -> list[Record]:
    return [
        {"body": name, "model": label} | {key: found[key] for key in MEASURES if key in found}
        for name, force in forces.items()
        for label, found in ((model, force), ("reference", force.get("reference")))
        if found
    ]


def _point(force: Record) -> str:
    """Rounding errors are left out."""
    digits = 5 - math.floor(math.log10(force["length"]))
    return ", ".join(f"{round(at, digits) + 0:.12g}" for at in force["about"].values())
