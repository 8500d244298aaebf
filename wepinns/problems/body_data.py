"""How a problem's data meet its bodies."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely
import torch

from wepinns.errors import InputError
from wepinns.laws.base import State
from wepinns.problems.box import described
from wepinns.problems.calls import check_range
from wepinns.problems.checks import check_states
from wepinns.problems.given import Given
from wepinns.problems.given_flux import GivenFlux
from wepinns.reading.schema import in_field

if TYPE_CHECKING:
    from wepinns.problems.problem import Problem

_ALONG, _TIMES, _ACROSS = 128, 65, 17


def given_states(problem: "Problem") -> list[State]:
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


def strays_in_bodies(problem: "Problem", states: State) -> bool:
    """Whether, inside a body, the initial data leave the range of the fluid's `states`."""
    low, high = states.aminmax(dim=0)
    for part in shapely.get_parts([body.shape for body in problem.bodies]):
        ticks = np.linspace(part.bounds[:2], part.bounds[2:], _ACROSS)
        x = problem.inside(torch.cartesian_prod(*torch.tensor(ticks).T))
        if not torch.equal((values := problem.data(x)).clamp(low, high), values):
            return True
    return False


def check_gauges(problem: "Problem") -> None:
    for gauge in problem.measurements if problem.bodies else ():
        if problem.fluid and (inside := problem.fluid.in_body(gauge.x)).any():
            x = gauge.x[inside][0]
            body = min(problem.bodies, key=lambda it: it.shape.distance(shapely.Point(x.tolist())))
            raise InputError(
                f"measurements: {gauge.label}: the reading at {described(problem.axes, x)} is "
                f"inside the body '{body.name}'"
            )
