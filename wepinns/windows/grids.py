"""The grids on which a window's start is surveyed."""

from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import SAMPLES
from wepinns.grids import unit_grid

_POINTS = {1: 16385, 2: 513, 3: 65}


def fine_grid(dim: int) -> Float[Tensor, "*grid dim"]:
    return unit_grid(_POINTS[dim], dim)


def survey_grid(dim: int) -> Float[Tensor, "*grid dim"]:
    """The centres of the cells on which a window's start is surveyed."""
    return unit_grid(SAMPLES[dim], dim, margin=-0.5 / SAMPLES[dim])
