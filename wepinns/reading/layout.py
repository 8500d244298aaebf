"""Where a table's rows begin, what separates their cells, and which column is which."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wepinns.errors import InputError
from wepinns.reading.numerals import is_blank, is_number

SPACES = " "
DELIMITERS = ",;\t|"
_MAX_PREAMBLE = 200
_MAX_HEADER = 100_000
_MAX_CANDIDATES = 12
COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_STARTS_AS_A_NUMBER = re.compile(r"[+-]?[.,]?\d(?!/|0\^)")  # but not the units 1/s and 10^5 Pa
_SPACED_HEADINGS = (
    re.compile(r"\S+"),
    re.compile(r'"[^"]*"|[^\s(\[]+(?: *[(\[][^)\]]{0,200}[)\]])?'),  # "Water depth" or Time (s)
    re.compile(r"\S+(?: \S+)*"),  # several spaces from the next
)

_Spellings = tuple[str, str, str, str]
"""A heading with and without its unit, and the same in lower case."""


@dataclass(frozen=True)
class Wanted:
    required: Sequence[str]
    optional: Sequence[str]
    headings: Mapping[str, str]
    """The file's heading for each name that it does not spell as we do."""

    def places(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The columns that answer to each name. One that `headings` claims answers to no other."""
        spelt = list(map(_spellings, header))
        places = {name: _matches(heading, spelt) for name, heading in self.headings.items()}
        claimed = {place for found in places.values() for place in found}
        free = [_spellings("") if place in claimed else it for place, it in enumerate(spelt)]
        names = [*self.required, *self.optional]
        for name in (name for name in names if name not in self.headings):
            twins = {other for other in names if other != name and other.lower() == name.lower()}
            places[name] = [k for k in _matches(name, free) if free[k][1] not in twins]
        return {name: places[name] for name in names if places[name]}

    def missing(self, header: Sequence[str]) -> list[str]:
        """The headings that it must have, and has not."""
        places = self.places(header)
        needed = dict.fromkeys([*self.required, *self.headings])
        if not needed and not places:
            return [" or ".join(self.optional)]
        return [self.headings.get(name, name) for name in needed if name not in places]


@dataclass(frozen=True)
class Layout:
    start: int
    """The number of lines above the rows."""
    delimiter: str
    header: Sequence[str]
    places: Mapping[str, int]
    spare: int = 0
    """How many more cells than headings a row may have, for a note of several words."""

    def rows(self, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line's number, but for blank ones, comments and the header again."""
        for number, line in enumerate(lines[self.start :], self.start + 1):
            row = split(line, self.delimiter)
            if any(row) and row != self.header and not COMMENT.match(line):
                yield number, row

    def fits(self, line: str) -> bool:
        """Whether the wanted columns of this line hold numbers, and no text."""
        row = split(line, self.delimiter)
        cells = [row[place] for place in self.places.values() if place < len(row)]
        is_whole = self.delimiter != SPACES or len(cells) == len(self.places)
        return is_whole and _holds_numbers(cells) and not COMMENT.match(line)


def by_headings(path: Path, lines: Sequence[str], wanted: Wanted) -> Layout:
    """A title or a comment may name the columns too, so the first row of numbers decides."""
    candidates: list[Layout] = []
    width = 0
    for number, line in enumerate(lines[:_MAX_PREAMBLE], 1):
        if named := _as_header(number, line, wanted):
            candidates = [*named, *candidates][:_MAX_CANDIDATES]
        elif fitting := [layout for layout in candidates if layout.fits(line)]:
            candidates, width = fitting, len(line.split())
            break
    if not candidates:
        check_text(path, lines)
        raise _no_header(path, lines, wanted)

    def is_aligned(layout: Layout) -> bool:
        return layout.delimiter != SPACES or len(layout.header) == width

    best = max(candidates, key=lambda it: (len(it.places), it.start, is_aligned(it)))
    for name, places in wanted.places(best.header).items():
        if len(places) > 1:
            raise InputError(
                f"{path}, line {best.start}: the column '{wanted.headings.get(name, name)}' "
                "appears twice; in `columns`, give its whole heading, or every column's number"
            )
    return _past_units(best, lines) if is_aligned(best) else best


def by_position(path: Path, lines: Sequence[str], positions: Mapping[str, int]) -> Layout:
    """For columns counted from 1. The rows begin at the first line that holds only numbers."""
    if min(positions.values()) < 1:
        raise InputError("columns: are counted from 1")
    places = {name: position - 1 for name, position in positions.items()}
    for index, line in enumerate(lines[:_MAX_PREAMBLE]):
        # A comma separates cells only if nothing else does, since it may be a decimal mark.
        for delimiter in [*(mark for mark in reversed(DELIMITERS) if mark in line), SPACES]:
            if _holds_numbers(row := split(line, delimiter)):
                if max(positions.values()) > len(row):
                    raise InputError(
                        f"{path}, line {index + 1}: there is no column {max(positions.values())}, "
                        f"only {len(row)}"
                    )
                return Layout(index, delimiter, [""] * len(row), places)
    raise InputError(f"{path} has no row of numbers alone, so name its columns by their headings")


def split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\N{MINUS SIGN}", "-")
    if delimiter == SPACES:
        return line.split()
    try:
        (row,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def _holds_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and all(map(is_number, filled))


def headers(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to cut a line into headings, with its delimiter."""
    line = line[:_MAX_HEADER].lstrip("# ")
    for delimiter in DELIMITERS:
        if delimiter in line:
            yield delimiter, split(line, delimiter)
    for pattern in _SPACED_HEADINGS:
        yield SPACES, [heading.strip('"') for heading in pattern.findall(line)]


def _as_header(number: int, line: str, wanted: Wanted) -> list[Layout]:
    layouts: list[Layout] = []
    for delimiter, header in headers(line):
        if not wanted.missing(header):
            places = {name: found[0] for name, found in wanted.places(header).items()}
            if delimiter != SPACES:
                return [Layout(number, delimiter, header, places)]
            widest = max((len(it.header) for it in layouts if it.places == places), default=0)
            layouts.append(Layout(number, SPACES, header, places, max(0, widest - len(header))))
    return layouts


def _matches(wanted: str, header: Sequence[_Spellings]) -> list[int]:
    """The closest headings: the very same, or else the same but for a unit or the letter case."""
    exact, _, lower, _ = _spellings(wanted)
    for closeness, text in enumerate([exact, exact, lower, lower]):
        if found := [place for place, heading in enumerate(header) if heading[closeness] == text]:
            return found
    return []


def _spellings(heading: str) -> _Spellings:
    heading = unicodedata.normalize("NFKC", heading).replace("\N{MINUS SIGN}", "-")
    whole = " ".join(heading.split()).removeprefix("# ")
    bare = re.split(r" ?[(\[]", whole, maxsplit=1)[0] if whole.endswith((")", "]")) else whole
    return whole, bare, whole.lower(), bare.lower()


def _past_units(layout: Layout, lines: Sequence[str]) -> Layout:
    """Up to two rows under the header may hold units or a rule, and nothing like a number."""
    for _, (number, row) in zip(range(2), layout.rows(lines), strict=False):
        cells = [row[place] for place in layout.places.values() if place < len(row)]
        is_empty_row = all(is_blank(cell) and cell.strip("-") for cell in cells if cell)
        if (is_empty_row and any(cells)) or any(map(_STARTS_AS_A_NUMBER.match, row)):
            break
        layout = replace(layout, start=number)
    return layout


def check_text(path: Path, lines: Sequence[str]) -> None:
    if any("\0" in line for line in lines[:_MAX_PREAMBLE]):
        raise InputError(f"{path} is not a text file; save the table as CSV")


def _no_header(path: Path, lines: Sequence[str], wanted: Wanted) -> InputError:
    """The complaint shows the line that comes nearest to being the header."""
    above = []
    for number, line in enumerate(lines[:_MAX_PREAMBLE], 1):
        ways = [header for _, header in headers(line) if any(header)]
        if any(map(_holds_numbers, ways)):
            break
        above += [(number, header) for header in ways]
    complaint = f"{path} has no header line with the columns"
    if not above:
        return InputError(
            f"{complaint} {', '.join(wanted.missing([]))}; without one, give every column's "
            "number in `columns`, counted from 1"
        )
    number, header = max(above, key=lambda it: (-len(wanted.missing(it[1])), it[0]))
    found = ", ".join(repr(heading[:40]) for heading in header[:20] if heading)
    return InputError(
        f"{complaint} {', '.join(wanted.missing(header))}; line {number} has {found}. "
        "Name other headings in `columns`"
    )
