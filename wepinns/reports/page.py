"""report.html, one self-contained file, and beside it its tables and figures as files."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure
from PIL import Image

from wepinns.reports.table import Table
from wepinns.results.family import Film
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
    frames: Sequence[Callable[[], None]] = ()
    """For an animation, what redraws the figure for each frame."""

    def files(self, pdf: bool) -> dict[str, bytes]:
        """By suffix. The last is the one for a page."""
        if not self.frames:
            return {suffix: self._saved(suffix) for suffix in ["pdf"] * pdf + ["png"]}
        stills, film = [], io.BytesIO()
        for redraw in self.frames:
            redraw()
            stills.append(Image.open(io.BytesIO(self._saved("png"))).convert("RGB"))
            self.figure.set_layout_engine("none")  # or the panels would shake
        stills[0].save(film, "gif", save_all=True, append_images=stills[1:], duration=250, loop=0)
        return {"gif": film.getvalue()}

    def _saved(self, suffix: str) -> bytes:
        data = io.BytesIO()
        self.figure.savefig(data, format=suffix, dpi=_DPI)
        return data.getvalue()


def panels(rows: int, columns: int, width: float = 3.6, height: float = 2.6) -> tuple[Figure, Any]:
    """A figure and its grid of axes. It is not pyplot's, so a notebook does not show it."""
    figure = Figure(figsize=(width * columns, height * rows), layout="compressed")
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
