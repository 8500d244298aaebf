"""Diffusion, as one more flux through the faces."""

import math
from collections.abc import Iterator

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.laws.base import State
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.traces import on_side
from wepinns.windows.window import Window

_HOLD = 0.02
"""A side pulls towards its given value as if that stood this share of the box away."""
_LEAST_STEP, _MOST_STEP = 2**-14, 2**-9


def diffusive_flux(
    window: Window,
    field: Field,
    z: UnitPoints,
    axis: Int[Tensor, " panels"],
    normal: Float[Tensor, "panels dim+1"],
    on_bodies: list[tuple[int, Tensor]],
    state: State,
) -> Float[Tensor, "q panels m"]:
    """−D∇U·n on faces in space, where the field is `state`.

    The slope is a central difference. Like a wave's flux, it involves only the face's own nodes.
    """
    (panels,) = (axis != window.dim).nonzero().T
    z, axis, inner = z[:, panels], axis[panels], state[:, panels]
    area = normal[panels].norm(dim=1, keepdim=True)
    across = normal[panels] / area / window.extent
    step, rate = _step(window), across.norm(dim=1, keepdim=True)
    across = across / rate
    on_grid = (z * 2**23).round() / 2**23  # The network's single precision then keeps the step.
    free = (across == 0) | torch.tensor([*window.problem.periodic, True], device=z.device)
    on_grid = on_grid.where(free, on_grid.clamp(step, 1 - step))
    pair = window.law.conserved(
        field(torch.stack([on_grid - step * across, on_grid + step * across]))
    )
    slope = (pair[1] - pair[0]) / (2 * step)
    for on, outer, places, outward in _held(window, z, axis, inner, panels, on_bodies):
        held = inner.new_tensor([place in places for place in range(inner.shape[-1])])
        miss = window.law.conserved(outer) - window.law.conserved(inner[on])
        slope = slope.index_put(on, held * (slope[on] + outward * miss / (_HOLD * _share(window))))
        inner = inner.index_put(on, (inner[on] + outer) / 2)
    flux = -window.problem.diffusivity(*window.to_user(z), inner) * slope * (area * rate)
    return state.new_zeros(state.shape).index_copy(1, panels, flux)


def _held(
    window: Window,
    z: UnitPoints,
    axis: Tensor,
    inner: State,
    panels: Tensor,
    on_bodies: list[tuple[int, Tensor]],
) -> Iterator[tuple[tuple[Tensor, ...], State, list[int], int]]:
    """For each side and body: its nodes, the state that it holds, in which variables, and where."""
    problem = window.problem
    for side in problem.sides:
        on, condition = on_side(side, z, axis), side.condition
        if not (condition.wraps or condition.is_free) and len(on[0]):
            face = problem.face(side, *window.to_user(z[on]))
            # A wall holds its trace, which lies midway to the mirror image beyond it.
            outer = (condition.trace if condition.is_closed else condition.outer)(face, inner[on])
            yield on, outer, condition.held(window.law, side.axis), side.outward
    for number, among in on_bodies:
        on = torch.arange(len(z)).to(among)[:, None], torch.searchsorted(panels, among)
        condition = problem.bodies[number].condition
        if condition.is_closed or condition.gives_flux:
            yield on, inner[on], [], 1
        else:
            outer = condition.outer(problem.on_body(*window.to_user(z[on])), inner[on])
            yield on, outer, condition.held(window.law, 0), 1


def _share(window: Window) -> float:
    """Of the box, over which the flow changes."""
    if not window.problem.bodies:
        return 1.0
    around = surroundings(window.problem)
    return around.size / around.longest


def _step(window: Window) -> float:
    """Well within the thinnest layer, D over the wave speed, but long enough for rounding."""
    most = max(_MOST_STEP * _share(window), _LEAST_STEP)
    return 2.0 ** round(math.log2(min(max(0.03 * window.layer, _LEAST_STEP), most)))
