"""Where and when a solution's errors arise, on a coarse grid."""

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.volumes.boxes import Boxes
from wepinns.volumes.prisms import Cells
from wepinns.windows.window import Window

_BINS = {1: (48, 40), 2: (32, 32, 10), 3: (12, 12, 12, 4)}
_BULK = (0.15, 0.85)


class Doubt:
    """Sums over bins of the domain and the duration, with time as the last axis."""

    def __init__(self, whole: Window) -> None:
        self.whole = whole
        self._edges = [
            torch.linspace(low, high, count + 1, dtype=torch.float64)
            for (low, high), count in zip(
                whole.problem.domain.values(), _BINS[whole.dim], strict=True
            )
        ]
        self.sums = torch.zeros(_BINS[whole.dim], dtype=torch.float64)

    def add(self, cells: Boxes | Cells, amounts: Float[Tensor, " cells"]) -> None:
        """Share each cell among the bins that the box round it overlaps."""
        whole, wraps = self.whole, [*self.whole.problem.periodic, False]
        shares = []
        for axis, edges in enumerate(self._edges):
            low, high = cells.lower[:, axis, None], cells.upper[:, axis, None]
            edges = (edges - whole.lower[axis]) / whole.extent[axis]
            turns = torch.arange(1 + wraps[axis])[:, None, None]
            shares.append(((edges + turns - low) / (high - low)).clamp(0, 1).diff().sum(0))
        spread = amounts.nan_to_num()[:, None]
        for share in shares[1:]:
            spread = (spread[..., None] * share[:, None]).flatten(1)
        self.sums += (shares[0].T @ spread).view_as(self.sums)

    def at(self, x: Points, t: float) -> Float[Tensor, "..."]:
        """The sum per unit volume of the domain and the duration, both taken as 1."""
        places = [*x.unbind(-1), x.new_tensor(t)]
        index = (
            torch.bucketize(place.contiguous(), edges[1:-1])
            for place, edges in zip(places, self._edges, strict=True)
        )
        return self.sums[tuple(index)] * self.sums.numel()

    def place(self) -> str:
        """The ranges that hold the bulk of it, in words."""
        problem, ranges = self.whole.problem, []
        for axis, name in enumerate(problem.coordinates):
            below = self.sums.movedim(axis, 0).flatten(1).sum(1).cumsum(0).numpy()
            shares = np.append(0, below / (below[-1] + 1e-300))
            edges = self._edges[axis].numpy()
            digits = 2 - int(np.floor(np.log10(edges[-1] - edges[0])))
            low, high = np.interp(_BULK, shares, edges).round(digits) + 0.0
            ranges.append(f"{low:.12g} < {name} < {high:.12g}")
        return " and ".join(filter(None, [", ".join(ranges[:-1]), ranges[-1]]))
