"""What a window's data say of how hard it is, before any training."""

from contextlib import ExitStack
from itertools import pairwise

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.grids import unit_grid
from wepinns.laws.scalar import ScalarLaw
from wepinns.windows.driven import thinned
from wepinns.windows.grids import survey_grid
from wepinns.windows.sides import across, side_parts
from wepinns.windows.window import FAINT, Window

FULL_WAVE, _MOST_WAVES = 3.5, 14
"""The `detail` of a sine, and the most that gets more cells or steps."""
_BINS = 256
_WEAK = 0.05
"""A weak wave changes the speeds by less than this share of the fastest."""
_THIN = 0.03
_SLACK = 0.02
"""Waves may overlap by this share of the domain at the very end."""


def detail(window: Window) -> float:
    """Σ√|δ²U| at a 1D window's start: about 2 for a jump, and 3.5 for a full wave."""
    return _roughness(window.contrasts(window.profile(unit_grid(_BINS + 1, 1))))


def waves(window: Window, entering: bool = False) -> float:
    """The detail that sizes a 1D window, with what is `entering` from the sides and the source."""
    if window.dim > 1:
        return 0.0
    count = max(detail(window), FULL_WAVE * window.problem.has_free_data)
    if entering:
        t = window.problem.start + window.duration * unit_grid(_BINS + 1, 1)
        count += 2 * _roughness(forcing(window, t))
    return min(count, _MOST_WAVES)


def _roughness(values: Float[Tensor, "points m"]) -> float:
    return float(values.diff(n=2, dim=0).abs().amax(-1).sqrt().sum())


def breadth(window: Window) -> float:
    """The waves' area over their variation, as a share of the box: small for a thin pulse.

    A slope that only rises or only falls does not count, if further terms may hold it in place.
    They cannot hold a jump in the data.
    """
    state = window.profile(survey_grid(window.dim)) / window.spread
    area = (state - state.flatten(0, -2).median(0).values).abs().sum(-1).mean()
    rises, is_free = [], window.problem.is_plain or (window.is_first and window.whole.jumps)
    for change in (state.diff(dim=axis).movedim(axis, 0) for axis in range(window.dim)):
        held = 0 if is_free else change.sum(0).abs()
        rises.append((change.abs().sum(0) - held).sum(-1).mean())
    return float((area + 3 * FAINT) / (max(rises) + 3 * FAINT))


def spans_decades(window: Window) -> bool:
    """Whether an amount is far smaller in some of the data than in the rest, and yet not zero."""
    law, states = window.law, window.problem.data_states
    if not law.positive:
        return False
    amounts = states[:, [law.variables.index(name) for name in law.positive]]
    shares = (amounts / amounts.amax(0)).nan_to_num()
    return bool(((shares > 0) & (shares < _THIN)).any())


def makes_weak_waves(window: Window) -> bool:
    """Whether a 1D problem has unknown functions, and stays nearly linear whatever they are."""
    splines = window.problem.unknown_functions
    if not splines or window.dim > 1 or window.law.depends_on or window.is_viscous:
        return False
    states = window.profile(survey_grid(1)).median(0).values, thinned(window.seen.data_states)
    with ExitStack() as stack:
        for spline in splines:
            stack.enter_context(spline.using(torch.linspace(0, 1, len(spline.guess)).double()))
        usual, every = (window.law.all_speeds(state, 0) for state in states)
    return bool((every - usual).abs().max() < _WEAK * usual.abs().max())


def has_parameters(window: Window) -> bool:
    return bool(window.problem.ranges) or window.problem.is_inverse


def forcing(window: Window, t: Float[Tensor, "... 1"]) -> Float[Tensor, "... signals"]:
    """What the sides and the source put in at some times, as shares of the solution's range.

    A source counts by what it does to the state at the start in one crossing. The signals are means
    over parts of the domain or of a side, so that a front which only moves does not seem to switch.
    """
    problem, t = window.problem, t[..., None, 0]
    signals = [0 * t]
    for side in problem.sides:
        if side.condition.has_data:
            for part in side_parts(problem, side):
                given = problem.prescribed(side, *_at_all_times(part, t))
                signals.append(given.mean(-2) / window.spread)
    if problem.terms.source_varies:
        x, times = _at_all_times(problem.grid(round(512 ** (1 / window.dim))).flatten(0, -2), t)
        rate = problem.source(x, times, problem.initial(x)) / window.conserved_scale
        means = torch.cat([part.mean(-2) for part in rate.tensor_split(4, -2)], -1)
        signals.append(means * window.duration / max(window.crossings, 1))
    return torch.cat(signals, -1)


def _at_all_times(x: Float[Tensor, "n dim"], t: Float[Tensor, "... 1"]) -> tuple[Tensor, Tensor]:
    return x.expand(*t.shape[:-1], -1, -1), t.expand(*t.shape[:-1], len(x))


def is_riemann(window: Window) -> bool:
    """Whether 1D data are constant between jumps whose waves meet nothing, and so keep their shape.

    Leaving by an outflow side is no meeting.
    """
    problem = window.problem
    if window.dim > 1 or not problem.is_plain or problem.has_free_data:
        return False
    lower, upper = float(problem.lower), float(problem.upper)
    edges = torch.tensor([lower, *problem.jumps, upper], dtype=torch.float64)
    states = problem.initial((edges[:-1, None] + edges[1:, None]) / 2)
    pieces = torch.bucketize(problem.samples[:, 0], edges[1:-1])
    outer = [across(problem, side, *problem.side_samples(side))[1][0] for side in problem.sides]
    if any(s.condition.has_data and not s.condition.is_whole for s in problem.sides):
        return False
    steady = all((state == state[0]).all() for state in outer)
    if not steady or not torch.equal(problem.initial(problem.samples), states[pieces]):
        return False
    ghosts = (states[-1], states[0]) if problem.periodic[0] else (outer[0][0], outer[1][0])
    pairs = pairwise([ghosts[0], *states, ghosts[1]])
    spans = [
        [x + speed * window.duration for speed in _fan(window, *pair)]
        for x, pair in zip(edges.tolist(), pairs, strict=True)
    ]
    for side in reversed(problem.sides):
        if side.condition.is_open:
            del spans[-1 if side.upper else 0]
        else:  # Of the waves that start on a side, only those that enter are real.
            end = spans[-1 if side.upper else 0]
            end[:] = [min(max(x, lower), upper) for x in end]
    return all(a[1] <= b[0] + _SLACK * (upper - lower) for a, b in pairwise(spans))


def _fan(window: Window, left: Tensor, right: Tensor) -> tuple[float, float]:
    """The slowest and the fastest wave from a jump. For a scalar law, the extreme chords."""
    law = window.law
    if torch.equal(left, right):
        return 0.0, 0.0
    if not isinstance(law, ScalarLaw):
        slow, fast = law.wave_fan(left, right, 0)
        return float(slow), float(fast)
    u = left.lerp(right, torch.linspace(0, 1, 257, dtype=left.dtype))
    flux = law.flux(u[:, None])[:, 0, 0]
    from_left, to_right = ((flux - flux[end]) / (u - u[end]) for end in (0, -1))
    return float(from_left[1:].min()), float(to_right[:-1].max())
