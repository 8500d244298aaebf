"""One table, written for a terminal, a spreadsheet, Markdown or LaTeX. Its text stays text."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import rich.box
import rich.table
from rich.text import Text

from wepinns.storage import write_text

BEST, SECOND = "best", "second"
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


@dataclass
class Table:
    name: str
    """The stem of its files."""
    caption: str
    frame: pd.DataFrame
    marks: dict[tuple[int, str], str] = field(default_factory=dict)
    digits: int = 3

    def mark_best(self, columns: Sequence[str], within: Sequence[str] = ()) -> None:
        """Mark the least and the second least of each column, among rows that agree on `within`."""
        groups = [rows for _, rows in self.frame.groupby(list(within))] if within else [self.frame]
        for rows in groups:
            for column in columns:
                ranked = pd.to_numeric(rows[column]).dropna().sort_values(kind="stable").index
                if len(ranked) > 1:
                    self.marks |= {(ranked[0], column): BEST, (ranked[1], column): SECOND}

    def rows(self) -> Iterator[list[tuple[str, str]]]:
        """Each cell's text and mark."""
        for index, row in self.frame.astype(object).iterrows():
            yield [
                (shown(row[name], self.digits), self.marks.get((index, name), ""))
                for name in self.frame
            ]

    def write(self, folder: Path) -> None:
        for suffix, text in (("csv", self.csv()), ("md", self.markdown()), ("tex", self.latex())):
            write_text(folder / f"{self.name}.{suffix}", text)

    def csv(self) -> str:
        inert = self.frame.astype(object).map(_inert).rename(columns=_inert)
        return str(inert.to_csv(index=False, lineterminator="\n"))

    def markdown(self) -> str:
        def escape(text: str) -> str:
            return re.sub(r"([\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w))", r"\\\1", text)

        lines = self._lines(escape, {BEST: "**{}**", SECOND: "*{}*"})
        lines.insert(1, ["---"] * len(lines[0]))
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        styles = {BEST: r"\textbf{{{}}}", SECOND: r"\underline{{{}}}"}
        lines = self._lines(lambda text: text.translate(str.maketrans(_LATEX)), styles)
        head, *body = (" & ".join(line) + r" \\" for line in lines)
        begin = rf"\begin{{tabular}}{{{'l' * len(lines[0])}}}"
        return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", "\\end{tabular}\n"])

    def __rich__(self) -> rich.table.Table:
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False)
        table.caption, table.caption_justify = Text(self.caption), "left"
        for name in self.frame:
            table.add_column(Text(str(name)), overflow="fold")
        styles = {BEST: "bold", SECOND: "underline", "": ""}
        for row in self.rows():
            table.add_row(*(Text(text, styles[mark]) for text, mark in row))
        return table

    def _lines(self, escape: Callable[[str], str], styles: dict[str, str]) -> list[list[str]]:
        body = [
            [styles.get(m, "{}").format(escape(text)) for text, m in row] for row in self.rows()
        ]
        return [[escape(str(name)) for name in self.frame], *body]


def shown(value: Any, digits: int = 3) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        is_plain = 0.1 <= abs(value) < 1000 or value == 0
        return f"{value:.{digits}g}" if is_plain else f"{value:.{digits - 1}e}"
    return " ".join(str(value).split())


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    runs = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if runs else value
