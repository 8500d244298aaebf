"""Weak pulses keep their shape, so a network is shown each family's, moving at its own speed."""

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import State
from wepinns.windows.driven import thinned
from wepinns.windows.landmarks import Family
from wepinns.windows.measures import breadth, entering_detail
from wepinns.windows.snapshot import unit_grid
from wepinns.windows.window import Window, at_time

_THIN = 0.1
"""The breadth below which bumps lose some of a wave in each window."""
_WEAK = 0.05
"""A weak wave changes the speeds by less than this share of the fastest."""


def find_families(window: Window) -> list[Family]:
    """The waves of the background state, if a 1D window holds thin, weak pulses or receives any."""
    law, problem = window.law, window.seen
    if window.dim > 1 or law.depends_on or window.is_viscous:
        return []
    if not (breadth(window) < _THIN or entering_detail(window) > 0.1):
        return []
    # PyTorch's median of a constant that is only expanded returns stray memory.
    background = window.profile(unit_grid(257, 1)).contiguous().median(0).values
    speeds, states = law.all_speeds(background, 0), thinned(problem.data_states)
    if not (law.all_speeds(states, 0) - speeds).abs().max() < _WEAK * speeds.abs().max():
        return []
    scale = window.conserved_scale
    values, rows = torch.linalg.eig((law.jacobian(background, 0) * scale / scale[:, None]).T)
    unit = window.duration / window.scales.extent[0]
    return [
        Family(speed=float(value) * unit, row=(row / scale).tolist(), rest=background.tolist())
        for value, row in zip(values.real, rows.T.real, strict=True)
    ]


def shape(window: Window, family: Family, places: Float[Tensor, " n"]) -> Float[Tensor, " n"]:
    """A family's strength at the start. Beyond a side, it is that of what will come in there."""
    law, problem = window.law, window.seen
    state: State = window.profile(places[:, None])
    for side in problem.sides:
        beyond = ((places - float(side.upper)) * side.outward).relu()
        x = window.to_user(at_time(places[:, None], 0))[0]
        if side.condition.is_closed:
            outer = law.mirrored(
                window.profile((float(side.upper) - side.outward * beyond)[:, None]), 0
            )
        elif side.condition.has_data:
            delay = beyond / (abs(family["speed"]) + 1e-9) * window.duration
            outer = problem.prescribed(side, x, problem.start + delay)
        else:
            continue
        state = torch.where(beyond[:, None] > 0, outer, state)
    change = law.conserved(state) - law.conserved(state.new_tensor(family["rest"]))
    return change @ state.new_tensor(family["row"])
