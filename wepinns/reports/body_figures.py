"""An aerodynamicist's figures: Mach contours, a schlieren picture, and the surface's pressure."""

import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from wepinns.errors import InputError
from wepinns.reports.field_figures import Methods, variables
from wepinns.reports.page import Picture, fixed_panels, plain
from wepinns.results.solids import draw_solid
from wepinns.results.surface import ALONG

_MOST_BODIES = 6
_CONTOURS, _GREYS = 32, 16
_OUTLIERS = 0.002
"""This share of the points may lie beyond either end of a scale."""
_STEEP = 0.15
"""A slope that crosses the whole range in this share of a schlieren picture dims it by e."""

Fields = Mapping[str, np.ndarray]


def flow_figures(path: Path, stored: xarray.Dataset) -> Iterator[Picture]:
    """From the triangles of solution.vtu. `stored` is solution.nc."""
    mesh, fields = _read(path, stored)
    when = f" at t = {float(stored.t[-1]):g}" if "t" in stored.dims else ""
    for name in [name for name in ("mach", "froude") if name in fields][:1]:
        caption = f"Contours of the {name.title()} number{when}. The white line is where it is 1."
        yield Picture("mach", caption, _contours(mesh, _with_reference(fields, name), stored))
    name = variables(stored)[0]
    caption = f"A schlieren picture{when}, which is dark where {name} is steep."
    yield Picture("schlieren", caption, _schlieren(mesh, _with_reference(fields, name), stored))


def surface_figures(methods: Methods) -> Iterator[Picture]:
    own = next(iter(methods.values()))
    name = next(name for name in ("cp", "p", *variables(own)) if name in own)
    bodies = list(dict.fromkeys(own["body"].values))[:_MOST_BODIES]
    figure, axes = fixed_panels(len(bodies), 2, 4.8, 3.2)
    curves = {"reference": (own, f"{name}_reference", {"c": "k", "lw": 2.4, "alpha": 0.3})}
    curves |= {label: (data, name, {"lw": 1.1}) for label, data in methods.items()}
    for row, body in zip(axes, bodies, strict=True):
        for ax, across in zip(row, ("x", ALONG), strict=True):
            for label, (data, key, style) in curves.items():
                part = data.isel(point=data["body"].values == body)
                breaks = np.flatnonzero(np.diff(part["piece"])) + 1
                line = (np.insert(part[k].values, breaks, np.nan) for k in (across, key))
                ax.plot(*line, label=plain(label), **style)
            ax.set(xlabel=across.replace("_", " "), ylabel=plain(name))
            ax.set_title(body, parse_math=False)
            if name == "cp":
                ax.axhline(0, c="0.8", lw=0.8, zorder=1)
                ax.invert_yaxis()
    axes[0, 0].legend()
    what = "The pressure coefficient, with suction upwards," if name == "cp" else name
    yield Picture("surface", f"{what} along the wetted outline.", figure)


def _read(path: Path, stored: xarray.Dataset) -> tuple[Triangulation, Fields]:
    """Only the triangles that reach into the view."""
    import meshio  # Slow, and not needed by every run.

    try:
        mesh = meshio.vtu.read(path)
    except (OSError, ValueError, SyntaxError, zlib.error, meshio.ReadError):
        raise InputError(f"{path} is damaged") from None
    points, cells = mesh.points[:, :2], mesh.cells_dict["triangle"]
    if "view" in stored.attrs:
        low, high = np.reshape(stored.attrs["view"], (2, 2)).T
        cells = cells[((points[cells].max(1) > low) & (points[cells].min(1) < high)).all(1)]
    used, cells = np.unique(cells, return_inverse=True)
    fields = {name: values[used].astype(float) for name, values in mesh.point_data.items()}
    return Triangulation(points[used, 0], points[used, 1], cells.reshape(-1, 3)), fields


def _with_reference(fields: Fields, name: str) -> Fields:
    keys = {"reference": f"{name}_reference", "solution": name}
    return {label: fields[key] for label, key in keys.items() if key in fields}


def _contours(mesh: Triangulation, maps: Fields, stored: xarray.Dataset) -> Figure:
    """No line is at a round number, where it would trace the noise of a uniform stream."""
    ticks = np.asarray(MaxNLocator(_CONTOURS, steps=[1, 2, 5]).tick_values(*_range(maps)))
    levels = np.append(ticks, 2 * ticks[-1] - ticks[-2]) - (ticks[1] - ticks[0]) / 2
    figure, axes = _panels(mesh, maps, stored)
    for ax, values in zip(axes, maps.values(), strict=True):
        finite = _finite(mesh, values)
        filled = ax.tricontourf(*finite, levels, extend="both")
        ax.tricontour(*finite, levels, colors="k", linewidths=0.25)
        ax.tricontour(*finite, [1], colors="w", linewidths=1)
    marks = np.asarray(MaxNLocator(6, steps=[1, 2, 5]).tick_values(ticks[0], ticks[-1]))
    marks = marks[(levels[0] < marks) & (marks < levels[-1])]
    figure.colorbar(filled, axes[-1].inset_axes((1.03, 0, 0.04, 1)), ticks=marks)
    return figure


def _schlieren(mesh: Triangulation, maps: Fields, stored: xarray.Dataset) -> Figure:
    (low, high), (figure, axes) = _range(maps), _panels(mesh, maps, stored)
    steep = (high - low or 1) / (_STEEP * max(np.ptp(mesh.x), np.ptp(mesh.y)))
    for ax, values in zip(axes, maps.values(), strict=True):
        brightness = np.exp(-_slope(mesh, values) / steep)
        ax.tricontourf(*_finite(mesh, brightness), np.linspace(0, 1, _GREYS + 1), cmap="gray")
    return figure


def _panels(mesh: Triangulation, maps: Fields, stored: xarray.Dataset) -> tuple[Figure, list[Axes]]:
    height = np.clip(3.8 * np.ptp(mesh.y) / np.ptp(mesh.x), 1, 4.6)
    figure, (axes,) = fixed_panels(1, len(maps), 5.2, height + 0.8, bars=True)
    for ax, label in zip(axes, maps, strict=True):
        ax.set(title=label, xlabel="x", ylabel="y", aspect="equal")
        draw_solid(ax, stored.attrs)
    return figure, list(axes)


def _range(maps: Fields) -> tuple[float, float]:
    """That of the first which has values."""
    finite = (values[np.isfinite(values)] for values in maps.values())
    some = next((values for values in finite if len(values)), np.zeros(1))
    low, high = np.quantile(some, [_OUTLIERS, 1 - _OUTLIERS])
    return float(low), float(high)


def _finite(mesh: Triangulation, values: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Contours refuse a value that is not finite, such as the Froude number of dry land."""
    is_bad = ~np.isfinite(values)
    mask = is_bad[mesh.triangles].any(1)
    masked = Triangulation(mesh.x, mesh.y, mesh.triangles, None if mask.all() else mask)
    return masked if is_bad.any() else mesh, np.where(is_bad, 0, values)


def _slope(mesh: Triangulation, values: np.ndarray) -> np.ndarray:
    """The size of the gradient at each point, from the triangles round it by their areas."""
    x, y, at = (one[mesh.triangles] for one in (mesh.x, mesh.y, values))
    across, up = (np.roll(one, 1, 1) - np.roll(one, -1, 1) for one in (x, y))
    area, *gradient = (
        np.bincount(mesh.triangles.ravel(), part.sum(1).repeat(3))
        for part in (x * up, at * up, at * across)
    )
    return np.asarray(np.hypot(*gradient) / abs(area).clip(min=1e-300))
