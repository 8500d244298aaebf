"""Bands round a curved jump: its waves stay roughly parallel to it, as Huygens' principle has it.

So a window's start is surveyed along the distance from that jump, for its fronts and its slopes.
Distances are shares of the box's longest side.
"""

from functools import lru_cache

import numpy as np
import torch
from jaxtyping import Float
from scipy.signal import find_peaks
from scipy.spatial import KDTree
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.problems.problem import Problem
from wepinns.windows.bumps import OVERLAP, equal_parts
from wepinns.windows.interfaces import curved_interfaces
from wepinns.windows.landmarks import Band
from wepinns.windows.motion import Motion
from wepinns.windows.snapshot import blurred, fine_grid
from wepinns.windows.window import Window

_MOST_BANDS, _MOST_FRONTS = 2, 4
_LEAST_HEIGHT = 0.005
_WIDEST = 12
"""A front is no wider than so many cells of the grid."""
_FAINT = 1e-3
_CLOSE = 2
"""Within so many cells of a jump, the distance is its formula's value over that formula's slope.
The directions are blurred over the same width."""


def find_bands(window: Window, bumps: int) -> list[Band]:
    curved = curved_interfaces(window)[:_MOST_BANDS]
    on_grid = [formula for formula in curved if distances(window, formula)[..., 0].abs().min() < 1]
    if not on_grid:
        return []
    grid = fine_grid(window.dim)
    motion = Motion.of(window, grid, window.profile(grid))
    return [_surveyed(window, formula, motion, bumps) for formula in on_grid]


def distances(window: Window, formula: str) -> Float[Tensor, "*grid 1+dim"]:
    """The signed distance from where a formula vanishes, and the direction in which it grows."""
    box = window.scales
    return _distances(window.whole, formula, tuple(box.lower[:-1]), tuple(box.extent[:-1]))


@lru_cache(maxsize=2 * _MOST_BANDS)
def _distances(problem: Problem, formula: str, *box: tuple[float, ...]) -> Tensor:
    grid, (lower, extent) = fine_grid(problem.dim), torch.tensor(box, dtype=torch.float64)
    level = Formula(formula, problem.axes).at(lower + extent * grid).nan_to_num()
    sides, wraps = extent / extent.max(), torch.tensor(problem.periodic)
    x, spacing = torch.where(wraps, grid % 1, grid) * sides, (sides / (len(grid) - 1)).tolist()

    zeros = _zeros(grid, level)
    zeros = torch.where(wraps, zeros % 1, zeros) * sides
    tree = KDTree(zeros, boxsize=sides * wraps, compact_nodes=False, balanced_tree=False)
    far = torch.tensor(tree.query(x)[0]).clamp(max=2) * level.sign()
    near = level / torch.stack(torch.gradient(level, spacing=spacing)).norm(dim=0)
    signed = near.where(near.abs().maximum(far.abs()) < _CLOSE * max(spacing), far)

    slopes = torch.stack(torch.gradient(signed, spacing=spacing), -1)
    directions = blurred(slopes, [_CLOSE / len(grid)] * problem.dim, problem.periodic)
    return torch.cat([signed[..., None], directions], -1)


def _zeros(grid: Float[Tensor, "*grid dim"], level: Tensor) -> Float[Tensor, "n dim"]:
    """Where `level` changes its sign between neighbours."""
    found = []
    for axis in range(level.dim()):
        before, after = level.unfold(axis, 2, 1).unbind(-1)
        first, second = grid.unfold(axis, 2, 1).unbind(-1)
        cut = (before > 0) != (after > 0)
        found.append(first[cut].lerp(second[cut], (before / (before - after))[cut, None]))
    return torch.cat(found)


def _surveyed(window: Window, formula: str, motion: Motion, bumps: int) -> Band:
    table, sides = distances(window, formula), window.extent[:-1] / window.extent[:-1].max()
    signed, cell = table[..., 0].flatten(), 1 / (len(table) - 1)
    slope = (motion.gradient * (table[..., None, 1:] / sides)).sum(-1).flatten(0, -2)
    bins = ((signed - signed.min()) / cell).long()

    def by_distance(values: Tensor) -> Tensor:
        return bins.bincount(values) / bins.bincount().clamp(min=1)

    places = signed.min() + cell * (torch.arange(int(bins.max()) + 1) + 0.5)
    steepness, squares = by_distance(slope.abs().sum(1)), by_distance(slope.square().sum(1))
    products = by_distance((slope * motion.falling.flatten(0, -2)).sum(1))

    def moving(centres: Tensor, widths: Tensor) -> list[list[float]]:
        weights = (-((places - centres[:, None]) / widths[:, None]).square()).softmax(1)
        speeds = weights @ products / (weights @ squares + (_FAINT / widths) ** 2)
        return torch.stack([centres, widths, speeds.clamp(-window.speed, window.speed)], 1).tolist()

    first, length = places[0] - cell / 2, cell * len(places)
    centres, widths = (length * part[:, 0] for part in equal_parts(steepness, bumps))
    middles, breadths = cell * _fronts(steepness.numpy() * cell)
    return Band(
        formula=formula,
        fronts=moving(places[0] + middles, breadths),
        bumps=moving(first + centres, OVERLAP * widths),
    )


def _fronts(change: np.ndarray) -> Float[Tensor, "2 fronts"]:
    """The middles and widths of the highest narrow peaks, in cells."""
    _, peaks = find_peaks(change, prominence=0, width=(0, _WIDEST))
    heights = peaks["prominences"] * peaks["widths"]
    highest = np.argsort(-heights)[: min(_MOST_FRONTS, (heights > _LEAST_HEIGHT).sum())]
    middles = (peaks["left_ips"] + peaks["right_ips"]) / 2
    return torch.tensor(np.stack([middles, peaks["widths"]])[:, highest])
