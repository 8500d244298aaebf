"""A CSV table of initial data, as people and spreadsheets write it."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

from wepinns.errors import InputError
from wepinns.reading.files import read_text

MAX_ROWS = 300_000
_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


def read_table(path: Path, names: Sequence[str]) -> dict[str, list[float]]:
    """The columns with these names. Lines above the header and other columns are passed over."""
    lines = read_text(path).split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
    start, delimiter, header = _find_header(path, lines, names)
    cells: dict[str, list[tuple[int, str]]] = {name: [] for name in names}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        row = _split(line, delimiter)
        if not any(row) or _COMMENT.match(line):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {number}: {len(row)} values under {len(header)} headings; "
                "with decimal commas, separate the columns by semicolons"
            )
        row += [""] * (len(header) - len(row))
        for name in names:
            cells[name].append((number, row[header.index(name.lower())]))
    _check_decimal_mark(path, [cell for column in cells.values() for cell in column])
    return {name: [_number(path, name, *cell) for cell in cells[name]] for name in names}


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        (row,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return [line]
    return [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in row]


def _find_header(path: Path, lines: list[str], names: Sequence[str]) -> tuple[int, str, list[str]]:
    """The last line before the numbers that names every column, since a title may name them too."""
    found = None
    for index, line in enumerate(lines[:200]):
        for delimiter in _DELIMITERS:
            header = [_UNIT.sub("", cell).lower() for cell in _split(line.lstrip("# "), delimiter)]
            if all(name.lower() in header for name in names):
                found = index, delimiter, header
                break
        else:
            if found and any(_NUMBER.fullmatch(cell) for cell in _split(line, found[1])):
                break
    if not found:
        raise InputError(f"{path} has no header line with the columns {', '.join(names)}")
    for name in names:
        if found[2].count(name.lower()) > 1:
            raise InputError(f"{path}, line {found[0] + 1}: the column '{name}' appears twice")
    return found


def _check_decimal_mark(path: Path, cells: list[tuple[int, str]]) -> None:
    """Refuse a comma or point that may separate thousands."""
    commas = [cell for cell in cells if "," in cell[1]]
    points = [cell for cell in cells if "." in cell[1]]
    if commas and (points or all(_GROUPED.fullmatch(text) for _, text in commas)):
        line, text = commas[0]
        raise InputError(
            f"{path}, line {line}: the comma in '{text}' is ambiguous, a decimal mark or a "
            "thousands separator; write every number with a decimal point and no separator"
        )


def _number(path: Path, name: str, line: int, text: str) -> float:
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
        return value
    raise InputError(f"{path}, line {line}: '{text[:40]}' under '{name}' is not a number")
