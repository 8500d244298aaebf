"""One lattice over the whole domain, with narrow cells where the waves pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Generator

from wepinns.volumes.boxes import Field, Placement, Volumes
from wepinns.volumes.samplers import Lattice

_BINS, _TIMES = 256, 11
"""Where the field is looked at in 1D. Each further dimension takes fewer a side."""
_FIRST_SHARE = 0.2
"""It starts with this share of its cells a side."""


@dataclass(frozen=True)
class Following:
    """A `Lattice` that puts the share `follow` of its cuts in space where the field changes.

    It starts coarse and even. A fine lattice asks an untrained network for small changes to a
    wrong wave, where a coarse one asks for the mass that the right wave holds.
    """

    space: int
    time: int
    follow: float
    ramp: float = 0.3
    """The share of the training after which it has all its cells."""

    def __call__(self, periodic: Sequence[bool], generator: Generator) -> Placement:
        return partial(self._placed, periodic, generator)

    def _placed(
        self,
        periodic: Sequence[bool],
        generator: Generator,
        field: Field,
        shape: Sequence[float],
        progress: float,
    ) -> Volumes:
        dim, grown = len(periodic), min(1.0, progress / self.ramp)
        space, time = (
            max(min(count, 2), round(count * _FIRST_SHARE ** (1 - grown)))
            for count in (self.space, self.time)
        )
        cuts = Lattice(space, time).cuts(periodic, generator)
        ticks = [
            torch.linspace(0, 1, n).double() for n in [_BINS // dim**3 + 1] * dim + [_TIMES // dim]
        ]
        values = field(torch.stack(torch.meshgrid(*ticks, indexing="ij"), -1)).cpu()
        for axis in range(dim):
            change = values.diff(dim=axis).abs().sum(-1).sqrt().movedim(axis, 0).flatten(1).mean(1)
            busy = gaussian_filter1d(change.nan_to_num(0, 0).numpy(), 1.5) + 1e-12
            density = 1 + self.follow * grown * (busy / busy.mean() - 1)
            below = np.append(0, density.cumsum()) / density.sum()
            turns, share = np.divmod(cuts[axis].numpy(), 1)
            cuts[axis] = torch.tensor(turns + np.interp(share, below, ticks[axis].numpy()))
        return Volumes.lattices([row[None] for row in cuts])
