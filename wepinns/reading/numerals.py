"""The numbers in a table's cells, whichever marks it uses for decimals and thousands."""

import math
import re
from collections.abc import Iterable

POINT, COMMA = ".", ","
_NO_READING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_SPACERS = " '’\N{THIN SPACE}\N{NARROW NO-BREAK SPACE}"
_OTHER = {POINT: COMMA, COMMA: POINT}


def _pattern(mark: str) -> re.Pattern[str]:
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.IGNORECASE)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_FOR_PYTHON = {
    mark: str.maketrans(f"{mark}dD", ".ee", other + _SPACERS) for mark, other in _OTHER.items()
}


def is_blank(text: str) -> bool:
    return text.lower() in _NO_READING


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def value_of(text: str, mark: str) -> float:
    """NaN unless it is a finite number with this decimal mark."""
    value = float(text.translate(_FOR_PYTHON[mark])) if _NUMBER[mark].fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def proven_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks without which one of these is no number. 0,5 proves one; 1,500 does not."""
    proven = set()
    for text in texts:
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(marks) == 1:
            proven.add(marks[0])
    return proven
