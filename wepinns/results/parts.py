"""A solution's residuals on cells that are short in time as well as in space, a part at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Generator, Tensor

from wepinns.losses.balance import Balance, Balances
from wepinns.losses.entropy import evenly_spread
from wepinns.networks.trajectory import Trajectory
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Lattice
from wepinns.volumes.triangles import covering
from wepinns.windows.measures import detail, forcing
from wepinns.windows.window import Window

_CELLS, _SLABS = {1: 48, 2: 32, 3: 12}, {1: 12, 2: 6, 3: 3}
_QUADRATURES = {
    1: Quadrature(gauss(3), rounds=6, share=0.2),
    2: Quadrature(gauss(4), rounds=3, share=0.15),
    3: Quadrature(gauss(3), rounds=2, share=0.15),
}
_CROSSED = 0.25
"""The fastest wave crosses about this share of the box in each part."""
_MOST_PARTS = 12
"""A window with more is sampled."""
_FORCING_STEP, _TIMES = 0.1, 4096
_MOST_CUTS = {1: 60, 2: 12, 3: 3}
"""So that a part's points fit in memory, however fast the sides or the source change."""


@dataclass
class Part:
    window: Window
    """The one that it lies in. The residuals' cells are in the cube of the whole duration."""
    residuals: Balances
    count: float
    """How many parts it stands for."""


def parts(solution: Trajectory, generator: Generator, first: int = 0) -> Iterator[Part]:
    """Those of the windows from the number `first` on."""
    whole, field = solution.whole, solution.field
    face_dim = 1 if whole.problem.is_steady and whole.dim == 2 else whole.dim
    balance, cells = Balance(whole, _QUADRATURES[face_dim]), _CELLS[whole.dim]
    if whole.dim == 1:
        cells = min(max(cells, round(5 * detail(whole))), 300)
    lattice = Lattice(cells, _SLABS[whole.dim], overrun=0)
    for window in solution.windows[first:]:
        for times, count in _times(whole, window):
            *space, even = lattice.cuts(whole.problem.periodic, generator)
            time = torch.cat([times[0].lerp(times[-1], even[1:-1]), times]).unique()
            volumes = covering(whole.problem, [*space, time], generator)
            stencil = balance.stencil(volumes, field, generator)
            yield Part(window, balance(stencil, field, evenly_spread(window)), count)


def _times(whole: Window, window: Window) -> Iterator[tuple[Tensor, float]]:
    """Each part's ends, and cuts between that keep a short pulse from cancelling in one cell."""
    start, end = window.problem.start, window.problem.end
    if whole.problem.is_steady:
        yield whole.lower.new_tensor([0, 1]), 1
        return
    times = torch.linspace(start, end, _TIMES + 1, dtype=torch.float64)
    varied = forcing(whole, times[:, None]).diff(dim=0).abs().amax(1).cumsum(0)
    cuts = times[1:-1][(varied / _FORCING_STEP).floor().diff() > 0]

    count = max(1, math.ceil(window.crossings / _CROSSED - 0.3))
    numbers = ((cuts - start) / (end - start) * count).long()
    even = torch.linspace(0, count - 1, min(count, _MOST_PARTS)).round().long()
    forced, how_much = numbers.unique(return_counts=True)
    chosen = torch.cat([even, forced[how_much.argsort(descending=True)[:_MOST_PARTS]]]).unique()
    # Errors leave by an open side, so those of a long window do not pile up.
    closed = all((side.condition.is_closed or side.condition.wraps) for side in whole.problem.sides)
    for number in chosen.tolist():
        first, last = times[0].lerp(times[-1], times.new_tensor([[number], [number + 1]]) / count)
        inner = cuts[numbers == number]
        ticks = torch.cat([first, inner[:: len(inner) // _MOST_CUTS[whole.dim] + 1], last])
        yield (ticks - whole.problem.start) / whole.duration, count / len(chosen) if closed else 1
