"""Figures of how a training went, and of its diagnostics."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from wepinns.reports.page import Picture, fixed_panels, plain
from wepinns.results.folder import FITTED, Record


def history_figure(histories: Mapping[str, pd.DataFrame]) -> Picture:
    figure, ((terms, totals, errors),) = fixed_panels(1, 3)
    label, own = next(iter(histories.items()))
    for name in own.columns.drop(["step", "seconds", "window", "loss"], errors="ignore"):
        if not name.startswith(("error", FITTED)):
            terms.plot(own["step"], own[name].where(own[name] > 0), label=name)
    terms.set(title=plain(f"loss terms of {label}"), xlabel="step", yscale="log")
    for label, history in histories.items():
        totals.plot(history["step"], history["loss"], label=plain(label))
        errors.plot(history["seconds"], history["error"])
    totals.set(title="total loss", xlabel="step", yscale="log")
    errors.set(title="relative L1 error of the first variable", xlabel="seconds", yscale="log")
    terms.legend()
    totals.legend()
    return Picture(
        "history", "Training. The error is only recorded; training never sees it.", figure
    )


def unknowns_figure(history: pd.DataFrame, rounds: Sequence[Record]) -> Picture:
    names = list(rounds[-1]["fit"])
    figure, axes = fixed_panels(math.ceil(len(names) / 3), min(len(names), 3))
    for ax, name in zip(axes.flat, names, strict=False):
        step = 0
        for done in rounds:
            found = done["fit"][name]
            ax.fill_between(
                [step, step := step + done["steps"]], *done["ranges"][name], color="0.9"
            )
            ax.vlines(step, found["low"], found["high"], "k", lw=3, zorder=3)
        if FITTED + name in history:
            ax.plot(history["step"], history[FITTED + name])
        ax.set(title=plain(name), xlabel="step")
    for ax in axes.flat[len(names) :]:
        ax.set_axis_off()
    caption = (
        "The search. Each round's range is grey, and ends in its 95% interval. The line is the "
        "best of a few values at each step."
    )
    return Picture("unknowns", caption, figure)


def hypotheses_figure(diagnostics: Record) -> Picture:
    names = list(diagnostics["maximum"])
    figure, axes = fixed_panels(1, len(names), height=2.3)
    for ax, name in zip(axes[0], names, strict=True):
        ax.plot(diagnostics["times"], diagnostics["total_variation"][name], label="total variation")
        ax.plot(diagnostics["times"], diagnostics["maximum"][name], label="largest size")
        ax.set(title=plain(name), xlabel="t", ylim=(0, None))
    axes[0, 0].legend()
    return Picture("hypotheses", "The theorem assumes that both of these stay bounded.", figure)
