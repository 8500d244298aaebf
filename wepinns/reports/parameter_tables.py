"""The tables of a run with unknowns, and of a family."""

import pandas as pd

from wepinns.reports.table import Table
from wepinns.results.folder import Record


def parameter_tables(metrics: Record) -> list[Table]:
    """What was fitted, or how wrong the family is."""
    if found := metrics.get("parameters"):
        rows = [
            {"unknown": name} | {key: f"{value:.5g}" for key, value in entry.items()}
            for name, entry in found.items()
        ]
        caption = (
            "Fitted values, with 95% intervals that allow for the noise and the solver's error."
        )
        return [Table("parameters", caption, pd.DataFrame(rows))]
    if not (family := metrics.get("family")):
        return []
    rows = [
        {"variable": name, "median L1": norms["l1"], "worst L1": family["worst"][name]["l1"]}
        for name, norms in family["median"].items()
    ]
    corners = sum(member["corner"] for member in family["members"])
    caption = (
        f"Relative errors of members that training never drew: the median of "
        f"{len(family['members']) - corners}, and the worst of those and {corners} corners."
    )
    return [Table("family", caption, pd.DataFrame(rows))]


def member_tables(metrics: Record) -> list[Table]:
    if not (family := metrics.get("family")):
        return []
    name = next(iter(family["median"]))
    rows = [
        member["values"]
        | {
            f"L1 of {name}": member["errors"][name]["l1"],
            "at the end": member["errors_at_end"][name]["l1"],
            "at the end, estimated": member["estimated_error"][name],
            "is trusted": member["trusted"],
        }
        for member in family["members"]
    ]
    frame = pd.DataFrame(rows)
    if "times" not in metrics["evaluation"]:
        frame = frame.drop(columns="at the end")
        frame = frame.rename(columns={"at the end, estimated": "L1, estimated"})
    return [Table("members", "Each member that was tried, with the corners last.", frame)]
