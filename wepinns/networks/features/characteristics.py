"""Weak waves keep their shape, so a network is shown each family's, moving at its own speed."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import State
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows
from wepinns.windows.driven import thinned
from wepinns.windows.snapshot import fine_grid, survey_grid
from wepinns.windows.window import Window, at_time

_WEAK = 0.05
"""A weak wave changes the speeds by less than this share of the fastest."""


@dataclass(eq=False, repr=False)
class Characteristics(Part):
    """wₖ(x − λₖt), for the characteristic variables wₖ of a 1D window's start."""

    speeds: Float[Tensor, "families 1"]
    shapes: Float[Tensor, "families points"]
    margin: float
    """The shapes go on so far beyond each side, with the waves that will come in there."""

    @classmethod
    def of(cls, window: Window) -> Self | None:
        law, problem, scale = window.law, window.seen, window.conserved_scale
        if window.dim > 1 or law.depends_on or window.is_viscous:
            return None
        rest = window.profile(survey_grid(1)).median(0).values
        usual, states = law.all_speeds(rest, 0), thinned(problem.data_states)
        if not (law.all_speeds(states, 0) - usual).abs().max() < _WEAK * usual.abs().max():
            return None
        values, rows = torch.linalg.eig((law.jacobian(rest, 0) * scale / scale[:, None]).T)
        speeds = values.real * window.duration / window.scales.extent[0]
        margin = 1.1 * float(speeds.abs().max())
        places = fine_grid(1)[::2] * (1 + 2 * margin) - margin
        shapes = [
            (law.conserved(_coming(window, places, speed)) - law.conserved(rest)) @ (row / scale)
            for speed, row in zip(speeds.tolist(), rows.T.real, strict=True)
        ]
        return cls(speeds[:, None].float(), torch.stack(shapes).float(), margin)

    def forward(self, at: Query) -> Rows:
        place = (at.x - self.speeds * at.t + self.margin) / (1 + 2 * self.margin)
        place = place.clamp(0, 1) * (self.shapes.shape[1] - 1)
        below = place.long().clamp(max=self.shapes.shape[1] - 2)
        return self.shapes.gather(1, below).lerp(self.shapes.gather(1, below + 1), place - below)


def _coming(window: Window, places: Float[Tensor, "n 1"], speed: float) -> State:
    """The start; and beyond a side, what a wave of this speed will bring in from there."""
    problem, state = window.seen, window.profile(places)
    x = window.to_user(at_time(places, 0))[0]
    for side in problem.sides:
        beyond = ((places - float(side.upper)) * side.outward).relu()
        delay = beyond[:, 0] / (abs(speed) + 1e-9) * window.duration
        if side.condition.is_closed:
            inner = window.profile(float(side.upper) - side.outward * beyond)
            state = state.where(
                beyond == 0, problem.prescribed(side, x, problem.start + delay, inner)
            )
        elif side.condition.has_data:
            state = state.where(beyond == 0, problem.prescribed(side, x, problem.start + delay))
    return state
