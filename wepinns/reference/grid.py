"""An even grid of cells, and the lines of cells along one of its axes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side
from wepinns.windows.scales import Scales

_SAMPLES = {1: 16, 2: 4, 3: 2}
"""Along each axis of a cell, for its average."""
_STRIP = 2**14
"""So many cells are worked on at once, which fit the CPU's cache."""


class Grid:
    """It is widened where the training box is, so that little reflects from an outflow side."""

    def __init__(self, problem: Problem, cells: int) -> None:
        self.problem, (corner, extent) = problem, padded_box(problem)
        self.widths: list[float] = ((problem.upper - problem.lower) / cells).tolist()
        inner, ticks = [], []
        for axis, width in enumerate(self.widths):
            lower = float(problem.lower[axis])
            before = round((lower - corner[axis]) / width)
            count = max(round(extent[axis] / width), before + cells)
            if problem.terms.symmetry:  # No cell has a negative radius.
                past_axis = max(0, before - int(lower / width))
                before, count = before - past_axis, count - past_axis
            ticks.append(lower + (torch.arange(count, dtype=torch.float64) - before + 0.5) * width)
            inner.append(slice(before, before + cells))
        self.inner = tuple(inner)
        """The cells of the domain itself."""
        self.centres = torch.stack(torch.meshgrid(*ticks, indexing="ij"), -1)

    def offsets(self, count: int | None = None) -> Float[Tensor, "n dim"]:
        """Even points of a cell, `count` along each axis, as seen from its centre."""
        count = count or _SAMPLES[self.problem.dim]
        ticks = (torch.arange(count, dtype=torch.float64) + 0.5) / count - 0.5
        points = torch.cartesian_prod(*(ticks * width for width in self.widths))
        return points.view(-1, self.problem.dim)

    def initial(self) -> State:
        """The average of U over each cell at the start."""
        problem, offsets = self.problem, self.offsets()
        total, volume = torch.zeros(()), torch.zeros(())
        for x in (self.centres + at for at in offsets):
            weight = x[..., :1] ** problem.terms.symmetry
            total = total + weight * problem.law.conserved(problem.initial(x))
            volume = volume + weight
        return total / volume

    def strips(self, values: Tensor, axis: int) -> tuple[Float[Tensor, "cells lines k"], ...]:
        """The values in the cells, as a few lines along `axis` at a time."""
        lines = values.movedim(axis, 0).reshape(values.shape[axis], -1, values.shape[-1])
        return lines.split(max(1, _STRIP // len(lines)), 1)

    def joined(self, strips: list[Tensor], axis: int) -> Tensor:
        """The inverse of `strips`."""
        shape = self.centres.movedim(axis, 0).shape[:-1]
        lines = torch.cat(strips, 1) if len(strips) > 1 else strips[0]
        return lines.reshape(*shape, -1).movedim(0, axis)

    def lines(self, axis: int) -> list["Lines"]:
        return [Lines(self, axis, centres) for centres in self.strips(self.centres, axis)]


@dataclass(frozen=True)
class Lines:
    """Some lines of cells, which run along `axis` from one side to the other."""

    grid: Grid
    axis: int
    centres: Float[Tensor, "cells lines dim"]

    @property
    def width(self) -> float:
        return self.grid.widths[self.axis]

    @property
    def sides(self) -> list[Side]:
        return self.grid.problem.sides[2 * self.axis : 2 * self.axis + 2]

    @property
    def periodic(self) -> bool:
        return self.grid.problem.periodic[self.axis]

    @cached_property
    def faces(self) -> Float[Tensor, "cells+1 lines dim"]:
        """Round a periodic axis the last is the first, so that one flux passes both."""
        faces = torch.cat([self.centres, self.centres[:1] if self.periodic else self.centres[-1:]])
        faces[..., self.axis] -= self.width / 2
        faces[-1, :, self.axis] += 0 if self.periodic else self.width
        return faces

    @cached_property
    def areas(self) -> tuple[Tensor, Tensor]:
        """Of each cell's two faces, over its mean cross-section. They are 1 without a symmetry."""
        power, r = self.grid.problem.terms.symmetry, self.faces[..., :1].clamp(min=0)
        if not power:
            return torch.ones_like(r[1:]), torch.ones_like(r[1:])
        mean = (r ** (power + 1)).diff(dim=0) / ((power + 1) * self.width)
        return r[:-1] ** power / mean, r[1:] ** power / mean

    def prescribed(self, side: Side, t: float, inner: State) -> State:
        """The state beyond a side."""
        if side.condition.is_open and not side.is_users:
            return inner
        return self.grid.problem.prescribed(side, *self._on(side, t), inner)

    def flux_through(self, side: Side, t: float, inner: State) -> State | None:
        """The flux on a side that gives one."""
        if not side.condition.gives_flux:
            return None
        return side.condition.flux(self.grid.problem.face(side, *self._on(side, t)), inner)

    def _on(self, side: Side, t: float) -> tuple[Points, Tensor]:
        x = self.faces[end(side)]
        return x, x.new_full(x.shape[:-1], t)


def end(side: Side) -> slice:
    """The cell, or the face, that lines have at a side."""
    return slice(-1, None) if side.upper else slice(1)


@lru_cache(maxsize=8)
def surveyed(problem: Problem) -> Scales:
    """Each grid of a reference asks for these, and so does each score."""
    return Scales.of(problem)


def padded_box(problem: Problem) -> tuple[list[float], list[float]]:
    """The corner and the extent of the training box in space. Only an outflow side is padded."""
    is_open = any(side.condition.is_open for side in problem.sides)
    if not problem.is_cuboid or not is_open:
        return problem.lower.tolist(), (problem.upper - problem.lower).tolist()
    scales = surveyed(problem)
    return scales.lower[:-1], scales.extent[:-1]
