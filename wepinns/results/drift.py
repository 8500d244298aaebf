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
    scaled, names = balance.scaled, balance.scaled.law.conserved_names
    ends = residuals.stencil.volumes.cells.upper[:, -1].unique()
    gained = residuals.conservation.view(len(names), -1, len(ends)).sum(1).cumsum(1)
    if scaled.dim > 1:
        missed = [_missed(balance, residuals, field, t) for t in [0.0, *ends.tolist()]]
        gained = gained + torch.stack(missed[1:], 1) - missed[0][:, None]
    # A total that is near zero, such as a momentum, is measured against its typical change.
    size = (residuals.mean.abs() @ residuals.size / scaled.volume).maximum(
        scaled.conserved_scale / 10
    )
    total = size * (scaled.problem.upper - scaled.problem.lower).prod()
    return dict(zip(names, (gained.abs().amax(1) / total).tolist(), strict=True))


def _missed(balance: Balance, residuals: Residuals, field: Field, t: float) -> Float[Tensor, " m"]:
    """The totals at a time by Sobol points, less those by the lattice's faces.

    Above 1D, the faces' rule is further off at a thin shell than a trained network is.
    """
    scaled, volumes = balance.scaled, residuals.stencil.volumes
    x = SobolEngine(scaled.dim, scramble=True, seed=0).draw(_POINTS, dtype=torch.float64)
    z = torch.cat([x, torch.full_like(x[:, :1], t)], 1)
    state = field(z) if t else scaled.initial(z)
    totals = scaled.law.conserved(state).mean(0) * scaled.volume / scaled.duration
    now = (volumes.normal == scaled.dim) & (volumes.faces.lower[:, -1] == t)
    return totals - residuals.stencil.on_faces.integrate(residuals.flux)[:, now].sum(1)
