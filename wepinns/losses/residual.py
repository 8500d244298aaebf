"""What a loss term is made of. Its scalar loss and Gauss-Newton's equations both follow from it."""

from dataclasses import KW_ONLY, dataclass

import torch
from jaxtyping import Float, Int
from torch import Tensor


@dataclass
class CellSums:
    """Integrals over faces and inside cells, and what they add up to in each cell."""

    integrals: Float[Tensor, "k sites"]
    neighbours: Int[Tensor, "2 sites"]
    """The cell to which each is added, and the cell from which it is taken; −1 for none."""
    net: Float[Tensor, "k cells"]


@dataclass
class Residual:
    """Numbers, free of units, that should be zero or, as an `inequality`, not positive.

    The loss is the mean of √(r² + threshold²) − threshold, Huber's smooth form of |r|. With no
    `threshold` it is the mean square.
    """

    values: Tensor
    _: KW_ONLY
    inequality: bool = False
    threshold: Tensor | float | None = 0.0
    weights: Tensor | float = 1.0
    unit: Tensor | float = 1.0
    """A factor that puts the scalar loss in the user's units. Gauss-Newton works without."""
    sums: CellSums | None = None
    """If given, each column of `values` is a function of one cell's `net` alone."""
    means_of: "Residual | None" = None
    """If given, `values` are the means of equal runs of that one's columns."""

    def __post_init__(self) -> None:
        if self.values.dim() != 2:
            self.values = self.values.reshape(1, -1)

    def loss(self) -> Float[Tensor, ""]:
        r, threshold = self.values.relu() if self.inequality else self.values, self.threshold
        if threshold is None:
            sizes = r.square()
        elif isinstance(threshold, Tensor) or threshold:
            sizes = (r.square() + threshold**2).sqrt() - threshold
        else:
            sizes = r.abs()
        return torch.sum(self.weights * sizes) * (self.unit / max(r.numel(), 1))
