"""Diffusion, as one more flux through the faces."""

import math

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.boundary import Side
from wepinns.volumes.boxes import Field, UnitPoints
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
        on = ((z[..., side.axis] == float(side.upper)) & (axis == side.axis)).nonzero().unbind(1)
        if not (side.condition.wraps or side.condition.is_free) and len(on[0]):
            outer, held = _held(window, side, z[on], inner[on])
            miss = window.law.conserved(outer) - window.law.conserved(inner[on])
            slope = slope.index_put(on, held * (slope[on] + side.outward * miss / _HOLD))
            inner = inner.index_put(on, (inner[on] + outer) / 2)
    area = (window.face_areas.diagonal() / window.extent)[axis, None]
    flux = -window.problem.diffusivity(*window.to_user(z), inner) * slope * area
    return state.new_zeros(state.shape).index_copy(1, panels, flux)


def _held(window: Window, side: Side, z: UnitPoints, inner: State) -> tuple[State, Tensor]:
    """The state on a side, and which variables it holds. The others do not diffuse through it."""
    law, outer, places = window.law, inner, list[int]()
    if side.condition.has_data:
        outer = window.problem.prescribed(side, *window.to_user(z), inner)
        places = side.condition.held(law, side.axis)
    elif side.condition.is_closed:
        outer = (inner + law.mirrored(inner, side.axis)) / 2
        places = [law.variables.index(law.velocity[side.axis])]
    return outer, inner.new_tensor([place in places for place in range(len(law.variables))])


def _step(window: Window) -> float:
    """Well within the thinnest layer, D over the wave speed, but long enough for rounding."""
    return 2.0 ** round(math.log2(min(max(0.03 * window.layer, _LEAST_STEP), _MOST_STEP)))
