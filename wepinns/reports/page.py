"""report.html, one self-contained file, and beside it its tables and figures as files."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from wepinns.reports.table import Table
from wepinns.storage import write_atomically, write_text

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}
_DPI = 110


@dataclass
class Picture:
    name: str
    caption: str
    figure: Figure


def panels(rows: int, columns: int, width: float = 3.6, height: float = 2.6) -> tuple[Figure, Any]:
    """A figure and its grid of axes. It is not pyplot's, so a notebook does not show it."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def plain(text: object) -> str:
    """A user's text for a figure, where a $ would start a formula and a leading _ hide a label."""
    return str(text).replace("$", r"\$").lstrip("_")


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Data has no positive|No artists|constrained_layout"
        )
        yield


def write_page(
    folder: Path,
    title: str,
    tables: Sequence[Table],
    pictures: Iterable[Picture],
    *,
    facts: Mapping[str, object],
    alerts: Sequence[str] = (),
    appendix: str = "",
    pdf: bool = True,
) -> None:
    for table in tables:
        table.write(folder / "tables")
    images = []
    with house_style():
        for picture in pictures:
            for suffix in ["pdf"] * pdf + ["png"]:
                data = io.BytesIO()
                picture.figure.savefig(data, format=suffix, dpi=_DPI)
                with write_atomically(folder / "figures" / f"{picture.name}.{suffix}") as partial:
                    partial.write_bytes(data.getvalue())
            images.append((picture.caption, base64.b64encode(data.getvalue()).decode()))
    template = Environment(loader=PackageLoader("wepinns.reports", "."), autoescape=True)
    page = template.get_template("page.html").render(
        title=title, facts=facts, alerts=alerts, tables=tables, images=images, appendix=appendix
    )
    write_text(folder / "report.html", page)
