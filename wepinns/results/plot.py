"""A first look at a solution, for a script or a notebook."""

import re
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wepinns.results.solids import draw_solid

_MOST_COLUMNS, _MOST_TIMES = 3, 6


def plot(fields: xarray.Dataset) -> Figure:
    """At the report times or, on a grid of the user's own, at all of its times."""
    names = [str(name) for name in fields if not re.fullmatch("doubt|.*_reference", str(name))]
    maps = "y" in fields.dims and "t" in fields.dims and "report_times" not in fields.attrs
    frames = [fields.isel(t=[k]) for k in range(fields.sizes["t"])] if maps else [fields]
    columns = (
        len(names) if len(frames) > 1 else 2 if len(names) == 4 else min(len(names), _MOST_COLUMNS)
    )
    rows = -(-len(names) * len(frames) // columns)
    figure = plt.figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    for place, (frame, name) in enumerate(product(frames, names), 1):
        draw = _map if "y" in fields.dims else _profiles
        draw(figure.add_subplot(rows, columns, place), frame, name)
    if "y" not in fields.dims:
        figure.axes[0].legend()
    figure.suptitle(fields.attrs["problem"], parse_math=False)
    return figure


def _profiles(ax: Axes, fields: xarray.Dataset, name: str) -> None:
    """An unfinished run shows how far it has come in place of the later report times."""
    frames = (
        [fields.isel(t=k) for k in range(fields.sizes["t"])] if "t" in fields.dims else [fields]
    )
    if "report_times" in fields.attrs:
        times = np.unique(np.minimum(fields.attrs["report_times"], float(fields.t[-1])))
        shown = np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES)).round().astype(int)
        frames = [fields.sel(t=t, method="nearest") for t in times[shown]]
    for frame in frames:
        ax.plot(frame.x, frame[name], label=f"t = {float(frame.t):g}" if "t" in frame else "steady")
    if fields.attrs.get("reference", "none") != "none":
        references = np.transpose([frame[f"{name}_reference"] for frame in frames])
        first, *_ = ax.plot(fields.x, references, "k", lw=3, alpha=0.2, zorder=1)
        first.set_label("reference")
    ax.set(xlabel="x", ylabel=name)


def _map(ax: Axes, fields: xarray.Dataset, name: str) -> None:
    frame = fields[name].isel(t=-1, missing_dims="ignore")
    title = f"{name} at t = {float(frame.t):g}" if "t" in fields.dims else name
    if "z" in frame.dims:
        frame = frame.isel(z=frame.sizes["z"] // 2)
        title += f", z = {float(frame.z):.3g}"
    ax.figure.colorbar(ax.pcolormesh(frame.x, frame.y, frame, rasterized=True), ax=ax)
    ax.set(xlabel="x", ylabel="y", title=title, aspect="equal")
    draw_solid(ax, fields.attrs)
