"""The stream that meets the bodies, and the pressure at which it comes to rest."""

from functools import lru_cache

import torch

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.laws.euler import Euler
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side
from wepinns.problems.sides.users import Missing
from wepinns.results.flow import Flow, turned
from wepinns.results.scoring import Answer

_ROUNDING = 1e-9
_MOST_SLOWED = 0.1
"""Of its dynamic pressure: no more is taken to be lost by a stream before it enters."""


@lru_cache(maxsize=8)
def free_stream(problem: Problem) -> Flow | None:
    """The one moving state that enters, if there is such a one.

    Sides that give a part of it must all agree with `initial`, which gives the rest.
    """
    sides = _with_data(problem)
    if problem.dim != 2 or not problem.law.velocity or problem.has_free_data:
        return None
    if any(side.condition.gives_flux or isinstance(side.condition, Missing) for side in sides):
        return None
    given = {
        side.name: problem.prescribed(side, *problem.side_samples(side)).flatten(0, 1)
        for side in sides
    }
    inlets = [side for side in sides if _enters(Flow(problem, given[side.name]), side).any()]
    states = [given[side.name] for side in inlets]
    if not (inlets and all(side.condition.is_whole for side in inlets)):
        states = [*given.values(), problem.initial(problem.probes)]
    stream = Flow(problem, states[0][0])
    moves = stream.dynamic_pressure > _ROUNDING * stream.pressure.abs()
    return stream if moves and is_uniform(torch.cat(states), stream) else None


def is_uniform(states: State, stream: Flow) -> bool:
    slack = _ROUNDING * (stream.state.abs() + stream.velocity.norm())
    return bool(((states - stream.state).abs() <= slack).all())


def oncoming(problem: Problem, answer: Answer, target: Points) -> Flow | None:
    """The state that enters upstream of a point, in a steady flow.

    A subsonic stream feels the bodies before it enters, so there it is the answer's own.
    """
    places, states = [], []
    for side in _with_data(problem):
        x, t = (samples[:, -1] for samples in problem.side_samples(side))
        own = Flow(problem, answer(x, problem.end), x)
        given = Flow(problem, problem.prescribed(side, x, t, own.state), x)
        feels = (given.mach < 1) & (own.dynamic_pressure > _MOST_SLOWED * given.dynamic_pressure)
        is_inlet = _enters(given, side) & problem.without_bodies(x, t).isfinite()
        places.append(x[is_inlet])
        states.append(own.state.where(feels[:, None], given.state)[is_inlet])
    if not sum(map(len, places)):
        return free_stream(problem)
    entering = Flow(problem, torch.cat(states))
    misses = (target - torch.cat(places)) @ turned(entering.velocity.mean(0))
    stream = Flow(problem, entering.state[misses.abs().argmin()])
    return stream if stream.dynamic_pressure > 0 else None


def behind_normal_shock(stream: Flow) -> Flow | None:
    """Of an ideal gas or of shallow water. A subsonic stream has no shock, and stays as it is."""
    law, square = stream.law, max(float(stream.mach), 1.0) ** 2
    if isinstance(law, Euler):
        denser = (law.gamma + 1) * square / ((law.gamma - 1) * square + 2)
        ratios = [denser, 1 / denser, 1 / denser, 1 + (square - 1) * 2 / (1 + 1 / law.gamma)]
    elif isinstance(law, ShallowWater):
        deeper = ((1 + 8 * square) ** 0.5 - 1) / 2
        ratios = [deeper, 1 / deeper, 1 / deeper]
    else:
        return None
    return Flow(stream.problem, stream.state * stream.state.new_tensor(ratios))


def stagnation_pressure(stream: Flow) -> float | None:
    """What a pitot tube reads. Shallow water comes to rest as a gas with γ = 2 does."""
    if not (behind := behind_normal_shock(stream)):
        return None
    gamma = stream.law.gamma if isinstance(stream.law, Euler) else 2
    return float(behind.pressure * (1 + (gamma - 1) / 2 * behind.mach**2) ** (gamma / (gamma - 1)))


def _with_data(problem: Problem) -> list[Side]:
    return [side for side in problem.sides if side.condition.has_data]


def _enters(flow: Flow, side: Side) -> torch.Tensor:
    return flow.velocity[..., side.axis] * side.outward < -_ROUNDING * flow.velocity.norm(dim=-1)
