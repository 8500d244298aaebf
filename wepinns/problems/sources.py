"""What a source alone does to the state at each point, however stiff it is."""

from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import Law, State
from wepinns.problems.problem import Problem

_STIFF = 0.25
"""A source that changes by more than this share of itself in half a step is taken implicitly."""
_FOLLOWING = 1e-3
_ITERATIONS = 40
_DRY = 1e-12


def forced(
    problem: Problem, x: Points, conserved: State, t: float, dt: float, bed: bool = True
) -> State:
    """U a time dt later under U′ = S(x, t, U)."""
    law = problem.law

    def change(x: Points, u: State) -> State:
        return dt * problem.source(x, u.new_full(u.shape[:-1], t), law.primitive(u), bed)

    return admissible(law, integrated(law, change, x, conserved))


def integrated(
    law: Law,
    change: Callable[[Tensor, State], State],
    places: Tensor,
    conserved: State,
    gain: State | float = 0.0,
) -> State:
    """U after a step in which it gets `gain` evenly, and `change(places, U)` from a source.

    This is the midpoint rule, or backward Euler where that is unstable. Both keep a steady state.
    """
    first = change(places, conserved) + gain
    second = change(places, conserved + first / 2) + gain
    later, unstable = conserved + second, _unstable(conserved, first, second)
    if (stiff := unstable.any(-1)).any():
        at, start = places[stiff], (conserved + gain)[stiff]
        guess = admissible(law, conserved.where(unstable, later)[stiff])
        later[stiff] = _implicit(law, lambda u: change(at.expand(len(u), -1, -1), u), start, guess)
    return later


def _unstable(conserved: State, first: State, second: State) -> Tensor:
    """A variable that is all but still may follow the others a little, without being stiff."""
    moved = first.abs()
    size = (conserved.abs() + moved).nan_to_num(0, 0) + 1e-300
    pace = (moved / size).amax(-1, keepdim=True).clamp(max=_FOLLOWING)
    allowed = _STIFF * moved.maximum(pace * size) + 1e-7 * size.flatten(0, -2).amax(0)
    return ~((second - first).abs() <= allowed)


def _implicit(law: Law, change: Callable[[State], State], start: State, guess: State) -> State:
    """Solve U = start + change(U) by Newton's method, with a Jacobian from differences."""
    u, identity = guess, torch.eye(start.shape[-1], dtype=start.dtype)
    typical = torch.where(start != 0, start, change(guess[None])[0]).abs()
    for _ in range(_ITERATIONS):
        nudge = 1e-7 * (u.abs() + 1e-3 * typical) + 1e-200
        values = change(torch.cat([u[None], u + identity[:, None] * nudge]))
        slopes = ((values[1:] - values[0]) / nudge.T[..., None]).permute(1, 2, 0).nan_to_num()
        step = torch.linalg.solve_ex(identity - slopes, start + values[0] - u).result
        u, before = admissible(law, u + step.nan_to_num(0, 0, 0)), u
        if ((u - before).abs() <= 1e-3 * (u - start).abs() + 1e-9 * u.abs()).all():
            break
    return u


def admissible(law: Law, conserved: State, state: State | None = None) -> State:
    """No positive variable is negative, and nothing moves where the fluid has all but vanished.

    `state` is that of `conserved`, if it is at hand.
    """
    positive = [law.variables.index(name) for name in law.positive]
    if not positive:
        return conserved
    state = law.primitive(conserved) if state is None else state
    amounts = state[..., positive]
    scarce = amounts < _DRY * amounts.flatten(0, -2).amax(0)
    if not scarce.any():
        return conserved
    state = state.clone()
    state[..., positive] = amounts.clamp(min=0)
    # Of the amounts that are conserved, only the first is the fluid. The others are carried by it.
    fluid = [k == 0 or law.variables[k] not in law.conserved_names for k in positive]
    velocity = [law.variables.index(name) for name in law.velocity]
    state[..., velocity] = state[..., velocity].where(~scarce[..., fluid].any(-1, keepdim=True), 0)
    return torch.where(scarce.any(-1, keepdim=True), law.conserved(state), conserved)
