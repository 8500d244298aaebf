"""Diffusion, as one more flux through the faces."""

import math

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.laws.base import State
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.windows.traces import on_side
from wepinns.windows.window import Window

_HOLD = 0.02
"""A side pulls towards its given value as if that stood this share of the box away."""
_LEAST_STEP, _MOST_STEP = 2**-14, 2**-9


def diffusive_flux(
    window: Window, field: Field, z: UnitPoints, axis: Int[Tensor, " panels"], state: State
) -> Float[Tensor, "q panels m"]:
    """−D∇U·n on faces across each panel's `axis`, where the field is `state`.

    The slope is a central difference. Like a wave's flux, it involves only the face's own nodes.
    """
    (panels,) = (axis < window.dim).nonzero().T
    z, axis, inner = z[:, panels], axis[panels], state[:, panels]
    step, across = _step(window), torch.eye(window.dim + 1).to(z)[axis]
    on_grid = (z * 2**23).round() / 2**23  # The network's single precision then keeps the step.
    free = (across == 0) | torch.tensor([*window.problem.periodic, True], device=z.device)
    on_grid = on_grid.where(free, on_grid.clamp(step, 1 - step))
    pair = window.law.conserved(
        field(torch.stack([on_grid - step * across, on_grid + step * across]))
    )
    slope = (pair[1] - pair[0]) / (2 * step)
    for side in window.problem.sides:
        on, condition = on_side(side, z, axis), side.condition
        if not (condition.wraps or condition.is_free) and len(on[0]):
            face = window.problem.face(side, *window.to_user(z[on]))
            # A wall holds its trace, which lies midway to the mirror image beyond it.
            outer = (condition.trace if condition.is_closed else condition.outer)(face, inner[on])
            places = condition.held(window.law, side.axis)
            held = inner.new_tensor([place in places for place in range(inner.shape[-1])])
            miss = window.law.conserved(outer) - window.law.conserved(inner[on])
            slope = slope.index_put(on, held * (slope[on] + side.outward * miss / _HOLD))
            inner = inner.index_put(on, (inner[on] + outer) / 2)
    area = (window.face_areas.diagonal() / window.extent)[axis, None]
    flux = -window.problem.diffusivity(*window.to_user(z), inner) * slope * area
    return state.new_zeros(state.shape).index_copy(1, panels, flux)


def _step(window: Window) -> float:
    """Well within the thinnest layer, D over the wave speed, but long enough for rounding."""
    return 2.0 ** round(math.log2(min(max(0.03 * window.layer, _LEAST_STEP), _MOST_STEP)))
