"""The one number that stands for a finished run's error."""

from pathlib import Path

import numpy as np

import wepinns
from experiments.unknowns.cases import CASES as FITS
from experiments.unknowns.cases import DETECTORS, TRAFFIC_TIMES, traffic_truth
from wepinns.results.folder import Record


def error_of(case: str, folder: Path, metrics: Record) -> float:
    """The largest relative error of any variable or unknown. NaN if there is no reference."""
    if case == "traffic":
        return _between_detectors(folder)
    if case in FITS:
        fitted = metrics["parameters"]
        return max(abs(fitted[name]["value"] / true - 1) for name, true in FITS[case].truth.items())
    if "family" in metrics:
        errors = metrics["family"]["median"]
    else:
        errors = metrics["evaluation"]["errors_after_start"]
    return float(np.array([norms["l1"] for norms in errors.values()], dtype=float).max())


def _between_detectors(folder: Path) -> float:
    x = np.linspace(DETECTORS[0], DETECTORS[-1], 801)
    fitted, truth = wepinns.load(folder)(x, TRAFFIC_TIMES[:, None])["u"], traffic_truth(x)
    return float(np.abs(fitted - truth).sum() / truth.sum())
