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
    slope, errors = np.abs(np.diff(u, append=u[-1])), np.zeros(len(u))
    for reach in reversed(_REACHES):
        size = 2 * round(reach * len(u)) + 1
        height = maximum_filter1d(u, size) - minimum_filter1d(u, size)
        is_front = (slope == maximum_filter1d(slope, size)) & (slope * size > _CONTRAST * height)
        is_front[: size // 2] = is_front[-(size // 2) - 1 :] = (
            False  # A fan may be steep at a side.
        )
        width = height[is_front] / slope[is_front] - 1  # A true jump takes one gap between points.
        errors[is_front] = _TANH * height[is_front] * width
    return float(errors.mean())
