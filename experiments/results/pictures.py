"""The manual's pictures."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray
from matplotlib.colors import Normalize

from experiments.results import families, marching, volumes
from experiments.results.runs import Runs
from experiments.results.tables import one_dimensional_families
from experiments.solving import solved
from experiments.unknowns.cases import CASES
from wepinns import Problem
from wepinns.launch.catalogue import Catalogue
from wepinns.reports import field_figures
from wepinns.reports.body_figures import flow_figures
from wepinns.reports.field_figures import draw_map, middle, variables
from wepinns.reports.front_figure import front_figure
from wepinns.reports.gauge_figures import gauge_figures
from wepinns.reports.page import Picture, panels, plain
from wepinns.reports.run import read_fields
from wepinns.results.folder import RunFolder
from wepinns.results.solids import draw_solid
from wepinns.results.tracked import FRONTS

_COLUMNS = 5
_NOTEBOOK = Path(__file__).parents[2] / "docs/tutorial/notebook.md"


def every(runs: Runs) -> Iterator[Picture]:
    """Those for which there are runs."""
    yield volumes.picture()
    for name, (problem, draw) in _OF_ONE_RUN.items():
        if problem in runs.defaults:
            yield replace(draw(runs.defaults[problem]), name=name)
    if "burgers_sine" in runs.published:
        yield marching.picture(runs.published["burgers_sine"], 3)
    if some := one_dimensional_families(runs):
        yield families.picture(some)
    fields = [read_fields(run) for run in runs.defaults.values() if "family" not in run.metrics]
    if lines := [one for one in fields if "y" not in one.dims]:
        yield _gallery(lines)
    if planes := [one for one in fields if "y" in one.dims and "view" not in one.attrs]:
        yield _maps(planes)
    if runs.defaults.keys() == Catalogue().groups["problem"].keys():
        yield from _of_fits(runs.root.with_name(f"{runs.root.name}-fits"))


def _of_fits(folder: Path) -> Iterator[Picture]:
    """They train here: the README's tube, and the notebook as it is written."""
    fit = solved(Problem(**CASES["tube"].fields(0)), folder / "tube")
    yield replace(next(gauge_figures({"fit": RunFolder(fit.folder)})), name="unknowns")
    names: dict[str, Any] = {}
    with chdir(folder):
        for cell in re.findall(r"```python\n(.*?)```", _NOTEBOOK.read_text("utf-8"), re.DOTALL):
            exec(cell, names)
    yield Picture("notebook_dam", "", names["profiles"])
    yield Picture("notebook_fit", "", names["figure"])


def _density(run: RunFolder) -> Picture:
    return field_figures.profiles({"tracked": read_fields(run)[["rho", "rho_reference"]]})


_OF_ONE_RUN: dict[str, tuple[str, Callable[[RunFolder], Picture]]] = {
    "sod": ("sod", _density),
    "fronts": (
        "closed_tube",
        lambda run: front_figure(pd.read_csv(run.path / FRONTS), read_fields(run)),
    ),
    "quadrant": (
        "euler_quadrant",
        lambda run: field_figures.animation("wepinn", read_fields(run), ""),
    ),
    "radial": (
        "euler_radial",
        lambda run: field_figures.radial_cut({"wepinn": read_fields(run)}, ""),
    ),
    "aerofoil": (
        "naca0012",
        lambda run: next(flow_figures(run.path / "solution.vtu", read_fields(run))),
    ),
}


def _gallery(every: Sequence[xarray.Dataset]) -> Picture:
    figure, axes = panels(math.ceil(len(every) / _COLUMNS), _COLUMNS, 2.2, 1.5)
    for ax, fields in zip(axes.flat, every, strict=False):
        name, title = variables(fields)[0], fields.attrs["problem"]
        if "t" in fields.dims:
            ax.plot(fields.x, fields[name][0], ":", color="grey", lw=0.8, label="start")
            values = fields[name].values
            has_gone = np.ptp(values[-1]) < 0.01 * np.ptp(values)
            fields = fields.isel(t=len(values) // 4 if has_gone else -1)
            title += f", t = {float(fields.t):.2g}" * bool(has_gone)
        ax.plot(fields.x, fields[f"{name}_reference"], "k", lw=2.4, alpha=0.3, label="reference")
        ax.plot(fields.x, fields[name], lw=1.1, label="solution")
        ax.set(title=plain(title), ylabel=plain(name))
        ax.ticklabel_format(style="plain")
    for ax in axes.flat[len(every) :]:
        ax.set_axis_off()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Picture("gallery", "", figure)


def _maps(every: Sequence[xarray.Dataset]) -> Picture:
    """Each solution above its reference, in 3D on the middle plane."""
    figure, axes = panels(2 * math.ceil(len(every) / _COLUMNS), _COLUMNS, 2.3, 1.9)
    pairs = axes.reshape(-1, 2, _COLUMNS).transpose(0, 2, 1).reshape(-1, 2)
    for pair, whole in zip(pairs, every, strict=False):
        fields = whole.isel(t=-1, missing_dims="ignore")
        fields = middle(fields, "z") if "z" in fields.dims else fields
        name = variables(fields)[0]
        maps = {fields.attrs["problem"]: fields[name], "reference": fields[f"{name}_reference"]}
        colours = Normalize(*np.nanquantile(maps["reference"], [0, 1]))
        for ax, (title, values) in zip(pair, maps.items(), strict=True):
            draw_map(ax, values, colours, bar=False)
            draw_solid(ax, fields.attrs)
            ax.set(title=plain(title), xlabel="", ylabel=plain(name))
    for ax in pairs[len(every) :].flat:
        ax.set_axis_off()
    figure.set_layout_engine("constrained")
    return Picture("dimensions", "", figure)
