"""The output map for a scalar that a given flow carries along curves that are known beforehand."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.grids import as_table, look_up, unit_grid
from wepinns.laws.base import State
from wepinns.networks.outputs import Correction
from wepinns.networks.query import Query, Rows
from wepinns.problems.sides.boundary import Side
from wepinns.volumes.boxes import UnitPoints
from wepinns.windows.driven import scattered
from wepinns.windows.window import Window, at_time

_POINTS = {2: 65, 3: 21}
_LEVELS_A_CROSSING, _MOST_LEVELS, _MOST_STEPS = 24, 160, 1000
_NUDGE, _ROUNDING = 1e-5, 1e-6


def is_carried(window: Window) -> bool:
    """Whether it is ∂ₜu + ∇·(a(x, t)u) = 0 above 1D, with no side that holds anything back."""
    problem, law = window.problem, window.law
    if window.dim == 1 or len(law.variables) > 1 or not law.is_in_conserved_variables:
        return False
    others = problem.terms.has_source, problem.terms.diffusion, not problem.is_cuboid
    if any([*others, problem.ranges, problem.is_inverse]):
        return False
    (x, t), levels = scattered(problem), torch.linspace(0, 1, 9).double()[:, None]
    states = window.low.lerp(window.high, levels).expand(len(x), -1, -1)
    flux = problem.law_at(x, t).flux(states)
    top = int(states[0].abs().argmax())
    products = flux * states[0, top], flux[:, top, None] * states[..., None]
    is_linear = torch.allclose(*products, atol=_ROUNDING * float(products[0].abs().max()))
    return is_linear and all(_lets_pass(window, side) for side in problem.sides)


def _lets_pass(window: Window, side: Side) -> bool:
    condition, (x, t) = side.condition, window.problem.side_samples(side)
    if not condition.is_closed:
        return condition.is_open or condition.wraps or condition.is_whole
    across = window.problem.law_at(x, t).flux(torch.ones_like(x[..., :1]))[..., side.axis]
    return bool(across.abs().max() < _ROUNDING * max(window.scales.speed))


@dataclass(eq=False, repr=False, kw_only=True)
class Traced(Correction):
    """The data at the foot of the characteristic through each point, plus a small change.

    A free network would let a shape fade, since that rids it of the quadrature's error too.
    """

    paths: Tensor
    """A table over space and time. It has the way back to the start and the logarithm of the gain
    on it; then the same to where it last was outside the box, or else nearest to that; and then
    how far outside it has been. The last is smooth, and says which of the two ways counts."""

    @classmethod
    def of(cls, window: Window, start: Tensor) -> Self:
        levels = min(round(_LEVELS_A_CROSSING * window.crossings) + 2, _MOST_LEVELS)
        grid, step = unit_grid(_POINTS[window.dim], window.dim), 1 / (levels - 1)
        paths = [pad(_outside(window, grid).amax(-1, keepdim=True), (2 * window.dim + 4, 0))]
        for level in range(1, levels):
            paths.append(_one_step_later(window, paths[-1], at_time(grid, level * step), step))
        return cls(start, paths=torch.stack([as_table(path).float() for path in paths], 1))

    def start_at(self, at: Query) -> Rows:
        window, problem = at.window, at.window.problem
        level = at.t.clamp(min=0) * (self.paths.shape[1] - 1)
        table = _between_levels(self.paths, at.x.T, level, problem.periodic).T.double()
        came_in = table[:, -1:] > 0
        to_start, to_side = table[:, :-1].chunk(2, 1)
        way = to_side.where(came_in, to_start)
        foot = at.z + way[:, :-1]
        state = super().start_at(Query(foot, window, at.sizes)).T
        return _with_sides(window, foot, came_in, state).T * way[:, -1].exp()


def by_characteristics(window: Window, z: Float[Tensor, "n dim+1"]) -> State:
    """A carried scalar, with each point followed back to the start or to a side, and no table."""
    steps = min(round(_LEVELS_A_CROSSING * window.crossings) + 2, _MOST_STEPS)
    step, gain, came_in = z[:, -1:] / steps, 0 * z[:, -1:], torch.zeros(len(z), 1).bool()
    for _ in range(steps):
        back = _step_back(window, z, step) * ~came_in
        here, there = (_outside(window, at) for at in (z, z + back[:, :-1]))
        share = (here / (here - there)).nan_to_num(0, 0, 0).clamp(0, 1).where(there > 0, 1)
        back, came_in = back * share.amin(1, True), came_in | (there > 0).any(1, True)
        z, gain = z + back[:, :-1], gain + back[:, -1:]
    return _with_sides(window, z, came_in, window.initial(z)) * gain.exp()


def _with_sides(window: Window, foot: UnitPoints, came_in: Tensor, state: State) -> State:
    """A characteristic that came in by a side has the state that is given there."""
    nearest = _outside(window, foot).argmax(1, keepdim=True)
    for number, side in enumerate(window.problem.sides):
        if (by_it := came_in & (nearest == number)).any():
            on = foot.clone()
            on[:, side.axis] = float(side.upper)
            state = window.whole.prescribed(side, *window.to_user(on)).where(by_it, state)
    return state


def _outside(window: Window, z: Tensor) -> Float[Tensor, "... sides"]:
    """How far beyond each side, or −1 if nothing comes in by it."""
    beyond = [
        (z[..., side.axis] - float(side.upper)) * side.outward
        if side.condition.is_open or side.condition.is_whole
        else torch.full_like(z[..., 0], -1)
        for side in window.problem.sides
    ]
    return torch.stack(beyond, -1)


def _step_back(window: Window, z: UnitPoints, step: Tensor | float) -> Float[Tensor, "... dim+2"]:
    """Runge and Kutta's."""
    rates = [_rates(window, z)]
    for share in (0.5, 0.5, 1):
        rates.append(_rates(window, z - share * step * rates[-1][..., :-1]))
    return -step * (rates[0] + 2 * rates[1] + 2 * rates[2] + rates[3]) / 6


def _one_step_later(window: Window, paths: Tensor, z: UnitPoints, step: float) -> Tensor:
    """A step back from `z`, and from there on the `paths`."""
    back = _step_back(window, z, step)
    place = z[..., :-1] + back[..., :-2]
    earlier = look_up(as_table(paths), place.reshape(-1, window.dim), window.problem.periodic)
    earlier = earlier.T.reshape(paths.shape)
    to_start, to_side = earlier[..., :-1].chunk(2, -1)
    here, there = (_outside(window, at).amax(-1, keepdim=True) for at in (z, place))
    to_entry = back * (here / (here - there)).nan_to_num(0, 0, 0).clamp(0, 1)
    to_side = to_entry.where(there > 0, (back + to_side).where(earlier[..., -1:] > here, 0))
    farthest = earlier[..., -1:] + there.clamp(min=0)
    return torch.cat([back + to_start, to_side, farthest.maximum(here)], -1)


def _rates(window: Window, z: UnitPoints) -> Float[Tensor, "... dim+2"]:
    """Of the place, of the time, and of the logarithm of the spreading, along a characteristic."""
    rest = (window.low + window.high) / 2

    def velocity(at: UnitPoints) -> Tensor:
        ends = (rest + way * _NUDGE * window.spread for way in (1, -1))
        more, less = (window.unit_flux(end.expand(*at.shape[:-1], 1), at) for end in ends)
        return ((more - less) / (more - less)[..., -1:])[..., 0, :]

    here = velocity(z)
    nudges = _NUDGE * torch.eye(window.dim + 1).to(z)[:-1]
    spreading = sum((velocity(z + nudge) - here)[..., a] / _NUDGE for a, nudge in enumerate(nudges))
    return torch.cat([here, torch.as_tensor(spreading)[..., None]], -1).nan_to_num(0, 0, 0)


def _between_levels(table: Tensor, x: Tensor, level: Tensor, periodic: list[bool]) -> Rows:
    """The levels are stacked along the last space axis, so that one look-up finds any of them."""
    levels, rows = table.shape[1:3]
    x = torch.where(x.new_tensor(periodic, dtype=torch.bool), x % 1, x.clamp(0, 1))
    below, ends = level.floor().clamp(max=levels - 2), []
    for number in (below, below + 1):
        stacked = (number * rows + x[:, -1] * (rows - 1)) / (levels * rows - 1)
        at = torch.cat([x[:, :-1], stacked[:, None]], 1)
        ends.append(look_up(table.flatten(1, 2), at, [False] * len(periodic)))
    return ends[0].lerp(ends[1], level - below)
