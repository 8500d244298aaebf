"""The figure of the fitted functions."""

from wepinns.reports.page import Picture, panels, plain
from wepinns.results.folder import Record


def functions_figure(fitted: Record) -> Picture:
    figure, axes = panels(len(fitted), 1, 6.0, 2.9)
    for ax, (name, columns) in zip(axes.flat, fitted.items(), strict=True):
        ax.fill_between(columns["argument"], columns["low"], columns["high"], alpha=0.25, lw=0)
        ax.plot(columns["argument"], columns["value"])
        ax.set(xlabel="argument", ylabel=plain(name))
    return Picture("functions", "Each fitted function, with its 95% band.", figure)
