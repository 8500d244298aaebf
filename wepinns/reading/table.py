"""A problem's field that is a table: a file as laboratories write it, or the copy a run keeps."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from wepinns.errors import InputError
from wepinns.reading.files import read_text
from wepinns.reading.layout import SPACES, Layout, Wanted, by_headings, by_position
from wepinns.reading.numerals import COMMA, POINT, is_blank, is_number, proven_marks, value_of
from wepinns.reading.pairs import PAIR, by_pair
from wepinns.reading.schema import by_name, in_field, number

MAX_ROWS = 300_000
TABLE_KEYS = ("file", "columns", "table")

Columns = dict[str, list[float]]
_Rows = dict[int, list[str]]
"""The cells of each row, by the number of its line."""


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) and any(str(key).lower() in TABLE_KEYS for key in given)


def table_field(
    given: Mapping[str, Any],
    required: Sequence[str],
    optional: Sequence[str] = (),
    gaps: bool = False,
    function: str | None = None,
) -> Columns:
    """The `required` columns and those of `optional` that are present, with rows in their order.

    `given` is `{file: path, columns: {our name: its heading}}` or `{table: {name: numbers}}`.
    In place of a heading, `{heading: ..., scale: ..., offset: ...}` converts the column's unit.
    With `gaps`, an empty cell is NaN, and a row that lacks a required cell is passed over.
    The table of a `function` needs no headings.
    """
    given = by_name(given, TABLE_KEYS)
    optional = [name for name in dict.fromkeys(optional) if name not in required]
    if given.keys() == {"table"}:
        columns = _from_copy(given["table"], required, optional, gaps)
    elif "table" in given:
        raise InputError("`table` holds the numbers themselves, so it takes no `file` or `columns`")
    elif given.get("file") is None:
        raise InputError("a table needs a `file`")
    else:
        with in_field("columns"):
            headings, units = _headings(given.get("columns") or {}, required, optional)
        path = Path(str(given["file"]))
        columns = _from_file(path, headings, required, optional, gaps, function)
        for name, (scale, offset) in units.items():
            columns[name] = [scale * value + offset for value in columns[name]]
            if any(map(math.isinf, columns[name])):
                raise InputError(f"columns: {name}: the scale makes a value too large")
    lacking = {i for name in required for i, value in enumerate(columns[name]) if math.isnan(value)}
    if len(lacking) == max(map(len, columns.values())):
        raise InputError(f"the table has no row with {', '.join(required or columns)}")
    return {
        name: [value for i, value in enumerate(values) if i not in lacking]
        for name, values in columns.items()
    }


def function_table(given: Mapping[str, Any], name: str) -> tuple[list[float], list[float]]:
    """The arguments and the values. These come second, unless the first column has the `name`."""
    table: Any = given.get("table")
    if hasattr(table, "items") and len(listed := dict(table.items())) == len(PAIR):
        order = sorted(listed, key=lambda key: (str(key).lower() == "value", key == name))
        given = {**given, "table": dict(zip(PAIR, map(listed.get, order), strict=True))}
    columns = table_field(given, PAIR, function=name)
    return columns["argument"], columns["value"]


def stored_table(columns: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """The field from which `table_field` gives these columns again. JSON has no NaN."""
    return {
        "table": {
            name: [None if math.isnan(value) else value for value in values]
            for name, values in columns.items()
        }
    }


def _from_copy(table: Any, required: Sequence[str], optional: Sequence[str], gaps: bool) -> Columns:
    names = [*required, *optional]
    if not hasattr(table, "items"):
        raise InputError(f"`table` needs a list of numbers for each of {', '.join(names)}")
    table = by_name(table, names, "column")
    columns = {name: _listed(name, table[name], gaps) for name in names if name in table}
    if set(required) - columns.keys() or len(set(map(len, columns.values()))) != 1:
        listed = ", ".join(dict.fromkeys([*required, *columns]) or names)
        raise InputError(f"needs equally long columns {listed}")
    return columns


def _listed(name: str, column: Any, gaps: bool) -> list[float]:
    complaint = InputError(f"the column '{name}' must be a list of numbers")
    if isinstance(column, str | Mapping):
        raise complaint
    try:
        values = [math.nan if value is None else float(value) for value in column]
    except (TypeError, ValueError, OverflowError):
        raise complaint from None
    for row, value in enumerate(values, 1):
        if math.isinf(value) or (math.isnan(value) and not gaps):
            raise InputError(f"row {row}: {name} is not finite")
    return values


def _headings(
    given: Any, required: Sequence[str], optional: Sequence[str]
) -> tuple[dict[str, Any], dict[str, tuple[float, float]]]:
    """A heading or a position for some names, and a scale and an offset for some of those.

    A heading of None says that the file has no such column.
    """
    if not isinstance(given, Mapping):
        raise InputError("needs the file's heading for each of our names, as in {t: Time}")
    headings, units = by_name(given, [*required, *optional], "name"), {}
    for name, column in headings.items():
        if isinstance(column, Mapping):
            with in_field(name):
                headings[name], units[name] = _converted(name, column)
    for name, heading in headings.items():
        is_heading = type(heading) in (str, int, float) and str(heading).strip()
        if not is_heading and (heading is not None or name in required):
            raise InputError(f"{name} needs a heading, in quotes if it has brackets or commas")
    return headings, units


def _converted(name: str, column: Mapping[str, Any]) -> tuple[Any, tuple[float, float]]:
    column = {"scale": 1, "offset": 0} | by_name(column, ("heading", "scale", "offset"))
    with in_field("scale"):
        if not (scale := number(column["scale"])):
            raise InputError("must not be 0")
    with in_field("offset"):
        offset = number(column["offset"])
    return name if column.get("heading") is None else column["heading"], (scale, offset)


def _from_file(
    path: Path,
    headings: Mapping[str, Any],
    required: Sequence[str],
    optional: Sequence[str],
    gaps: bool,
    function: str | None,
) -> Columns:
    lines = read_text(path).split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
    optional = [name for name in optional if headings.get(name, name) is not None]
    named = {k: headings[k] for k in (*required, *optional) if k in headings}
    if function and all(name == heading for name, heading in named.items()):
        layout = by_pair(path, lines, function)
    elif named.keys() >= set(required) and set(map(type, named.values())) == {int}:
        layout = by_position(path, lines, named)
    else:
        wanted = Wanted(required, optional, {name: str(text) for name, text in named.items()})
        layout = by_headings(path, lines, wanted)
    rows = dict(_whole_rows(path, lines, layout, gaps))
    mark = _decimal_mark(path, rows, list(layout.places.values()))

    def read(line: int, name: str, text: str) -> float:
        if math.isnan(value := value_of(text, mark)) and not (gaps and is_blank(text)):
            what = f"'{text[:40]}'" if text else "the empty cell"
            heading = named.get(name, name)
            raise InputError(f"{path}, line {line}: {what} under '{heading}' is not a number")
        return value

    return {
        name: [read(line, name, row[place]) for line, row in rows.items()]
        for name, place in layout.places.items()
    }


def _whole_rows(
    path: Path, lines: Sequence[str], layout: Layout, gaps: bool
) -> Iterator[tuple[int, list[str]]]:
    """The rows, each long enough to reach every wanted column."""
    width, reach = len(layout.header), max(layout.places.values()) + 1
    for line, row in layout.rows(lines):
        if any(row[width + layout.spare :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} values under {width} headings; with decimal "
                "commas or thousands separators, separate the columns by semicolons"
            )
        if gaps and layout.delimiter == SPACES and len(row) < width:
            raise InputError(
                f"{path}, line {line}: {len(row)} values under {width} headings, and spaces do "
                "not show which is missing; write NaN there, or separate the columns by commas"
            )
        yield line, row + [""] * (reach - len(row))


def _decimal_mark(path: Path, rows: _Rows, places: Sequence[int]) -> str:
    """One for the whole table. Its other columns may tell what the wanted ones leave open."""
    cells = [(line, row[place]) for line, row in rows.items() for place in places]
    commas = [(line, text) for line, text in cells if COMMA in text and is_number(text)]
    if not commas and all(text.count(POINT) < 2 for _, text in cells):
        return POINT
    proven = proven_marks(text for _, text in cells)
    proven = proven or proven_marks(text for row in rows.values() for text in row)
    if len(proven) == 1 or not commas:
        return proven.pop() if len(proven) == 1 else POINT
    line, text = next((cell for cell in commas if proven_marks([cell[1]]) == {COMMA}), commas[0])
    raise InputError(
        f"{path}, line {line}: the comma in '{text[:40]}' is ambiguous, a decimal mark or a "
        "thousands separator; write every number with a decimal point and no separator"
    )
