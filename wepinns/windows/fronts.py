"""The jumps that a problem's waves start from, which become inputs of the network."""

import torch
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.problems.boundary import Kind
from wepinns.problems.problem import Problem
from wepinns.windows.sides import across

MAX_INTERFACES = 8


def strongest_jumps(problem: Problem, spread: Tensor) -> list[float]:
    """The jumps in the data, a table's steepest ramps, and mismatches with the boundary."""
    length = float(problem.upper - problem.lower)
    x = problem.samples
    steps = (problem.initial(x).diff(dim=0) / spread).abs().amax(-1)
    ramps = x[:-1, 0][(steps > 0.02) & (steps > 5 * steps.roll(16)) & (steps > 5 * steps.roll(-16))]
    groups = ramps.tensor_split((ramps.diff() > length / 100).nonzero()[:, 0] + 1)
    centres = [float(group.mean() + (x[1, 0] - x[0, 0]) / 2) for group in groups if len(group)]
    places = problem.jumps + [
        centre for centre in centres if all(abs(centre - at) > length / 50 for at in problem.jumps)
    ]
    pairs = {
        at: problem.initial(x.new_tensor([[at - length / 400], [at + length / 400]]))
        for at in places
    }
    for side in problem.sides:
        edge, t = (part[0, :1] for part in problem.side_samples(side))
        inner, outer = across(problem, side, edge, t)
        if side.condition is Kind.PERIODIC and side.upper:
            inner, outer = problem.data(edge - 1e-9 * length), problem.initial(edge + 1e-9 * length)
        pairs[float(edge)] = torch.cat([inner, outer])
    strength = {at: float((pair.diff(dim=0) / spread).abs().max()) for at, pair in pairs.items()}
    ranked = sorted((at for at in strength if strength[at] > 1e-3), key=lambda at: -strength[at])
    return sorted(ranked[:MAX_INTERFACES])


def interfaces(problem: Problem, spread: Tensor) -> list[tuple[str, float]]:
    """The data's distinct comparisons, and the sides that start at odds with the data.

    Each comes with the slope that makes it a signed distance. One that does not repeat round a
    periodic axis is left out, or the network would have a jump on the seam.
    """
    x, found, seen = problem.samples, [], list[Tensor]()
    spacing = ((problem.upper - problem.lower) / len(x)).tolist()
    for text in problem.data.switches:
        level = Formula(text, problem.axes).at(x)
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
        if ((inner - outer).abs() > 1e-3 * spread).any():
            name = problem.axes[edge.axis]
            found.append((f"{name} - ({problem.domain[name][edge.upper]!r})", 1.0))
    return found[:MAX_INTERFACES]
