"""Curves and surfaces on which the data's formulas switch. They give those fronts exactly."""

from functools import lru_cache

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import normalize

from wepinns.formulas import Formula
from wepinns.grids import distance_table
from wepinns.problems.problem import Problem
from wepinns.windows.fronts import MOST_FRONTS
from wepinns.windows.grids import fine_grid
from wepinns.windows.sides import across
from wepinns.windows.window import FAINT, Window

_CLOSE = 2
"""Within so many cells of a jump, the distance is its formula's value over that formula's slope.
The directions are blurred over the same width."""

_Numbers = tuple[float, ...]


def interfaces(problem: Problem, spread: Tensor) -> list[tuple[str, float]]:
    """The data's distinct comparisons, and the sides that start at odds with the data.

    Each comes with the slope that makes it a signed distance. One that does not repeat round a
    periodic axis is left out, or the network would have a jump on the seam.
    """
    x, found, seen = problem.samples, [], list[Tensor]()
    spacing = ((problem.upper - problem.lower) / len(x)).tolist()
    for text in problem.data.switches:
        level = Formula(text, problem.axes, problem.functions).at(x)
        slope = torch.stack(torch.gradient(level, spacing=spacing)).norm(dim=0)
        near, side = level.abs() < slope * max(spacing), level > 0
        repeats = all(
            ((level.select(axis, 0) - level.select(axis, -1)).abs() < 2 * slope.max() * gap).all()
            for axis, gap in enumerate(spacing)
            if problem.periodic[axis]
        )
        is_new = not any((side == s).all() or (side != s).all() for s in seen)
        if near.any() and repeats and is_new:
            found.append((text, float(slope[near].median())))
            seen.append(side)
    for edge in problem.sides:
        inner, outer = across(problem, edge, *(part[:, 0] for part in problem.side_samples(edge)))
        if ((inner - outer).abs() > FAINT * spread).any():
            name = problem.axes[edge.axis]
            found.append((f"{name} - ({problem.domain[name][edge.upper]!r})", 1.0))
    return found[:MOST_FRONTS]


def curved_interfaces(window: Window) -> list[str]:
    every = (formula for formula, _ in interfaces(window.whole, window.spread))
    return [formula for formula in every if is_curved(window.whole, formula)]


def has_one_vertex(window: Window) -> bool:
    """Whether the data are constant between plane jumps that all meet, as four quadrants do."""
    problem = window.whole
    formulas = [formula for formula, _ in interfaces(problem, window.spread)]
    if not formulas or curved_interfaces(window):
        return False
    normals = normalize(torch.stack([_slopes(problem, formula).mean(1) for formula in formulas]))
    states = problem.initial(problem.samples).flatten(0, -2).unique(dim=0)
    are_independent = int(torch.linalg.matrix_rank(normals, atol=1e-3)) == len(formulas)
    return are_independent and len(states) <= 2 ** len(formulas)


def is_curved(problem: Problem, formula: str) -> bool:
    slopes = _slopes(problem, formula)
    return bool(slopes.std(1).max() > 1e-4 * slopes.abs().max())


def _slopes(problem: Problem, formula: str) -> Float[Tensor, "dim n"]:
    level = Formula(formula, problem.axes, problem.functions).at(problem.samples)
    return torch.stack(torch.gradient(level)).flatten(1).nan_to_num(0, 0, 0)


def signed_distance(window: Window, formula: str) -> Tensor:
    """A table of the distance from where a formula vanishes, and of its direction of growth."""
    lower, extent = (tuple(ends[:-1]) for ends in (window.scales.lower, window.scales.extent))
    return _shared_table(window.whole, formula, lower, extent)


@lru_cache(maxsize=MOST_FRONTS)
def _shared_table(problem: Problem, formula: str, corner: _Numbers, lengths: _Numbers) -> Tensor:
    """All windows share one table, which a checkpoint then holds once."""
    lower, extent = torch.tensor([corner, lengths], dtype=torch.float64)
    x = lower + extent * fine_grid(problem.dim)
    level = Formula(formula, problem.axes, problem.functions).at(x)
    return distance_table(level, extent, problem.periodic, _CLOSE)
