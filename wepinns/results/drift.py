"""How far the conserved totals stray from what the boundary and the source allow."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.losses.balance import Balance, Residuals
from wepinns.volumes.boxes import Field

_POINTS = 2**17


def drift(balance: Balance, residuals: Residuals, field: Field) -> dict[str, float]:
    """The most that each total strays, as a share of it, given the residuals of one lattice."""
    window, names = balance.window, balance.window.law.conserved_names
    ends = residuals.stencil.volumes.cells.upper[:, -1].unique()
    gained = residuals.conservation.view(len(names), -1, len(ends)).sum(1).cumsum(1)
    if window.dim > 1:
        missed = [_missed(balance, residuals, field, t) for t in [0.0, *ends.tolist()]]
        gained = gained + torch.stack(missed[1:], 1) - missed[0][:, None]
    # A total that is near zero, such as a momentum, is measured against its typical change.
    size = (residuals.mean.abs() @ residuals.size / window.volume).maximum(
        window.conserved_scale / 10
    )
    total = size * (window.problem.upper - window.problem.lower).prod()
    return dict(zip(names, (gained.abs().amax(1) / total).tolist(), strict=True))


def _missed(balance: Balance, residuals: Residuals, field: Field, t: float) -> Float[Tensor, " m"]:
    """The totals at a time by Sobol points, less those by the lattice's faces.

    Above 1D, the faces' rule is further off at a thin shell than a trained network is.
    """
    window, volumes = balance.window, residuals.stencil.volumes
    x = SobolEngine(window.dim, scramble=True, seed=0).draw(_POINTS, dtype=torch.float64)
    z = torch.cat([x, torch.full_like(x[:, :1], t)], 1)
    state = field(z) if t else window.initial(z)
    totals = window.law.conserved(state).mean(0) * window.volume / window.duration
    now = (volumes.normal == window.dim) & (volumes.faces.lower[:, -1] == t)
    return totals - residuals.stencil.on_faces.integrate(residuals.flux)[:, now].sum(1)
