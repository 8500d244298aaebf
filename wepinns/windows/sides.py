"""What the data do at each side of the domain, and whether waves start there."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.geometry.box import OFF_CENTRE
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side

_IN_PART = 256


def side_parts(problem: Problem, side: Side) -> Float[Tensor, "parts n dim"]:
    """Points in each half of a side along each axis. No two line up, to meet a front at once."""
    dim = problem.dim
    spread = SobolEngine(dim, scramble=True, seed=0).draw(_IN_PART if dim > 1 else 1).double()
    corners = torch.cartesian_prod(*[spread.new_tensor([0, 1])] * dim).reshape(-1, 1, dim)
    unit = (corners[corners[:, 0, side.axis] == 0] + spread) / 2
    unit[..., side.axis] = float(side.upper)
    return torch.lerp(problem.lower, problem.upper, unit)


def across(problem: Problem, side: Side, x: Tensor, t: Tensor) -> tuple[State, State]:
    """The data just inside a side, and the state that its condition puts outside."""
    return problem.initial(x), problem.prescribed(side, x, t)


def is_swept(problem: Problem, side: Side) -> bool:
    """Whether a neighbouring side starts waves, which then run along this one."""
    others = [other for other in problem.sides if other.axis != side.axis]
    pairs = (across(problem, other, *problem.side_samples(other)) for other in others)
    return not all(torch.allclose(inner, outer, atol=0) for inner, outer in pairs)


def calm_distance(problem: Problem, side: Side) -> float:
    """How far from a side the data stay as they are on it, so that no wave starts there."""
    if problem.has_free_start or problem.unknown_functions or is_swept(problem, side):
        return 0.0
    x = problem.samples.movedim(side.axis, 0)
    state = problem.initial(x)
    start = x.new_full(x.shape[:-1], problem.start)
    columns = (
        [state, problem.terms.ground.height(x)[..., None]] if problem.terms.ground else [state]
    )
    for t in (start, start + OFF_CENTRE * (problem.end - problem.start)):
        columns += [problem.source(x, t, state), problem.law_at(x, t).flux(state).flatten(-2)]
    signs = torch.cat(columns, -1).flip(0) if side.upper else torch.cat(columns, -1)
    spread = signs.flatten(0, -2).std(0)
    disturbed = ((signs - signs[:1]).abs() > 1e-5 * spread).flatten(1).any(1)
    calm = float((disturbed.cumsum(0) == 0).sum()) / len(disturbed)
    opposite = problem.sides[2 * side.axis + (not side.upper)]
    if calm == 1 and opposite.condition.is_open:
        return torch.inf
    return calm * float((problem.upper - problem.lower)[side.axis])
