"""Deciding when a flow has stopped changing."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

from wepinns.laws.base import Law, State
from wepinns.reference.finite_volumes import NoReference

_STILL = 0.2
"""Over cells², as a smooth flow's error is: the change in a round that counts as none."""
_JITTER = 0.05
"""Over cells: what a shock may change by as it rocks within its cells."""
_ROUNDS = 4
"""Over so many, a drift adds up and a jitter does not."""
_ROUNDING = 1e-7


def settled(law: Law, rounds: Iterator[State], cells: int, most: int) -> State:
    """The state that the first guess, and at most so many rounds of steps after it, come to.

    A limiter can keep a residual from falling, so this watches the state itself.
    """
    states = deque([next(rounds).flatten(0, -2)], _ROUNDS + 1)
    sizes, changes = states[0].abs().amax(0), []
    velocity = [law.variables.index(name) for name in law.velocity]
    for state in islice(rounds, most):
        if not state.isfinite().all():
            raise NoReference("the finite volumes broke down on their way to a steady flow")
        states.append(state.flatten(0, -2))
        sizes = sizes.maximum(states[-1].abs().amax(0))
        if velocity:
            sizes[velocity] = sizes[velocity].max()
        scale = sizes.clamp(min=_ROUNDING * float(sizes.max()) + 1e-300)
        change, drift = (
            float(((states[-1] - states[before]).abs().mean(0) / scale).max()) for before in (-2, 0)
        )
        changes.append(change)
        stalls = len(changes) > _ROUNDS and changes[-_ROUNDS - 1] / 2 < change > drift / 2
        if change < _STILL / cells**2 or (stalls and max(change, drift) < _JITTER / cells):
            return state
    if max(change, drift) < _JITTER / cells:
        return state
    raise NoReference(
        f"the finite volumes reached no steady flow: on {cells} cells a side, it still changed "
        f"by {max(change, drift):.1e} of its size in their last steps"
    )
