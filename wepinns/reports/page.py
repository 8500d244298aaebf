"""report.html, one self-contained file, and beside it its tables and figures as files."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, NullLocator
from matplotlib.transforms import offset_copy
from PIL import Image

from wepinns.reports.table import Table
from wepinns.results.family import Film
from wepinns.storage import write_atomically, write_text

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}
_DPI = 110
_LEFT, _BOTTOM, _RIGHT, _TOP, _FOR_A_BAR = 0.72, 0.46, 0.14, 0.3, 0.56
"""The margins of a panel, in inches."""
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class Picture:
    name: str
    caption: str
    figure: Figure
    frames: Sequence[Callable[[], None]] = ()
    """For an animation, what redraws the figure for each frame."""

    def files(self, pdf: bool) -> dict[str, bytes]:
        """By suffix. The last is the one for a page."""
        self._lay_out()
        if not self.frames:
            return {suffix: self._saved(suffix) for suffix in ["pdf"] * pdf + ["png"]}
        stills, film = [], io.BytesIO()
        for redraw in self.frames:
            redraw()
            stills.append(Image.open(io.BytesIO(self._saved("png"))).convert("RGB"))
        stills[0].save(film, "gif", save_all=True, append_images=stills[1:], duration=250, loop=0)
        return {"gif": film.getvalue()}

    def _lay_out(self) -> None:
        """Once for all files and frames, since it takes longer than drawing."""
        for outer in self.figure.axes:
            for ax in (outer, *outer.child_axes):
                _mark_powers(ax.xaxis)
                _mark_powers(ax.yaxis)
        if engine := self.figure.get_layout_engine():
            engine.execute(self.figure)
        self.figure.set_layout_engine(None)

    def _saved(self, suffix: str) -> bytes:
        data = io.BytesIO()
        self.figure.savefig(data, format=suffix, dpi=_DPI)
        return data.getvalue()


class _Powers(LogFormatterSciNotation):
    """10⁻³ as plain text, which is much quicker to set than a formula."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = re.sub(r"\\mathdefault|[${}]", "", super().__call__(x, pos)).replace(r"\times", "×")
        return re.sub(r"\^(.*)", lambda power: power[1].translate(_RAISED), text)


def _mark_powers(axis: Axis) -> None:
    if axis.get_scale() != "log":
        return
    low, high = sorted(axis.get_view_interval())
    if high > 100 * low:
        axis.set_minor_locator(NullLocator())
    if type(axis.get_major_formatter()) is LogFormatterSciNotation:
        axis.set_major_formatter(_Powers())
        axis.set_minor_formatter(_Powers(labelOnlyBase=False))


def panels(rows: int, columns: int, width: float = 3.6, height: float = 2.6) -> tuple[Figure, Any]:
    """A figure and its grid of axes. It is not pyplot's, so a notebook does not show it."""
    figure = Figure(figsize=(width * columns, height * rows), layout="compressed")
    return figure, figure.subplots(rows, columns, squeeze=False)


def fixed_panels(
    rows: int, columns: int, width: float = 3.6, height: float = 2.6, bars: bool = False
) -> tuple[Figure, Any]:
    """`panels` with set margins, which spares measuring every label. They hold a title, the axes'
    labels and, if asked, colour `bars`, but no legend."""
    figure, right = Figure(figsize=(width * columns, height * rows)), _RIGHT + bars * _FOR_A_BAR
    across, up = width - _LEFT - right, height - _BOTTOM - _TOP
    margins = {"left": _LEFT / width / columns, "right": 1 - right / width / columns}
    margins |= {"bottom": _BOTTOM / height / rows, "top": 1 - _TOP / height / rows}
    margins |= {"wspace": width / across - 1, "hspace": height / up - 1}
    figure.set_layout_engine(None)
    axes = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
    for ax in axes.flat:
        ax.locator_params(nbins=5)
        for axis, x, y in ((ax.xaxis, 0.5, 0), (ax.yaxis, 0, 0.5)):
            away = (0.2 - _LEFT, 0) if y else (0, 0.2 - _BOTTOM)
            axis.set_label_coords(x, y, offset_copy(ax.transAxes, figure, *away))
    return figure, axes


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
    film: Film | None = None,
    leading: int = 1,
) -> None:
    """The `leading` tables come before the pictures."""
    for table in tables:
        table.write(folder / "tables")
    images = []
    with house_style():
        for picture in pictures:
            for suffix, data in picture.files(pdf).items():
                with write_atomically(folder / "figures" / f"{picture.name}.{suffix}") as partial:
                    partial.write_bytes(data)
            images.append((picture.caption, suffix, base64.b64encode(data).decode()))
    template = Environment(loader=PackageLoader("wepinns.reports", "."), autoescape=True)
    page = template.get_template("page.html").render(
        title=title,
        facts=facts,
        alerts=alerts,
        tables=tables,
        leading=leading,
        images=images,
        appendix=appendix,
        film=film and film.axes,
        levels=film and base64.b64encode(film.levels.tobytes()).decode(),
    )
    write_text(folder / "report.html", page)
