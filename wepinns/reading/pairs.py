"""The layout of a table of two columns, whose headings may be anything or missing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wepinns.errors import InputError
from wepinns.reading.layout import (
    COMMENT,
    DELIMITERS,
    SPACES,
    Layout,
    Wanted,
    by_headings,
    check_text,
    headers,
    split,
)
from wepinns.reading.numerals import is_number

PAIR = ("argument", "value")
_LINES = 500
_HEADER_LINES = 3
"""The headings, and two rows of units."""

_Shape = tuple[str, tuple[int, ...]]
"""A row's delimiter, and the places of its numbers."""


def by_pair(path: Path, lines: Sequence[str], name: str) -> Layout:
    """The argument is the first column of numbers, unless that has the function's `name`."""
    with suppress(InputError):
        return by_headings(path, lines, Wanted(PAIR, (), {}))
    check_text(path, lines)
    shapes = list(map(_shape, lines[:_LINES]))
    if not (counts := Counter(filter(None, shapes))):
        raise InputError(f"{path} has no rows of two numbers, an argument and a value")
    delimiter, places = max(counts, key=counts.__getitem__)
    start = shapes.index((delimiter, places))
    cells = [split(line, delimiter) for line in lines[: start + 1]]
    width = len(cells[start])
    above = [n for n in range(start) if any(cells[n])]
    # A row with a gap or a slip is to be refused, and not taken for the header.
    while above and _is_row(lines[above[-1]], cells[above[-1]], places):
        start = above.pop()
    candidates = (_header(lines[n], delimiter, places, width) for n in above[-_HEADER_LINES:])
    found = [header for header in candidates if header]
    if len(places) > 2 and places[0] == 0 and found and not found[0][0]:  # Rows are numbered.
        places = places[1:]
    if len(places) > 2:
        raise InputError(
            f"{path}, line {start + 1}: it has {len(places)} columns of numbers, and a function "
            "needs two. Choose them, as in `columns: {argument: 1, value: 2}`; or, if commas are "
            "decimal marks, separate the columns by semicolons"
        )
    named = [Wanted([name], (), {}).places(header).get(name) for header in found]
    if next(filter(None, reversed(named)), None) == [places[0]]:
        if not named[-1]:
            raise InputError(
                f"{path}: '{name}' stands above the first column, but may be a title. Say which "
                "column is which, as in `columns: {argument: 2, value: 1}`"
            )
        places = places[::-1]
    header = found[0] if found and len(found[0]) >= width else [""] * width
    return Layout(start, delimiter, header, dict(zip(PAIR, places, strict=True)))


def _shape(line: str) -> _Shape | None:
    """By the delimiter that leaves the least text. A comma may be a decimal mark."""
    ways = []
    for delimiter in [*(mark for mark in reversed(DELIMITERS) if mark in line), SPACES]:
        row = split(line, delimiter)
        if len(places := tuple(k for k, cell in enumerate(row) if is_number(cell))) > 1:
            ways.append((sum(map(bool, row)) - len(places), (delimiter, places)))
    return min(ways, key=lambda way: way[0])[1] if ways and not COMMENT.match(line) else None


def _header(line: str, delimiter: str, places: Sequence[int], width: int) -> list[str] | None:
    """Its cells, if it has one over each of the last two columns of numbers."""
    for mark, cells in headers(line):
        fits = len(cells) == width if mark == SPACES else len(cells) > places[-1]
        if mark == delimiter and fits and all(cells[place] for place in places[-2:]):
            return cells
    return None


def _is_row(line: str, cells: Sequence[str], places: Sequence[int]) -> bool:
    wanted = [cells[place] for place in places if place < len(cells)]
    return any(map(is_number, wanted)) and not COMMENT.match(line)
