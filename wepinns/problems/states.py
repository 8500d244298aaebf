"""The states that a problem's data take."""

from functools import partial

import numpy as np
import shapely
import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.functions import check_range
from wepinns.laws.base import State
from wepinns.problems.checks import check_states
from wepinns.problems.measurements import (
    measured_states,
)
from wepinns.problems.posed import Posed
from wepinns.problems.sides.boundary import Side
from wepinns.problems.sides.given import Given
from wepinns.problems.sides.given_flux import GivenFlux
from wepinns.problems.sides.users import Missing
from wepinns.reading.schema import in_field

_ALONG, _TIMES = 128, 65


def data_states(problem: Posed) -> Float[Tensor, "n m"]:
    """The states of the initial and the boundary data. Readings stand for unknown ones."""
    states = [problem.initial(problem.probes)]
    for side in problem.sides:
        condition = side.condition
        if (condition.has_data or condition.gives_flux) and not isinstance(condition, Missing):
            x, t = _samples(problem, side)
            states.append(problem.prescribed(side, x, t).flatten(0, 1))
            with in_field(f"boundary {side.name}"):
                check_states(problem.law, states[-1], t.reshape(-1, 1), ["t"])
    states += _on_bodies(problem)
    if problem.has_free_data:
        states.append(measured_states(problem.fitted, problem.law, states[0].mean(0)))
    for side in problem.sides if len(problem.law.variables) == 1 else ():
        if isinstance(side.condition, GivenFlux):
            states.append(_forced(problem, side, states))
    every = torch.cat(states)  # Sorting rows is slow, and most repeat the one before.
    return torch.cat([every[:1], every[1:][(every[1:] != every[:-1]).any(1)]]).unique(dim=0)


def _samples(problem: Posed, side: Side) -> tuple[Tensor, Tensor]:
    """The state that a flux forces is dear to find, so one time serves if all are alike."""
    x, t = problem.side_samples(side)
    if isinstance(side.condition, GivenFlux) and not problem.law.depends_on:
        given = side.condition.values(problem.face(side, x, t), problem.initial(x))
        if (given == given[:, :1]).all():
            return x[:, :1], t[:, :1]
    return x, t


def _forced(problem: Posed, side: Side, states: list[State]) -> Float[Tensor, "n 1"]:
    """What a side's flux makes of a scalar's least and greatest state, should they reach it."""
    x, t = _samples(problem, side)
    face, extremes = problem.face(side, x, t), torch.cat(states).aminmax()
    forced = [side.condition.outer(face, u.expand(*t.shape, 1)) for u in extremes]
    return torch.cat(forced).flatten(0, 1)


def _on_bodies(problem: Posed) -> list[State]:
    """Those that the bodies give along their outlines, once their values are found to be sound."""
    states, fluid = [], problem.fluid
    for number, body in enumerate(problem.bodies):
        condition = body.condition
        if not (fluid and isinstance(condition, Given | GivenFlux) and condition.has_data):
            continue
        outline = shapely.multilinestrings(fluid.wetted(number))
        shares = (np.arange(_ALONG) + 0.5) / _ALONG
        points = shapely.line_interpolate_point(outline, shares, normalized=True)
        x = torch.tensor(shapely.get_coordinates(points))[:, None].repeat(1, _TIMES, 1)
        t = torch.linspace(problem.start, problem.end, _TIMES, dtype=x.dtype).expand(_ALONG, -1)
        face, inner = problem.on_body(x, t), problem.initial(x)
        with in_field(f"bodies: {body.name}: boundary"):
            check_range(problem.functions, partial(condition.values, face, inner))
            condition.values.check(face, inner)
            if isinstance(condition, Given):
                states.append(condition.outer(face, inner).flatten(0, 1))
                check_states(problem.law, states[-1], x.flatten(0, 1), problem.axes)
    return states
