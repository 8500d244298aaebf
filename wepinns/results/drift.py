"""How far the conserved totals stray from what the boundary and the source allow."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.losses.balance import Balances
from wepinns.volumes.boxes import Field, Volumes
from wepinns.windows.window import Window

_BLOCKS, _LEAST_POINTS, _MOST_POINTS = 8, 2**13, 2**17
_NOISE = 0.02
"""Points are doubled until the totals' standard error is this share of the drift."""


class Drift:
    """Add the residuals of lattices that follow one another in time, and then ask for `shares`."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self._gained = self._worst = self._size = torch.zeros_like(window.conserved_scale)

    def add(self, residuals: Balances, field: Field) -> None:
        window, cells = self.window, residuals.stencil.volumes.cells
        ends = cells.upper[:, -1].unique()
        gained = residuals.conservation.view(len(self._size), -1, len(ends)).sum(1).cumsum(1)
        gained = gained + self._gained[:, None]
        if window.dim > 1:
            gained = self._resampled(
                gained, residuals, field, [float(cells.lower[0, -1]), *ends.tolist()]
            )
        self._gained, self._worst = gained[:, -1], self._worst.maximum(gained.abs().amax(1))
        self._size = self._size + residuals.mean.abs() @ residuals.size / window.volume

    def shares(self) -> dict[str, float]:
        """The most that each total has strayed, as a share of it."""
        window, problem = self.window, self.window.problem
        # A total that is near zero, such as a momentum, is measured against its typical change.
        size = self._size.maximum(window.conserved_scale / 10)
        shares = self._worst / (size * (problem.upper - problem.lower).prod())
        return dict(zip(window.law.conserved_names, shares.tolist(), strict=True))

    def _resampled(
        self,
        gained: Float[Tensor, "m slabs"],
        residuals: Balances,
        field: Field,
        times: list[float],
    ) -> Float[Tensor, "m slabs"]:
        """With the totals at each time by Sobol points, in the place of the lattice's faces.

        Above 1D, the faces' rule is further off at a thin shell than a trained network is.
        """
        window, volumes = self.window, residuals.stencil.volumes
        assert isinstance(volumes, Volumes)
        through = residuals.stencil.on_faces.integrate(residuals.flux)
        at = torch.where(volumes.normal == window.dim, volumes.faces.lower[:, -1], -1)
        by_faces = torch.stack([through[:, at == t].sum(1) for t in times], 1)
        sobol, blocks = SobolEngine(window.dim, scramble=True, seed=0), []
        while True:
            x = sobol.draw(sobol.num_generated or _LEAST_POINTS, dtype=torch.float64)
            missed = torch.stack([_totals(window, field, x, t) for t in times], -1) - by_faces
            blocks.append(gained + missed[..., 1:] - missed[..., :1])
            noise, mean = torch.std_mean(torch.cat(blocks).unflatten(0, (_BLOCKS, -1)).mean(1), 0)
            worst = self._worst.maximum(mean.abs().amax(1))
            is_clear = (noise.amax(1) <= _NOISE * _BLOCKS**0.5 * worst).all()
            if is_clear or sobol.num_generated >= _MOST_POINTS:
                return mean


def _totals(window: Window, field: Field, x: Tensor, t: float) -> Float[Tensor, "blocks m"]:
    """By each block of points alone."""
    z = torch.cat([x, torch.full_like(x[:, :1], t)], 1)
    state = field(z) if t or window.problem.has_free_start else window.initial(z)
    blocks = window.law.conserved(state).unflatten(0, (-1, _LEAST_POINTS // _BLOCKS))
    return blocks.mean(1) * window.volume / window.duration
