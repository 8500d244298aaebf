"""The states that a source, or a flux that varies in space, would make of the data."""

from functools import partial

import torch
from jaxtyping import Float
from scipy.ndimage import uniform_filter
from torch import Tensor

from wepinns.laws.base import State
from wepinns.laws.scalar import ScalarLaw
from wepinns.problems.problem import Problem
from wepinns.problems.sources import admissible, integrated

_STEPS = {False: 24, True: 200}
"""For a source that does not use the time, and for one that does."""
_KEPT = 12
_PLACES = 48
MANY = 4097
"""A typed law's wave speeds are eigenvalues, too dear for more states than this."""

States = Float[Tensor, "n m"]


def driven_states(problem: Problem, initial: State) -> list[States]:
    """They arise in about the time for which a wave is exposed. `initial` is at the samples."""
    if not (problem.terms.has_source or problem.law.depends_on - {"t"}):
        return []
    felt = problem.end - problem.start
    if not isinstance(problem.law, ScalarLaw):
        felt = min(felt, _crossing(problem, problem.data_states) / 20)
        return [_extremes(problem, initial, felt)]
    while True:  # The source speeds up the very waves that carry its effect away.
        states = _extremes(problem, initial, felt)
        passage = _crossing(problem, torch.cat([problem.data_states, states]))
        if (all(problem.periodic) and problem.terms.has_source) or felt <= 2 * passage:
            return [states]
        felt = min(felt / 2, (felt * passage) ** 0.5)


def speeds(problem: Problem, states: States, axis: int) -> tuple[float, float]:
    """How fast the waves of these states run down and up an axis, anywhere in the domain."""
    law, states = problem.law, thinned(states, MANY)
    if law.depends_on:
        x, t = scattered(problem)
        law, states = problem.law_at(x, t), thinned(states).expand(len(x), -1, -1)
    slow, fast = (speed.nan_to_num(posinf=0, neginf=0) for speed in law.wave_speeds(states, axis))
    return max(0.0, -float(slow.min())), max(0.0, float(fast.max()))


def scattered(problem: Problem) -> tuple[Float[Tensor, "n dim"], Float[Tensor, " n"]]:
    """A few points, spread evenly over space and time."""
    shares = torch.quasirandom.SobolEngine(problem.dim + 1).draw(_PLACES, dtype=torch.float64)
    t = problem.start + shares[:, -1] * (problem.end - problem.start)
    return problem.lower.lerp(problem.upper, shares[:, :-1]), t


def thinned(states: States, count: int = 64) -> States:
    """A few of the states, with the extremes of each variable among them."""
    extremes = states[torch.cat([states.argmin(0), states.argmax(0)])]
    return torch.cat([extremes, states[:: len(states) // count + 1]])


def uneven_flux(problem: Problem, x: Tensor, t: Tensor, state: State) -> State:
    """−∇·F at a fixed state, over the distance between samples. It acts as a source does."""
    total = torch.zeros_like(state)
    half = torch.diag((problem.upper - problem.lower) / len(problem.samples)) / 2
    for axis in range(problem.dim) if problem.law.depends_on else ():
        back, ahead = (problem.law_at(x + way * half[axis], t).flux(state) for way in (-1, 1))
        total = total + (back - ahead)[..., axis] / (2 * half[axis, axis])
    return total


def _crossing(problem: Problem, states: States) -> float:
    speed = max(max(speeds(problem, states, axis)) for axis in range(problem.dim))
    return float((problem.upper - problem.lower).max()) / (speed + 1e-300)


def _extremes(problem: Problem, initial: State, felt: float) -> States:
    """Waves spread the change over their path, so a narrow source counts by its total."""
    changes, share = _changes(problem, initial, felt), 0.5

    def spread_over(share: float) -> States:
        widths = [1, *[max(1, round(share * len(initial)))] * problem.dim, 1]
        blurred = torch.tensor(uniform_filter(changes.numpy(), widths))
        states = (initial + blurred).flatten(0, -2)
        states = states[states.isfinite().all(1)]
        return thinned(states) if len(states) else states

    for _ in range(4):  # Those waves' speed depends on the states in turn.
        path = felt / _crossing(
            problem, torch.cat([thinned(problem.data_states), spread_over(share)])
        )
        share = min((share * path) ** 0.5, 0.5) if path > 1e-6 else 0.0
    return spread_over(share)


def _changes(problem: Problem, initial: State, felt: float) -> Float[Tensor, "times *points m"]:
    """Of the state at each point alone, at a few times; and a scalar's extremes between them."""
    x, law, steps = problem.samples, problem.law, _STEPS[problem.terms.source_varies]
    conserved, share = law.conserved(initial), _exposure(problem, initial, felt)
    start, places, moved = conserved, torch.cat([x, share], -1), torch.zeros_like(conserved)
    least, most, kept = moved, moved, []

    def step(t: Tensor, at: Tensor, u: State) -> State:
        rate = problem.source(at[..., :-1], t.expand(u.shape[:-1]), law.primitive(u))
        return rate * at[..., -1:] * (felt / steps)

    for number, t in enumerate(torch.linspace(problem.start, problem.end, steps, dtype=x.dtype)):
        if problem.terms.has_source:
            conserved = admissible(law, integrated(law, partial(step, t), places, conserved))
        moved = moved + uneven_flux(problem, x, t, initial) * (felt / steps) * share
        change = ((law.primitive(conserved + moved) - initial) / share).nan_to_num(0, 0, 0)
        least, most = least.minimum(change), most.maximum(change)
        if (steps - 1 - number) % (steps // _KEPT) == 0:
            kept.append(change)
    return torch.stack([*kept, least, most] if start.shape[-1] == 1 else kept)


def _exposure(problem: Problem, state: State, felt: float) -> Float[Tensor, "*points 1"]:
    """The share of the time `felt` after which a wave has left the source at each point behind.

    Only for so long can a source feed on its own effect, as one like 1/x would without bound.
    """
    x, share = problem.samples, torch.ones_like(state[..., :1])
    t, cells = x.new_full(x.shape[:-1], problem.start), len(x)
    here = problem.source(x, t, state, bed=False)
    crossed = cells * felt / _crossing(problem, thinned(problem.data_states))
    for offset in torch.diag(problem.upper - problem.lower) / cells:
        change = (problem.source(x + offset, t, state, bed=False) - here).abs()
        lengths = (here.abs() / change).nan_to_num(torch.inf).clamp(min=1)
        share = share.minimum(lengths.amin(-1, keepdim=True) / crossed)
    return share
