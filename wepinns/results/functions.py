"""What a fit has found of the unknown functions: as a problem, as tables, and as warnings."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wepinns.problems.problem import Problem
from wepinns.results.folder import Record
from wepinns.splines import Fitted, Prior, Spline
from wepinns.storage import write_text
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window

PLACING = 2e-3
"""A fitted function places a front no better than an error of this share would."""
_UNFIXED = 0.25
"""A function is not fixed where its band takes up this share of its bounds."""


def with_found(problem: Problem, found: Mapping[str, Any]) -> Problem:
    """With what a round has found: to start another from, or as known if it was the last."""
    functions = dict(problem.functions)
    for unknown in problem.unknown_functions:
        if entry := found["functions"].get(unknown.name):
            prior = Prior(*(entry[key] for key in Prior._fields if key in entry))
            spline = Spline(unknown.name, unknown.sought, entry["coefficients"], prior)
            functions[spline.name] = (
                spline.fitted(entry["covariance"]) if found["is_final"] else spline
            )
    return problem.with_numbers(found.get("numbers", {}), functions)


def found_so_far(original: Window, checkpoint: Mapping[str, Any]) -> Window:
    """The problem that the checkpoint's networks were trained on."""
    if not (fit := checkpoint.get("functions")):
        return original
    return Window(with_found(original.problem, fit["found"]), Scales(**fit["scales"]))


def write_functions(folder: Path, problem: Problem) -> Record:
    """Save each fitted function, and its band. Returns the `functions` of metrics.json."""
    fitted = {name: f.columns for name, f in problem.functions.items() if isinstance(f, Fitted)}
    for name, columns in fitted.items():
        for suffix, keys in (("", ["argument", "value"]), (".band", list(columns))):
            text = pd.DataFrame(columns)[keys].to_csv(index=False, lineterminator="\n")
            write_text(folder / "functions" / f"{name}{suffix}.csv", text)
    return fitted


def left_open(original: Problem, fitted: Record) -> Iterator[str]:
    for unknown in original.unknown_functions:
        columns, (low, high) = fitted[unknown.name], unknown.sought.unknown
        is_open = np.subtract(columns["high"], columns["low"]) > _UNFIXED * (high - low)
        if is_open.mean() > 0.5:
            yield (
                f"The measurements do not fix {unknown.name}: over {is_open.mean():.0%} of its "
                "range, its band is wide. Add readings that depend on it."
            )
