"""A job's own row in the summary.csv of its sweep, at a cost that does not grow with the sweep."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from wepinns.console import complaints
from wepinns.reports.sweep import is_new, job_row, summary_lock
from wepinns.reports.table import Table
from wepinns.results.folder import RunFolder
from wepinns.storage import write_text


@contextmanager
def listing(run: RunFolder, root: Path | None) -> Iterator[None]:
    """Add the row when the block ends. The caller holds the run's lock, so no other lists it."""
    is_first = is_new(run)
    try:
        yield
    finally:
        if root and run.path != root:
            try:
                _add_row(run, root, is_first)
            except (OSError, csv.Error) as error:
                complaints.print(f"Warning: summary.csv lacks {run.path} for now: {error}")


def _add_row(run: RunFolder, root: Path, is_first: bool) -> None:
    """The file is written anew only for a new column, or for a job that had a row."""
    text = Table("row", "", pd.DataFrame([job_row(run, root)], dtype=object)).csv()
    (row,), path = csv.DictReader(io.StringIO(text)), root / "summary.csv"
    with (
        summary_lock(root),
        path.open("a+", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.seek(0)
        rows = csv.DictReader(file)
        columns = list(rows.fieldnames or [])
        if is_first and row.keys() <= set(columns):
            file.seek(0, io.SEEK_END)
            file.write(_lines(columns, [row]))
            return
        others = [other for other in rows if other.get("job") != row["job"]]
        file.close()  # Windows cannot replace an open file.
        columns = list(dict.fromkeys([*columns, *row]))
        write_text(path, _lines(columns, [{name: name for name in columns}, *others, row]))


def _lines(columns: list[str], rows: list[dict[str, str]]) -> str:
    text = io.StringIO()
    csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n").writerows(rows)
    return text.getvalue()
