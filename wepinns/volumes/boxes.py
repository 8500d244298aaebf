"""Axis-aligned control volumes, and the faces that bound them."""

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from functools import cache
from typing import Protocol, Self

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import one_hot

from wepinns.settings import limit_faces

UnitPoints = Float[Tensor, "... dim+1"]
Field = Callable[[UnitPoints], Float[Tensor, "... m"]]

_SIZE_POWER = 0.75
"""Below 1, since a front's residual falls with the area of a cell, and not with its volume."""


@dataclass
class Boxes:
    """Boxes by their corners. A face is a box with no thickness."""

    lower: Float[Tensor, "n dim+1"]
    upper: Float[Tensor, "n dim+1"]
    spans: Int[Tensor, "n k"]
    """The axes along which each box extends."""

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def measure(self) -> Float[Tensor, " n"]:
        return (self.upper - self.lower).gather(1, self.spans).prod(1)

    @property
    def corner(self) -> Float[Tensor, "n dim+1"]:
        return self.lower

    @property
    def edges(self) -> Float[Tensor, "n k dim+1"]:
        return one_hot(self.spans, self.lower.shape[1]) * (self.upper - self.lower)[:, None]


@dataclass
class Volumes:
    """Control volumes. Neighbours may share a face, which is then integrated once."""

    cells: Boxes
    faces: Boxes
    normal: Int[Tensor, " faces"]
    """The axis that each face is normal to."""
    sides: Int[Tensor, "2 dim+1 cells"]
    """Each cell's lower and upper face along each axis."""
    groups: int
    """How many lattices the cells form, one after another."""

    @classmethod
    def separate(cls, lower: UnitPoints, upper: UnitPoints) -> Self:
        """Boxes that share nothing."""
        return cls.lattices(list(torch.stack([lower, upper], -1).unbind(1)))

    @classmethod
    def lattices(cls, cuts: Sequence[Float[Tensor, "lattices _"]]) -> Self:
        """The cells between increasing cuts along each axis; each row of cuts is one lattice."""
        index = _lattice_indices(len(cuts[0]), tuple(row.shape[1] for row in cuts))
        ticks = torch.cat([row.flatten() for row in cuts])

        def boxes(of: Boxes) -> Boxes:
            return Boxes(ticks.take(of.lower), ticks.take(of.upper), of.spans)

        cells, faces = boxes(index.cells), boxes(index.faces)
        return cls(cells, faces, index.normal, index.sides, index.groups)

    def cut_at(self, places: Float[Tensor, " n"]) -> Self:
        """One 1D lattice, with these cuts in x too.

        Moving its own there would leave a strip that no face ever sees, where a spike can hide.
        """
        x, t = (ticks.unique() for ticks in self.faces.lower.T)
        return self.lattices([torch.cat([x, places + (places < x[0])]).unique()[None], t[None]])

    def net_outflow(self, through_faces: Float[Tensor, "k faces"]) -> Float[Tensor, "k cells"]:
        """What leaves each cell, given what crosses each face in the direction of its axis."""
        crossing = through_faces.index_select(1, self.sides.flatten())
        entering, leaving = crossing.view(-1, *self.sides.shape).sum(2).unbind(1)
        return leaving - entering

    @property
    def directions(self) -> Float[Tensor, "faces dim+1"]:
        return one_hot(self.normal, self.sides.shape[1]).to(self.cells.lower)

    @property
    def nominal(self) -> Float[Tensor, " cells"]:
        """The size by which each cell's residual is divided: about the mean in its lattice."""
        sizes = self.cells.measure.view(self.groups, -1)
        own = sizes.mean(1, keepdim=True)
        return (own.mean() * (own / own.mean()) ** _SIZE_POWER).expand_as(sizes).flatten()

    @property
    def neighbours(self) -> Int[Tensor, "2 faces"]:
        """For each face, the cell that a flux along its axis leaves and the one that it enters.

        It is −1 where there is none.
        """
        cells = torch.arange(len(self.cells), device=self.sides.device).repeat(self.sides.shape[1])
        none = self.sides.new_full((2, len(self.faces)), -1)
        return none.scatter(1, self.sides.flip(0).flatten(1), cells.expand(2, -1))


class _Joined(Protocol):
    @property
    def neighbours(self) -> Tensor: ...

    @property
    def cells(self) -> Sized: ...


def gathered(volumes: _Joined, side: int, on_faces: Tensor) -> Float[Tensor, "k cells"]:
    """The sum over the faces by which a flux leaves each cell (`side` 0), or enters it (1)."""
    sums = on_faces.new_zeros(len(on_faces), len(volumes.cells) + 1)
    return sums.index_add(1, volumes.neighbours[side] + 1, on_faces)[:, 1:]


def around(volumes: _Joined, on_faces: Tensor) -> Float[Tensor, "k cells"]:
    return gathered(volumes, 0, on_faces) + gathered(volumes, 1, on_faces)


Placement = Callable[[Field, Sequence[float], float], Volumes]
"""Volumes for a field of size about 1, the training box's shape, and the training's progress.

The shape is each side over the longest one in space, with time as the fastest wave's path.
"""


@cache
def _lattice_indices(count: int, ticks: tuple[int, ...]) -> Volumes:
    """Lattices whose corners are places in the list of all cuts: what all draws have in common."""
    limit_faces(count * len(ticks) * math.prod(n - 1 for n in ticks))
    axes = range(len(ticks))
    places = torch.arange(count * sum(ticks)).split([count * n for n in ticks])

    def boxes(normal: int | None) -> tuple[Boxes, Tensor]:
        shape = [n - (axis != normal) for axis, n in enumerate(ticks)]
        lattice, *at = torch.cartesian_prod(*map(torch.arange, [count, *shape])).T
        lower = torch.stack([places[a].view(count, -1)[lattice, at[a]] for a in axes], 1)
        upper = lower + torch.tensor([int(axis != normal) for axis in axes])
        spans = torch.tensor([axis for axis in axes if axis != normal]).expand(len(lower), -1)
        return Boxes(lower, upper, spans), torch.arange(len(lower)).view(count, *shape)

    corners, normals, sides, first = [], [], [], 0
    for axis in axes:
        faces, number = boxes(axis)
        pair = [number.narrow(1 + axis, end, ticks[axis] - 1).flatten() for end in (0, 1)]
        sides.append(first + torch.stack(pair))
        corners.append((faces.lower, faces.upper, faces.spans))
        normals.append(torch.full([len(faces)], axis))
        first += len(faces)
    faces = Boxes(*(torch.cat(parts) for parts in zip(*corners, strict=True)))
    cells = boxes(None)[0]
    return Volumes(cells, faces, torch.cat(normals), torch.stack(sides, 1), count)
