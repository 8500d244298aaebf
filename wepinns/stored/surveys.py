"""What earlier releases worked out from a window each time that they loaded it."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.formulas import Formula
from wepinns.grids import Snapshot, as_table, blurred, unit_grid
from wepinns.laws.base import State
from wepinns.problems.levelled import Levelled
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side
from wepinns.stored.frame import Frame, Record, Start

_POINTS = {1: 16385, 2: 513, 3: 65}
_SAMPLES = {1: 2048, 2: 128, 3: 32}


def grid(dim: int) -> Tensor:
    return unit_grid(_POINTS[dim], dim)


def at_time(unit: Tensor, t: float) -> Tensor:
    return pad(unit, (0, 1), value=t)


def final_state(
    frame: Frame,
    field: Callable[[Tensor], State],
    is_direct: bool = True,
    tidied: Callable[[State], State] = lambda state: state,
) -> Start:
    """What the next window started from."""
    lower, extent, periodic = frame.lower[:-1], frame.extent[:-1], frame.problem.periodic
    sides = zip(frame.problem.sides, frame.scales["reached"], strict=True)
    held = [s for s, reached in sides if s.condition.is_open and not reached and _still(frame, s)]

    def profile(unit: Tensor) -> State:
        z = at_time(unit, 1)
        state = field(z)
        for side in held:
            beyond = (unit[..., side.axis, None] - float(side.upper)) * side.outward >= 0
            state = frame.whole.initial(frame.to_user(z)[0]).where(beyond, state)
        return state

    def asked(x: Tensor) -> State:
        unit = (x - lower) / extent
        return profile(torch.where(torch.tensor(periodic), unit % 1, unit.clamp(0, 1)))

    if frame.dim > 1 and is_direct:
        return asked
    return Snapshot(tidied(profile(grid(frame.dim))), lower, extent, periodic)


def undisturbed(frame: Frame, state: State) -> State:
    """In 1D, format 3 handed on the data themselves where they were steady and no wave had come."""
    whole = frame.whole
    if whole.terms.has_forcing or whole.terms.diffusion or whole.law.depends_on:
        return state
    data = whole.initial(frame.to_user(at_time(grid(1), 1))[0])
    flux = whole.law.flux(data)[..., 0]
    change = flux.diff(dim=0, append=flux[-1:]).abs()
    is_steady = (change <= 1e-13 * flux.abs().amax(0)).all(-1, keepdim=True)
    is_near = ((state - data).abs() < 1e-4 * frame.spread).all(-1, keepdim=True)
    return data.where(is_steady & is_near, state)


def _seen(frame: Frame) -> Problem:
    levels = frame.scales.get("levels")
    return Levelled.of(frame.problem, *levels) if levels else frame.problem


def _profile(frame: Frame, unit: Tensor) -> State:
    return _seen(frame).initial(frame.to_user(at_time(unit, 0))[0]).contiguous()


def _still(frame: Frame, side: Side) -> bool:
    if not (whole := frame.whole).is_cuboid:
        return False
    x, t = whole.side_samples(side)
    x[..., side.axis] = frame.lower[side.axis] + side.upper * frame.extent[side.axis]
    state = whole.initial(x)
    rate = whole.source(x, t, state)
    half = torch.diag((whole.upper - whole.lower) / _SAMPLES[whole.dim]) / 2
    for axis in range(whole.dim) if whole.law.depends_on else ():
        back, ahead = (whole.law_at(x + way * half[axis], t).flux(state) for way in (-1, 1))
        rate = rate + (back - ahead)[..., axis] / (2 * half[axis, axis])
    uniform = ((state - state[:1]).abs() <= 1e-5 * frame.spread).all()
    unforced = (rate.abs() * (whole.end - whole.start) <= 1e-5 * frame.conserved).all()
    swept = any(
        not torch.allclose(whole.initial(at[0]), whole.prescribed(other, *at), atol=0)
        for other in whole.sides
        if other.axis != side.axis
        for at in [whole.side_samples(other)]
    )
    return bool(uniform and unforced) and not (whole.has_free_start or swept)


def terrain(frame: Frame) -> Tensor | None:
    problem, unit = frame.problem, grid(frame.dim)
    x = frame.lower[:-1] + frame.extent[:-1] * unit
    state, each = frame.low.lerp(frame.high, 0.73).expand(*x.shape[:-1], -1), []
    for share in (0.17, 0.5, 0.83):
        t = x.new_full(x.shape[:-1], problem.start + share * frame.duration)
        source = problem.source(x, t, state, bed=False)
        parts = [problem.terms.ground.height(x)[..., None]] if problem.terms.ground else []
        parts.append(problem.law_at(x, t).flux(state).flatten(-2))
        parts += [source.cumsum(0) if frame.dim == 1 else source, problem.diffusivity(x, t, state)]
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


def pulse(frame: Frame, family: Record, margin: float) -> Tensor:
    law, problem, places = frame.law, _seen(frame), unit_grid(8193, 1, margin)
    state, x = _profile(frame, places), frame.to_user(at_time(places, 0))[0]
    for side in problem.sides:
        beyond = ((places - float(side.upper)) * side.outward).relu()
        if side.condition.is_closed:
            outer = law.mirrored(_profile(frame, float(side.upper) - side.outward * beyond), 0)
        elif side.condition.has_data:
            delay = beyond[:, 0] / (abs(family["speed"]) + 1e-9) * frame.duration
            outer = problem.prescribed(side, x, problem.start + delay)
        else:
            continue
        state = torch.where(beyond > 0, outer, state)
    change = law.conserved(state) - law.conserved(state.new_tensor(family["rest"]))
    return (change @ state.new_tensor(family["row"])).float()


def carried(frame: Frame, speed: float) -> tuple[Tensor, Tensor]:
    """The blurred start, and its velocity."""
    paths, unit = speed * frame.extent[:-1].max() / frame.extent[:-1], grid(frame.dim)

    def blur(values: Tensor, width: float) -> Tensor:
        return blurred(values.float(), (width * paths).tolist(), frame.problem.periodic)

    state, z = _profile(frame, unit), at_time(unit, 0)
    waves = 0.6 * (state - state.flatten(0, -2).median(0).values) / frame.spread
    blurs = [blur(waves, width) for width in (0.08, 0.3, 0.9)]
    start = torch.cat([blurs[0], *(2 * (fine - coarse) for fine, coarse in pairwise(blurs))], -1)

    units, axes = frame.duration / frame.extent / frame.conserved[:, None], [*range(frame.dim)]
    flux = frame.problem.law_at(*frame.to_user(z)).space_time_flux(state) * units
    slopes = torch.stack(torch.gradient(flux, spacing=1 / (len(unit) - 1), dim=axes), -1)
    source = _seen(frame).source(*frame.to_user(z), state) * frame.duration / frame.conserved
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
