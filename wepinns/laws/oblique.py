"""Waves and fluxes across a face whose unit normal need not lie along an axis."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.laws.base import Law, State


def flux_along(law: Law, state: State, normal: Tensor) -> State:
    return law.normal_flux(state, pad(normal, (0, 1)))


def speeds_along(law: Law, state: State, normal: Tensor) -> tuple[Tensor, Tensor]:
    """The slowest and the fastest wave: exact for a scalar law, and for an isotropic system."""
    speeds = [law.wave_speeds(state, axis) for axis in range(law.dim)]
    slow, fast = (torch.stack(of, -1) for of in zip(*speeds, strict=True))
    drift, sound = (normal * (fast + slow)).sum(-1) / 2, (normal * (fast - slow)).norm(dim=-1) / 2
    return drift - sound, drift + sound


def mirrored(law: Law, state: State, normal: Tensor) -> State:
    """The state behind a wall, whose normal velocity is reversed."""
    parts = [[name == part for name in law.variables] for part in law.velocity]
    direction = normal @ state.new_tensor(parts)
    return state - 2 * (state * direction).sum(-1, keepdim=True) * direction


def wave_fan(law: Law, left: State, right: State, normal: Tensor) -> tuple[Tensor, Tensor]:
    """Davis's estimates, each with a last axis of one."""
    with torch.no_grad():
        (a, b), (c, d) = (speeds_along(law, state, normal) for state in (left, right))
    return a.minimum(c)[..., None], b.maximum(d)[..., None]


def hll_flux(law: Law, left: State, right: State, normal: Tensor) -> State:
    """Harten, Lax and van Leer's flux, from `left` towards `right`."""
    slow, fast = wave_fan(law, left, right, normal)
    slow, fast = slow.clamp(max=0), fast.clamp(min=1e-150)
    jump = law.conserved(right) - law.conserved(left)
    mean = fast * flux_along(law, left, normal) - slow * flux_along(law, right, normal)
    return (mean + slow * fast * jump) / (fast - slow)


def hll_state(law: Law, left: State, right: State, normal: Tensor) -> State:
    """The mean state between those waves."""
    slow, fast = wave_fan(law, left, right, normal)
    outflow = flux_along(law, right, normal) - flux_along(law, left, normal)
    held = fast * law.conserved(right) - slow * law.conserved(left)
    return law.primitive((held - outflow) / (fast - slow))
