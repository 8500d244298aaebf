"""Figures of measurements against solutions. The first of several methods is the run's own."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from wepinns.errors import InputError
from wepinns.reports.page import Picture, panels, plain
from wepinns.results.folder import RunFolder
from wepinns.results.gauge_curves import MOST_READINGS, Panel

_PER_FIGURE = 12
_FEW_TIMES = 30
"""A line through fewer stored times than this would show waves that are not there."""
_KINDS = {
    True: ("measurements", "Measurements against the solution."),
    False: ("held_out", "Held-out measurements, which no fit sees, against the solution."),
}

Methods = Mapping[str, Panel]


def gauge_figures(runs: Mapping[str, RunFolder]) -> Iterator[Picture]:
    by_method, undrawn = {}, 0
    for label, run in runs.items():
        by_method[label], undrawn = _read_panels(run)
    alike = zip(*by_method.values(), strict=False)
    every = [dict(zip(runs, same, strict=True)) for same in alike]
    for fit, (name, caption) in _KINDS.items():
        chosen = [methods for methods in every if _own(methods).fit == fit]
        for index, first in enumerate(range(0, len(chosen), _PER_FIGURE)):
            shown = chosen[first : first + _PER_FIGURE]
            notes = _notes(list(map(_own, shown)), undrawn)
            yield _figure(f"{name}_{index}" if index else name, " ".join([caption, *notes]), shown)


def _read_panels(run: RunFolder) -> tuple[list[Panel], int]:
    stored = run.gauges
    try:
        return [Panel(**panel) for panel in stored["panels"]], stored["undrawn"]
    except (KeyError, TypeError):
        raise InputError(f"{run.path / 'gauges.json'} is damaged") from None


def _own(methods: Methods) -> Panel:
    return next(iter(methods.values()))


def _notes(shown: Sequence[Panel], undrawn: int) -> Iterator[str]:
    if any(panel.noise and panel.along for panel in shown):
        yield "Bars reach one standard deviation of the noise to each side."
    if any(panel.along is None for panel in shown):
        yield "Where readings are scattered, a perfect match would lie on the diagonal."
    if any(panel.reference[0] for panel in shown):
        yield "The reference is taken at the nearest time that the run stores."
    if any(len(panel.measured[0]) == MOST_READINGS for panel in shown):
        yield f"A panel shows at most {MOST_READINGS:,} readings."
    if undrawn:
        yield f"The report leaves out {undrawn} more panels; their readings are scored."


def _figure(name: str, caption: str, shown: Sequence[Methods]) -> Picture:
    columns = min(len(shown), 2 if len(shown) <= 4 else 3)
    width = {1: 6.0, 2: 4.8, 3: 3.5}[columns]
    figure, axes = panels(math.ceil(len(shown) / columns), columns, width, 2.9)
    for ax, methods in zip(axes.flat, shown, strict=False):
        panel = _own(methods)
        (_along_a_line if panel.along else _scattered)(ax, methods)
        title = ", ".join([panel.label, *(f"{axis} = {at:g}" for axis, at in panel.at.items())])
        ax.set_title(textwrap.fill(title, int(10 * width)), parse_math=False)
    for ax in axes.flat[len(shown) :]:
        ax.set_axis_off()
    legend: dict[str, Artist] = {}
    for ax, _ in sorted(zip(axes.flat, shown, strict=False), key=lambda it: not _own(it[1]).along):
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            legend.setdefault(label, handle)
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=len(legend))
    return Picture(name, caption, figure)


def _along_a_line(ax: Axes, methods: Methods) -> None:
    panel = _own(methods)
    if count := len(panel.reference[0]):
        style = "k-" if count > _FEW_TIMES else "ks"
        ax.plot(*panel.reference, style, lw=2.4, ms=5, mew=0, alpha=0.3, label="reference")
    for order, (label, other) in enumerate(methods.items()):
        ax.plot(*other.solution, lw=1.1, label=plain(label), zorder=9 - order / 99)
    across, up = panel.measured
    size = 2.5 if len(up) < 300 else 1.0
    ax.errorbar(across, up, panel.noise, fmt="ko", ms=size, elinewidth=size / 5, label="measured")
    ax.set(xlabel=panel.along, ylabel=plain(panel.variable))


def _scattered(ax: Axes, methods: Methods) -> None:
    panel = _own(methods)
    if panel.reference[0]:
        ax.plot(*panel.reference, "ks", ms=3, mew=0, alpha=0.25, label="reference")
    for order, (label, other) in enumerate(methods.items()):
        ax.plot(*other.solution, ".", ms=3, label=plain(label), zorder=9 - order / 99)
    ends = [min(panel.measured[1]), max(panel.measured[1])]
    ax.plot(ends, ends, "k", lw=0.8)
    ax.set(xlabel=plain(f"measured {panel.variable}"), ylabel=plain(f"computed {panel.variable}"))
