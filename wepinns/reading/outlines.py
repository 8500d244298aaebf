"""The outline in a file of points, such as an aerofoil's in Selig's or Lednicer's layout."""

import math
import re
import unicodedata
from itertools import pairwise, takewhile
from pathlib import Path

from wepinns.errors import InputError
from wepinns.reading.files import read_text
from wepinns.reading.numerals import COMMA, POINT, value_of

MAX_POINTS = 5000
_MAX_BYTES = 1_000_000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|(?<![A-Z/])(?<!/0)!|%|//")
"""A spreadsheet's error, such as #DIV/0!, is none."""
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\"'|", "--   ")
_BRACKETED = re.compile(r"^[(\[]([^()]*)[)\]],?$")
_DECIMAL = r"[+-]?(\d*[.,]\d+|nan|inf)"
_LIKE_A_POINT = re.compile(rf"{_DECIMAL}([\s,;]+\S*)?|[^,;]*[,;]{_DECIMAL}", re.IGNORECASE)

Rows = list[list[float]]


def read_outline(path: Path) -> Rows:
    """The points in their order round the outline, in the file's own units."""
    text = unicodedata.normalize("NFKC", read_text(path, _MAX_BYTES)).translate(_PLAIN)
    lines = [_BRACKETED.sub(r"\1", _COMMENT.split(line)[0].strip()) for line in text.split("\n")]
    rows = {number: row for number, line in enumerate(lines, 1) if (row := _point(line))}
    if not rows:
        raise InputError(f"{path} has no points: it needs x and y on each line")
    first, last = min(rows), max(rows)
    for number, line in enumerate(lines, 1):
        is_among = first < number < last and re.search(r"\d", line)
        is_cut_short = number >= max(2, first - 1) and _LIKE_A_POINT.fullmatch(line)
        if number not in rows and (is_among or is_cut_short):
            raise InputError(f"{path}, line {number}: '{line[:40]}' is not two finite numbers")
    points = _two_columns(path, rows)
    if any(re.match(r"y\b.*\bx\b", line, re.IGNORECASE) for line in lines[: first - 1][-1:]):
        points = [point[::-1] for point in points]
    return _in_order(path, points)


def _point(line: str) -> list[float]:
    """Two or three numbers, or none. A remark may follow them, if they have decimals."""
    line = re.sub(r"(?<=[\d.])(?=-\d*\.)", " ", line)  # Fortran's full columns touch.
    for mark, cell in ((COMMA, r"[^\s;]+"), (POINT, r"[^\s;,]+")):
        cells = [text for text in re.findall(cell, line) if text != COMMA]
        values = list(takewhile(math.isfinite, (_value(text, mark) for text in cells)))
        has_remark = all(mark in text for text in cells[:2]) and "".join(cells[2:3]).isalpha()
        if len(values) in (2, 3) and (len(values) == len(cells) or has_remark):
            return values
    return []


def _value(text: str, mark: str) -> float:
    """No outline has separators of thousands, so 1.000 is never a thousand."""
    return math.nan if mark == COMMA and POINT in text else value_of(text, mark)


def _two_columns(path: Path, rows: dict[int, list[float]]) -> Rows:
    """A third may be a constant z, or number the rows."""
    points = list(rows.values())
    if all(len(row) == 3 for row in points):
        if len({row[2] for row in points}) == 1:
            return [row[:2] for row in points]
        if all(b[0] - a[0] == 1 for a, b in pairwise(points)):
            return [row[1:] for row in points]
    for number, row in rows.items():
        if len(row) == 3:
            raise InputError(f"{path}, line {number}: has three numbers, but a point is x and y")
    return points


def _in_order(path: Path, points: Rows) -> Rows:
    """Lednicer's layout counts the points of each surface, and lists both from the nose."""
    counts, rest = points[0], points[1:]
    are_counts = all(count.is_integer() and count > 1 for count in counts)
    split = _second_surface(rest)
    is_far = len(rest) > 10 and min(counts) > 2 * max(abs(y) for _, y in rest)
    if are_counts and (split or (is_far and min(counts) > 2 * max(abs(x) for x, _ in rest))):
        if sum(counts) != len(rest):
            raise InputError(
                f"{path}: its first numbers count {counts[0]:g} and {counts[1]:g} points on the "
                f"two surfaces, but {len(rest)} follow"
            )
        points, split = rest, int(counts[0])
    else:
        split = _second_surface(points)
    if not split:
        return points
    upper, lower = points[:split], points[split:]
    is_round = math.dist(upper[-1], lower[0]) < math.dist(upper[0], lower[0])
    return points if is_round else upper[::-1] + lower


def _second_surface(points: Rows) -> int:
    """Where x jumps back, if it runs twice the same way over the same span. Otherwise 0."""
    for sign in (1, -1):
        x = [sign * point[0] for point in points]
        backs = [k for k in range(1, len(x)) if x[k] < x[k - 1]]
        if len(backs) == 1 and 3 <= (k := backs[0]) <= len(x) - 3:
            slack = (x[k - 1] - x[0]) / 20
            if abs(x[k] - x[0]) < slack and abs(x[-1] - x[k - 1]) < slack:
                return k
    return 0
