"""How far the conserved totals stray from what the boundary and the source allow."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.losses.balance import Balances
from wepinns.volumes.boxes import Field
from wepinns.windows.window import Window

_POINTS = 2**17


class Drift:
    """Add the residuals of lattices that follow one another in time, and then ask for `shares`."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self._gained = self._worst = self._size = torch.zeros_like(window.conserved_scale)

    def add(self, residuals: Balances, field: Field) -> None:
        window, cells = self.window, residuals.stencil.volumes.cells
        ends = cells.upper[:, -1].unique()
        gained = residuals.conservation.view(len(self._size), -1, len(ends)).sum(1).cumsum(1)
        if window.dim > 1:
            times = [float(cells.lower[0, -1]), *ends.tolist()]
            missed = [_missed(window, residuals, field, t) for t in times]
            gained = gained + torch.stack(missed[1:], 1) - missed[0][:, None]
        gained = gained + self._gained[:, None]
        self._gained, self._worst = gained[:, -1], self._worst.maximum(gained.abs().amax(1))
        self._size = self._size + residuals.mean.abs() @ residuals.size / window.volume

    def shares(self) -> dict[str, float]:
        """The most that each total has strayed, as a share of it."""
        window, problem = self.window, self.window.problem
        # A total that is near zero, such as a momentum, is measured against its typical change.
        size = self._size.maximum(window.conserved_scale / 10)
        shares = self._worst / (size * (problem.upper - problem.lower).prod())
        return dict(zip(window.law.conserved_names, shares.tolist(), strict=True))


def _missed(window: Window, residuals: Balances, field: Field, t: float) -> Float[Tensor, " m"]:
    """The totals at a time by Sobol points, less those by the lattice's faces.

    Above 1D, the faces' rule is further off at a thin shell than a trained network is.
    """
    volumes = residuals.stencil.volumes
    x = SobolEngine(window.dim, scramble=True, seed=0).draw(_POINTS, dtype=torch.float64)
    z = torch.cat([x, torch.full_like(x[:, :1], t)], 1)
    state = field(z) if t or window.problem.has_free_start else window.initial(z)
    totals = window.law.conserved(state).mean(0) * window.volume / window.duration
    now = (volumes.normal == window.dim) & (volumes.faces.lower[:, -1] == t)
    return totals - residuals.stencil.on_faces.integrate(residuals.flux)[:, now].sum(1)
