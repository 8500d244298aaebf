"""The tables that a network of format 2 made from its window each time that it was loaded."""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.laws.base import State
from wepinns.networks.network import Network
from wepinns.networks.trajectory import Start
from wepinns.problems.boundary import Side
from wepinns.problems.problem import Problem
from wepinns.windows.snapshot import Snapshot, as_table, blurred, unit_grid
from wepinns.windows.window import Window, at_time

POINTS = {1: 16385, 2: 513, 3: 65}
_SAMPLES = {1: 2048, 2: 128, 3: 32}


def grid(dim: int) -> Tensor:
    return unit_grid(POINTS[dim], dim)


def final_state(network: Network, is_direct: bool) -> Start:
    """What the next window started from."""
    window, field = network.window, network.frozen_field()
    lower, extent, periodic = window.lower[:-1], window.extent[:-1], window.problem.periodic
    sides = zip(window.problem.sides, window.scales.reached, strict=True)
    held = [s for s, reached in sides if s.condition.is_open and not reached and _still(window, s)]

    def profile(unit: Tensor) -> State:
        z = at_time(unit, 1)
        state = field(z)
        for side in held:
            beyond = (unit[..., side.axis, None] - float(side.upper)) * side.outward >= 0
            state = window.whole.initial(window.to_user(z)[0]).where(beyond, state)
        return state

    def asked(x: Tensor) -> State:
        unit = (x - lower) / extent
        return profile(torch.where(torch.tensor(periodic), unit % 1, unit.clamp(0, 1)))

    if window.dim > 1 and is_direct:
        return asked
    return Snapshot(profile(grid(window.dim)), lower, extent, periodic)


def _still(window: Window, side: Side) -> bool:
    whole = window.whole
    x, t = whole.side_samples(side)
    x[..., side.axis] = window.lower[side.axis] + side.upper * window.extent[side.axis]
    state = whole.initial(x)
    rate = whole.source(x, t, state)
    half = torch.diag((whole.upper - whole.lower) / _SAMPLES[whole.dim]) / 2
    for axis in range(whole.dim) if whole.law.depends_on else ():
        back, ahead = (whole.law_at(x + way * half[axis], t).flux(state) for way in (-1, 1))
        rate = rate + (back - ahead)[..., axis] / (2 * half[axis, axis])
    uniform = ((state - state[:1]).abs() <= 1e-5 * window.spread).all()
    unforced = (rate.abs() * (whole.end - whole.start) <= 1e-5 * window.conserved_scale).all()
    swept = any(
        not torch.allclose(whole.initial(at[0]), whole.prescribed(other, *at), atol=0)
        for other in whole.sides
        if other.axis != side.axis
        for at in [whole.side_samples(other)]
    )
    return bool(uniform and unforced) and not (whole.has_free_start or swept)


def terrain(window: Window) -> Tensor | None:
    problem, unit = window.problem, grid(window.dim)
    x = window.lower[:-1] + window.extent[:-1] * unit
    state, each = window.low.lerp(window.high, 0.73).expand(*x.shape[:-1], -1), []
    for share in (0.17, 0.5, 0.83):
        t = x.new_full(x.shape[:-1], problem.start + share * window.duration)
        source = problem.source(x, t, state, bed=False)
        parts = [problem.ground.height(x)[..., None]] if problem.ground else []
        parts.append(problem.law_at(x, t).flux(state).flatten(-2))
        parts += [source.cumsum(0) if window.dim == 1 else source, problem.diffusivity(x, t, state)]
        each.append(torch.cat(parts, -1))
    columns = torch.stack(each).mean(0)
    size = columns.flatten(0, -2).abs().amax(0)
    for axis in (axis for axis, wraps in enumerate(problem.periodic) if wraps):
        gain = columns.narrow(axis, -1, 1) - columns.narrow(axis, 0, 1)
        columns = columns - gain * unit[..., axis, None]
    columns = columns.nan_to_num(0, 0, 0)
    rows = columns.flatten(0, -2)
    low, spread = rows.amin(0), rows.amax(0) - rows.amin(0)
    alike, kept = rows.T.corrcoef().abs() > 0.9999, list[int]()
    for number in (spread > 1e-9 * size).nonzero()[:, 0].tolist():
        if len(kept) < 4 and not alike[number, kept].any():
            kept.append(number)
    return as_table(((columns - low) / spread)[..., kept]) if kept else None


def pulse(window: Window, family: dict[str, Any], margin: float) -> Tensor:
    law, problem, places = window.law, window.seen, unit_grid(8193, 1, margin)
    state, x = window.profile(places), window.to_user(at_time(places, 0))[0]
    for side in problem.sides:
        beyond = ((places - float(side.upper)) * side.outward).relu()
        if side.condition.is_closed:
            outer = law.mirrored(window.profile(float(side.upper) - side.outward * beyond), 0)
        elif side.condition.has_data:
            delay = beyond[:, 0] / (abs(family["speed"]) + 1e-9) * window.duration
            outer = problem.prescribed(side, x, problem.start + delay)
        else:
            continue
        state = torch.where(beyond > 0, outer, state)
    change = law.conserved(state) - law.conserved(state.new_tensor(family["rest"]))
    return (change @ state.new_tensor(family["row"])).float()


def carried(window: Window, speed: float) -> tuple[Tensor, Tensor]:
    """The blurred start, and its velocity."""
    paths, unit = speed * window.extent[:-1].max() / window.extent[:-1], grid(window.dim)

    def blur(values: Tensor, width: float) -> Tensor:
        return blurred(values.float(), (width * paths).tolist(), window.problem.periodic)

    state, z = window.profile(unit), at_time(unit, 0)
    waves = 0.6 * (state - state.flatten(0, -2).median(0).values) / window.spread
    blurs = [blur(waves, width) for width in (0.08, 0.3, 0.9)]
    start = torch.cat([blurs[0], *(2 * (fine - coarse) for fine, coarse in pairwise(blurs))], -1)

    flux, axes = window.unit_flux(state, z), [*range(window.dim)]
    slopes = torch.stack(torch.gradient(flux, spacing=1 / (len(unit) - 1), dim=axes), -1)
    source = (
        window.seen.source(*window.to_user(z), state) * window.duration / window.conserved_scale
    )
    gradient = blur(slopes[..., -1, :], 0.08)
    falling = blur(slopes[..., :-1, :].diagonal(0, -2, -1).sum(-1) - source, 0.08)
    matrix = blur(gradient.mT @ gradient, 0.5)
    diagonal = matrix.diagonal(0, -2, -1)
    diagonal += 0.02 * diagonal.sum(-1, keepdim=True) + (3e-3 / speed) ** 2
    velocity = 1.02 * torch.linalg.solve(matrix, blur((gradient * falling[..., None]).sum(-2), 0.5))
    return as_table(start).float(), as_table(velocity.clamp(-paths, paths)).float()


def misses_a_jump(problem: Problem, spread: Tensor, formulas: list[str]) -> bool:
    x = problem.grid(_SAMPLES[problem.dim])
    state = problem.initial(x) / spread
    sides = torch.stack(
        [Formula(f, problem.axes).at(x).nan_to_num(0, 0, 0).sign() for f in formulas], -1
    )
    return any(
        ((state.diff(dim=axis).abs() > 0.2).any(-1) & ~sides.diff(dim=axis).any(-1)).any()
        for axis in range(problem.dim)
    )
