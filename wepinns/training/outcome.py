"""What a trained window shows of itself, for pacing the next."""

import torch

from wepinns.grids import unit_grid
from wepinns.losses.balance import Balance
from wepinns.losses.entropy import NoEntropy
from wepinns.networks.trajectory import Solved
from wepinns.volumes.boxes import Field
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Lattice
from wepinns.volumes.triangles import covering
from wepinns.windows.window import Window

_CELLS, _SLABS, _ROUNDS, _POINTS = 40, 8, 6, 2**16
"""Of a 1D window. Each further dimension takes fewer a side."""
_LEAST_WAVES, _MOST_DRIVEN = 0.02, 0.25


@torch.no_grad()
def assess(network: Solved) -> dict[str, float]:
    """A trained window's mean residual, waves and change, as shares of the variables' ranges.

    The waves are the distance from a constant state, or the size that a source has given all of
    it. The change is summed over the time. The residual of a long window counts per half crossing,
    since a settled flow does not pile it up.
    """
    window, field = network.window, network.field()
    z = unit_grid(round(_POINTS ** (1 / (window.dim + 1))) + 1, window.dim + 1).flatten(0, -3)
    z = z[~window.problem.in_body(window.to_user(z[:, 0])[0])]
    state = window.waves(z, field(z))
    waves = max(float((state - state.median(0).values).abs().mean()), _LEAST_WAVES)
    if window.problem.terms.has_source:
        waves = max(waves, min(float(state.abs().mean((0, 1)).min()), _MOST_DRIVEN))
    return {
        "residual": mean_residual(window, field) / max(1, 2 * window.crossings),
        "waves": waves,
        "change": float(state.diff(dim=1).abs().sum(1).mean(0).max()),
    }


@torch.no_grad()
def mean_residual(window: Window, field: Field) -> float:
    generator = torch.Generator().manual_seed(0)
    balance = Balance(window, Quadrature(gauss(3), rounds=_ROUNDS // window.dim))
    lattice = Lattice(_CELLS // window.dim**2, _SLABS // window.dim, overrun=0)
    volumes = covering(window.problem, lattice.cuts(window.problem.periodic, generator), generator)
    stencil = balance.stencil(volumes, field, generator)
    return float(balance(stencil, field, NoEntropy()).per_unit_volume(window)[0].abs().mean())
