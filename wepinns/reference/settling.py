"""Deciding when a flow has stopped changing."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

from wepinns.laws.base import Law, State
from wepinns.reference.finite_volumes import NoReference

_STILL = 0.2
"""Over cells², as a smooth flow's error is: the change in a round that counts as none."""
_CREEP = 1e-3
"""However few the cells, more than this may be a growth without end."""
_NEGLIGIBLE = 0.02
"""Of the scheme's own error: a change in a round that counts as none too."""
_JITTER = 0.05
"""Over cells: what a shock may change by as it rocks within its cells."""
_ROUNDS = 4
"""Over so many, a drift adds up and a jitter does not."""
_ROUNDING = 1e-7


def settled(law: Law, rounds: Iterator[State], cells: int, most: int, refines: bool) -> State:
    """The state that the first guess, and at most so many rounds of steps after it, come to.

    A limiter can keep a residual from falling, so this watches the state itself. If the guess is
    the flow on coarser cells, which this `refines`, the distance from it is the scheme's own error.
    """
    guess = next(rounds).flatten(0, -2)
    states, sizes, changes = deque([guess], _ROUNDS + 1), guess.abs().amax(0), []
    velocity = [law.variables.index(name) for name in law.velocity]
    for state in islice(rounds, most):
        if not state.isfinite().all():
            raise NoReference("the finite volumes broke down on their way to a steady flow")
        states.append(state.flatten(0, -2))
        sizes = sizes.maximum(states[-1].abs().amax(0))
        if velocity:
            sizes[velocity] = sizes[velocity].max()
        scale = sizes.clamp(min=_ROUNDING * float(sizes.max()) + 1e-300)
        change, drift, error = (
            float(((states[-1] - before).abs().mean(0) / scale).max())
            for before in (states[-2], states[0], guess)
        )
        changes.append(change)
        stalls = len(changes) > _ROUNDS and changes[-_ROUNDS - 1] / 2 < change > drift / 2
        still = max(min(_STILL / cells**2, _CREEP), _NEGLIGIBLE * error * refines)
        if change < still or (stalls and max(change, drift) < _JITTER / cells):
            return state
    if max(change, drift) < _JITTER / cells:
        return state
    raise NoReference(
        f"the finite volumes reached no steady flow: on {cells} cells a side, it still changed "
        f"by {max(change, drift):.1e} of its size in their last steps"
    )
