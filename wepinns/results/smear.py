"""The error of fronts that have spread, which leaves almost no residual once it is made."""

import numpy as np
from jaxtyping import Float
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from torch import Tensor

_REACHES = (0.004, 0.012, 0.036)
"""A front is looked for within each of these shares of the domain, on either side."""
_CONTRAST = 3.0
"""Its steepest slope is so many times its mean slope over that stretch."""
_TANH = np.log(2) / 2
"""A tanh of height a and steepest slope s is this times a²/s from the step that it stands for."""


def smear(values: Float[Tensor, " points"]) -> float:
    """The mean distance of evenly spaced values from the same with sharp fronts."""
    u = values.numpy()
    rise, errors = np.diff(u, append=u[-1]), np.zeros(len(u))
    slope, middle = np.abs(rise), u + rise / 2
    for reach in reversed(_REACHES):
        half = round(reach * len(u))
        size = 2 * half + 1
        above, below = maximum_filter1d(u, size) - middle, middle - minimum_filter1d(u, size)
        is_steep = slope * size > _CONTRAST * (above + below)
        is_front = is_steep & (slope == maximum_filter1d(slope, size))
        is_front[:half] = is_front[-half - 1 :] = False  # A fan may be steep at a side.
        # A fan is steepest at its edge, and so has next to no height on one side of that place.
        height = 2 * np.minimum(above, below)[is_front]
        width = height / slope[is_front] - 1  # A true jump takes one gap between points.
        errors[is_front] = _TANH * height * width
    return float(errors.mean())
