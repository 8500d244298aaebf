"""A solution at one time: its fronts, and its totals."""

import math

import numpy as np
import torch
import xarray
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.results.neighbourhood import stretched
from wepinns.results.pieced import Pieced
from wepinns.tracked.profile import NODES
from wepinns.tracked.track import KINDS
from wepinns.volumes.rules import gauss
from wepinns.windows.fronts import steep_places

_CELLS = {1: 2048, 2: 256, 3: 32}
_RULE = gauss(3)
_FAINT, _BEND = 1e-5, 0.02
"""A front shows if the outputs jump there by more, or their slopes by this share of their size."""
_CONVERGING = 0.1
"""Into a shock, waves run at over this share of the speed that its relative height would give."""


def fronts(solution: Trajectory, t: float, nudge: int | None = None) -> xarray.Dataset:
    """With the number of a `nudge`, `x` has the derivatives of their places."""
    is_tracked = isinstance(solution, Pieced) and solution.track.slabs and t <= solution.ends[0]
    x, speeds, kinds, *shifts = _tracked(solution, t) if is_tracked else _captured(solution, t)
    order = x.argsort(stable=True)
    columns = {"x": x, "speed": speeds} if nudge is None else {"x": shifts[0][nudge]}
    data = {name: ("front", values[order].numpy()) for name, values in columns.items()}
    return xarray.Dataset(data | {"kind": ("front", np.array(KINDS)[kinds[order].numpy()])})


def _tracked(solution: Trajectory, t: float) -> tuple[Tensor, ...]:
    """Not those that are only followed in case a wave should run along them."""
    assert isinstance(solution, Pieced)
    problem, track = solution.whole.problem, solution.track
    when = NODES.new_tensor([(t - problem.start) / solution.whole.duration]).clamp(0, track.end)
    slab, length = track.slab(float(when)), problem.upper - problem.lower
    places, tau = slab.fronts(when)[0], (when - slab.start) / slab.duration
    values = track.body.at(torch.cartesian_prod(NODES[[0, 1, -2, -1]], tau))(slab.weights)[0]
    changes = (values[:, 1::2] - values[:, ::2]) / NODES[1]
    slopes = changes / (places.diff().abs()[:, None, None] + 1e-300)
    pairs = ((part[:, 0], part[:, -1].roll(1, 0)) for part in (values, changes, slopes))
    (right, left), (after, before), (ahead, behind) = pairs
    bends = (ahead - behind).abs() > _BEND * (ahead.abs() + behind.abs())
    bends &= after.abs().maximum(before.abs()) > 100 * _FAINT
    shown = (slab.kinds > 0) & (((right - left).abs() > _FAINT) | bends).any(1)
    x = solution.place(places[:-1] % 1 if track.periodic else places[:-1])[:, 0]
    found = [x, slab.speeds(when)[0] * length / solution.whole.duration, slab.kinds]
    found += [slab.shifts(when)[1][:, 0] * length] if slab.tangent else []
    return tuple(part[..., shown] for part in found)


def _captured(solution: Trajectory, t: float) -> tuple[Tensor, ...]:
    """A single network's steep places. It rounds off the edges of fans."""
    whole, cells = solution.whole, _CELLS[1] // 4
    problem = whole.problem
    cell, margin = (problem.upper - problem.lower) / cells, cells // 16 * problem.periodic[0]
    x = problem.inside(
        problem.lower + cell * (torch.arange(-margin, cells + margin)[:, None] + 0.5)
    )
    middles, widths = steep_places(whole.contrasts(solution(x, t)).diff(dim=0).abs().amax(1), cells)
    is_own = (margin <= middles + 1) & (middles + 1 < cells + margin)
    places, widths = problem.lower + (middles[is_own] + 1 - margin) * cell, widths[is_own]
    beside = problem.inside((places + widths.outer(cell.new_tensor([-1, 1])).T * cell)[..., None])
    states, law = solution(beside, t), problem.law_at(beside, t)
    change, outflow = (
        part.diff(dim=0)[0] / whole.conserved_scale
        for part in (law.conserved(states), law.flux(states)[..., 0])
    )
    speeds = (change * outflow).sum(1) / change.square().sum(1)
    behind, ahead = law.all_speeds(states, 0)
    family = ((behind + ahead) / 2 - speeds[:, None]).abs().argmin(1, keepdim=True)
    converging = (behind - ahead).gather(1, family)[:, 0]
    is_shock = converging > _CONVERGING * change.abs().amax(1) * behind.abs().amax(1)
    return places, speeds, torch.where(is_shock, KINDS.index("shock"), KINDS.index("contact"))


def integrals(solution: Trajectory, t: float) -> dict[str, float]:
    """By Gauss's rule, between a tracked solution's fronts. A ring or a shell counts whole."""
    problem = solution.whole.problem
    shares = torch.linspace(0, 1, _CELLS[problem.dim] + 1, dtype=torch.float64)
    if isinstance(solution, Pieced) and solution.track.slabs:
        shares = torch.cat([shares, solution.fronts(t)]).unique()
    ticks = stretched(problem, shares)
    ticks[0] = torch.cat([ticks[0], shares.new_tensor(problem.jumps)]).unique()
    nodes = [(row[:-1, None] + row.diff()[:, None] * _RULE.nodes).flatten() for row in ticks]
    sizes = [(row.diff()[:, None] * _RULE.weights).flatten() for row in ticks]
    x, weights = (torch.cartesian_prod(*rows).view(-1, problem.dim) for rows in (nodes, sizes))
    weights = weights.prod(1) * ~problem.in_body(x)
    if k := problem.terms.symmetry:
        weights = weights * 2 * math.pi * k * x[:, 0] ** k
    totals = weights @ problem.law_at(x, t).conserved(solution(x, t)).nan_to_num()
    return dict(zip(problem.law.conserved_names, totals.tolist(), strict=True))
