"""The error against the loss, at T/2 and T, on the Cartesian and the random partition."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.study import Study, finished
from wepinns.reports.page import Picture, panels
from wepinns.reports.run import read_history
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table

TIMES = {"T/2": "error_time_1", "T": "error_time_2"}
"""The history's columns for the default report times."""


def slope(loss: pd.Series, error: pd.Series) -> float:
    """The least-squares p in error ∝ loss^p."""
    return float(np.polyfit(np.log(loss), np.log(error), 1)[0])


def draw_slopes(ax: Axes, loss: pd.Series, error: pd.Series) -> None:
    """Slopes ¼ and ½ through the middle of the points."""
    ends = np.array([loss.min(), loss.max()])
    for power, label, colour in ((0.25, "slope 1/4", "r"), (0.5, "slope 1/2", "k")):
        line = error.median() * (ends / loss.median()) ** power
        ax.loglog(ends, line, "--", color=colour, lw=0.8, label=label)


def tables(sweep: Sweep) -> list[Table]:
    slopes, stages = [], []
    for name, history in _histories(sweep):
        fits = {f"slope at {t}": slope(history["loss"], history[key]) for t, key in TIMES.items()}
        slopes.append({"partition": name, "final loss": history["loss"].iloc[-1], **fits})
        for level in 10.0 ** -np.arange(8):
            for _, row in history[history["loss"] <= level].head(1).iterrows():
                errors = {f"L1 at {t}": row[key] for t, key in TIMES.items()}
                stages.append({"partition": name, "loss below": level, "step": int(row["step"])})
                stages[-1] |= errors
    return [
        Table("slopes", "Slopes of log error on log loss, over the history.", pd.DataFrame(slopes)),
        Table("stages", "The first recorded step below each loss.", pd.DataFrame(stages)),
    ]


def pictures(sweep: Sweep) -> Iterator[Picture]:
    histories = _histories(sweep)
    figure, (axes,) = panels(1, len(histories), 4.4, 3.2)
    for ax, (name, history) in zip(axes, histories, strict=True):
        for t, key in TIMES.items():
            fit = slope(history["loss"], history[key])
            ax.loglog(history["loss"], history[key], ".", label=f"t = {t}, slope {fit:.2f}")
        draw_slopes(ax, history["loss"], history[TIMES["T"]])
        ax.set(title=name, xlabel="loss", ylabel="relative L1 error")
        ax.legend()
    yield Picture("loss_error", "The error against the loss, during training.", figure)


def _histories(sweep: Sweep) -> list[tuple[str, pd.DataFrame]]:
    return [(run.config["choices"]["sampler"], read_history(run)) for run in finished(sweep)]


STUDY = Study("loss_error", tables, pictures)

if __name__ == "__main__":
    sys.exit(STUDY.main())
