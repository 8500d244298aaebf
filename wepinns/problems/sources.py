"""What a source alone does to the state at each point, however stiff it is."""

from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.laws.base import Law, State
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem

_STIFF = 0.25
"""A source that changes by more than this share of itself in half a step is taken implicitly."""
_ITERATIONS = 40
_DRY = 1e-12


def forced(
    problem: Problem, x: Points, conserved: State, t: float, dt: float, bed: bool = True
) -> State:
    """U a time dt later under U′ = S(x, t, U): by the midpoint rule, or else by backward Euler."""
    law = problem.law

    def change(x: Points, u: State) -> State:
        return dt * problem.source(x, u.new_full(u.shape[:-1], t), law.primitive(u), bed)

    first = change(x, conserved)
    second = change(x, conserved + first / 2)
    size = (conserved.abs() + first.abs()).nan_to_num(0, 0).flatten(0, -2).amax(0) + 1e-300
    stiff = ~((second - first).abs() <= _STIFF * first.abs() + 1e-7 * size).all(-1)
    later = conserved + second
    if stiff.any():
        at = x[stiff]
        later[stiff] = _implicit(
            law, lambda u: change(at.expand(len(u), -1, -1), u), conserved[stiff]
        )
    return admissible(law, later)


def _implicit(law: Law, change: Callable[[State], State], start: State) -> State:
    """Solve U = start + change(U) by Newton's method, with a Jacobian from differences."""
    u, identity = start, torch.eye(start.shape[-1], dtype=start.dtype)
    typical = torch.where(start != 0, start, change(start[None])[0]).abs()
    for _ in range(_ITERATIONS):
        nudge = 1e-7 * (u.abs() + 1e-3 * typical) + 1e-200
        values = change(torch.cat([u[None], u + identity[:, None] * nudge]))
        slopes = ((values[1:] - values[0]) / nudge.T[..., None]).permute(1, 2, 0).nan_to_num()
        step = torch.linalg.solve_ex(identity - slopes, start + values[0] - u).result
        u, before = admissible(law, u + step.nan_to_num(0, 0, 0)), u
        if ((u - before).abs() <= 1e-3 * (u - start).abs() + 1e-9 * u.abs()).all():
            break
    return u


def admissible(law: Law, conserved: State) -> State:
    """No positive variable is negative, and where one has all but vanished, nothing moves."""
    positive = [law.variables.index(name) for name in law.positive]
    if not positive:
        return conserved
    state = law.primitive(conserved).clone()
    amounts = state[..., positive]
    empty: Tensor = (amounts < _DRY * amounts.flatten(0, -2).amax(0)).any(-1)
    if not empty.any():
        return conserved
    state[..., positive] = amounts.clamp(min=0)
    state[..., [law.variables.index(name) for name in law.velocity]] = 0
    return torch.where(empty[..., None], law.conserved(state), conserved)
