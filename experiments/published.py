"""The relative errors that the paper prints, in units of 1e-3.

Source: the tables of "Weak and entropy physics-informed neural networks for conservation laws",
by Oubarka, Kissami, Boubekeur, Benkhaldoun, Saâdi and Madrane.
"""

import math

from wepinns.reports.run_tables import NORMS

_MODELS = ("wepinn", "cipinn", "cvpinn", "pinn")
# L1, L2 and L∞ of each model in turn.
# fmt: off
_ERRORS = {
    ("burgers_shock", "u"):
        (2.42, 14.09, 197.2, 66.05, 177.5, 711.8, 7.37, 36.08, 523.0, 116.8, 146.9, 432.4),
    ("burgers_pulse", "u"):
        (8.03, 32.51, 299.6, 149.9, 310.0, 700.8, 40.97, 107.4, 709.3, 150.3, 213.9, 716.1),
    ("burgers_sine", "u"):
        (3.14, 51.06, 277.5, 220.2, 447.4, 1069, 20.48, 120.9, 1307, 183.5, 327.4, 1121),
    ("bl_compound", "u"):
        (5.11, 14.10, 116.3, 7.04, 23.56, 188.9, 54.46, 129.7, 538.0, 192.7, 256.8, 448.1),
    ("bl_pulse", "u"):
        (8.21, 21.39, 173.8, 145.3, 286.3, 805.9, 56.13, 104.6, 416.6, 238.5, 571.7, 793.2),
    ("sod", "rho"):
        (0.78, 3.79, 56.84, 46.90, 69.71, 282.8, 15.12, 23.83, 229.8, 46.10, 78.30, 297.0),
    ("sod", "u"):
        (5.45, 20.87, 41.04, 17.06, 37.87, 120.7, 48.20, 28.57, 385.2, 378.9, 312.4, 749.6),
    ("sod", "p"):
        (0.65, 3.39, 80.13, 61.24, 87.25, 305.5, 9.62, 27.99, 297.7, 43.89, 74.64, 824.0),
    ("sod", "E"):
        (0.63, 3.46, 84.49, 57.11, 86.49, 329.4, 10.04, 31.87, 330.3, 43.62, 78.24, 326.4),
}
# fmt: on
_IN_2D = {
    "euler_quadrant": {"rho": 13.96, "u": 15.38, "v": 27.19, "p": 5.34},
    "euler_radial": {"rho": 20.83, "u": 31.20, "v": 62.25, "p": 12.96},
}
"""The L1 errors of WE-PINNs, against first-order finite volumes."""


def published(problem: str, variable: str, norm: str, model: str = "wepinn") -> float:
    """NaN for what the paper did not run."""
    if problem in _IN_2D and (norm, model) == ("l1", "wepinn"):
        return _IN_2D[problem].get(variable, math.nan) / 1000
    if (problem, variable) not in _ERRORS:
        return math.nan
    return _ERRORS[problem, variable][3 * _MODELS.index(model) + list(NORMS).index(norm)] / 1000
