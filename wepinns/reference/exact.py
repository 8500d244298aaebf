"""Exact solutions, each offered only to the problems whose data allow it."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
import torch
from scipy.optimize import isotonic_regression
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.geometry.box import Points
from wepinns.laws.base import Law, State
from wepinns.laws.euler import Euler
from wepinns.laws.scalar import ScalarLaw
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems.problem import Problem
from wepinns.reference.gas_riemann import EulerRiemann, ShallowWaterRiemann
from wepinns.reference.scalar_riemann import ScalarRiemann

Solver = Callable[[Points, float], State]
"""The state at some points, at one time after the start."""

_Wave = ScalarRiemann | EulerRiemann | ShallowWaterRiemann
_LAX_OLEINIK_CELLS = 2**19
_MOST_STRETCH = 8
"""Data that travel far get at most so many times more."""


def riemann(problem: Problem) -> Solver | None:
    """For constant states between jumps whose waves never meet."""
    jumps = problem.jumps
    if problem.dim > 1 or not 0 < len(jumps) <= 20 or not problem.is_open:
        return None
    edges = torch.tensor([*problem.lower, *jumps, *problem.upper], dtype=torch.float64)
    states = problem.initial((edges[:-1, None] + edges[1:, None]) / 2)
    piece = torch.bucketize(problem.samples[:, 0], edges[1:-1])
    if not torch.equal(problem.initial(problem.samples), states[piece]):
        return None
    waves = [wave for pair in pairwise(states.tolist()) if (wave := _wave(problem.law, *pair))]
    if not waves:
        return None
    duration = problem.end - problem.start
    for (a, first), (b, second) in pairwise(zip(jumps, waves, strict=True)):
        if a + first.edges[1] * duration > b + second.edges[0] * duration:
            return None

    def solve(x: Points, t: float) -> State:
        state = states[0].expand(*x.shape[:-1], -1)
        for jump, wave in zip(jumps, waves, strict=True):
            xi = (x - jump) / (t - problem.start)
            state = torch.where(xi >= wave.edges[0], torch.tensor(wave(xi[..., 0].numpy())), state)
        return state

    return solve


def planar_riemann(problem: Problem) -> Solver | None:
    """For one plane jump of a scalar law in 2D or 3D, if each side lets the plane wave be.

    An outflow side does so where nothing flows in; a prescribed side, where it gives that wave.
    """
    law, x = problem.law, problem.samples.flatten(0, -2)
    if problem.dim == 1 or not isinstance(law, ScalarLaw) or len(problem.data.switches) != 1:
        return None
    level = Formula(problem.data.switches[0], problem.axes, problem.functions).at(x)
    basis = torch.cat([x, torch.ones_like(x[:, :1])], 1)
    plane = torch.linalg.lstsq(basis, level[:, None]).solution[:, 0]
    below, above = (problem.initial(x[part]).unique() for part in (level < 0, level > 0))
    if (basis @ plane - level).abs().max() > 1e-9 * level.std() or not len(below) == len(
        above
    ) == 1:
        return None
    wave = ScalarRiemann(law, float(below), float(above), tuple(plane[:-1].tolist()))

    def state_at(x: Points, t: Tensor | float) -> State:
        return torch.tensor(wave(((x @ plane[:-1] + plane[-1]) / (t - problem.start)).numpy()))

    levels = torch.linspace(float(below), float(above), 101, dtype=x.dtype)[:, None]
    for side in problem.sides:
        if not side.condition.is_whole:
            leaves = (law.wave_speeds(levels, side.axis)[0] * side.outward >= 0).all()
            parallel = plane[side.axis].abs() < 1e-9 * plane[:-1].norm()
            if side.condition.has_data or not (parallel or (side.condition.is_open and leaves)):
                return None
        else:
            at, t = (part[:, 1:] for part in problem.side_samples(side))
            error = (problem.prescribed(side, at, t) - state_at(at, t)).abs().mean()
            if error > 1e-3 * (above - below).abs():
                return None
    return state_at


def lax_oleinik(problem: Problem) -> Solver | None:
    """For any data and a quadratic or linear scalar flux in 1D, whose speed a = f′(u) is linear.

    The Lax-Oleinik minimiser y(x) inverts the monotone fit of y + t·a(y), which is Whitham's
    equal-area rule. It is found here on half a million cells at the end, and on cells of the same
    width before.
    """
    law = problem.law
    if problem.dim > 1 or not isinstance(law, ScalarLaw) or not law.is_in_conserved_variables:
        return None
    if not (problem.is_open or all(problem.periodic)):
        return None
    low, high = float(problem.data_states.min()), float(problem.data_states.max())
    levels = torch.linspace(low, high, 101, dtype=torch.float64)
    speeds = law.wave_speeds(levels[:, None], 0)[0]
    if speeds.diff(n=2).abs().max() > 1e-12 * speeds.abs().max():
        return None
    slowest, fastest = float(speeds.min()), float(speeds.max())
    length = float(problem.upper - problem.lower)

    def feet(t: float) -> tuple[float, float]:
        """Between these start all the characteristics that are in the domain after this long."""
        lower, upper = float(problem.lower) - length / 97, float(problem.upper) + length / 89
        return lower - fastest * t, upper - slowest * t

    @cache
    def characteristics() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each one's foot, value and speed."""
        ends = [*feet(0), *feet(problem.end - problem.start)]
        stretch = min((max(ends) - min(ends)) / (ends[3] - ends[2]), _MOST_STRETCH)
        y = np.linspace(min(ends), max(ends), round(_LAX_OLEINIK_CELLS * stretch))
        u = problem.initial(torch.tensor(y)[:, None])[:, 0].numpy()
        return y, u, np.interp(u, levels, speeds)

    def solve(x: Points, t: float) -> State:
        t -= problem.start
        if fastest - slowest <= 1e-12 * abs(fastest):
            return problem.initial(x - fastest * t)
        needed = slice(*np.searchsorted(characteristics()[0], feet(t)))
        y, u, speed = (values[needed] for values in characteristics())
        arrival = isotonic_regression(y + t * speed).x
        above = np.searchsorted(arrival, x.numpy()).clip(1, len(y) - 1)
        share = (x.numpy() - arrival[above - 1]) / (arrival[above] - arrival[above - 1] + 1e-300)
        return torch.tensor(u[above - 1] + share * (u[above] - u[above - 1]))

    return solve


def _wave(law: Law, left: list[float], right: list[float]) -> _Wave | None:
    """By exact type: a user's subclass of a system may have changed its flux."""
    if isinstance(law, ScalarLaw):
        return ScalarRiemann(law, left[0], right[0])
    if type(law) is Euler:
        return EulerRiemann(law.gamma, left, right)
    if type(law) is ShallowWater:
        return ShallowWaterRiemann(law.g, left, right)
    return None
