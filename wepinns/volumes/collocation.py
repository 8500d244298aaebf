"""Random points, for the methods that enforce the equation point by point."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from jaxtyping import Float, Int
from torch import Generator, Tensor

from wepinns.settings import Count, limit_points
from wepinns.volumes.samplers import uniform


@dataclass
class Cloud:
    inside: Float[Tensor, "n dim+1"]
    boundary: Float[Tensor, "b dim+1"]
    normal: Int[Tensor, " b"]
    """The axis that each boundary point's side is normal to."""


@dataclass(frozen=True)
class Collocation:
    """`inside` points, `start` points at the first time, and `side` points on each real side."""

    inside: Count
    start: Count
    side: Count

    def __call__(self, periodic: Sequence[bool], generator: Generator) -> Cloud:
        dim = len(periodic)
        limit_points(self.inside + self.start + 2 * dim * self.side)
        faces = [(dim, 0, self.start)]
        faces += [(a, end, self.side) for a in range(dim) for end in (0, 1) if not periodic[a]]
        points, normals = [], []
        for axis, end, count in faces:
            points.append(uniform(generator, count, dim + 1))
            points[-1][:, axis] = end
            normals.append(torch.full([count], axis))
        inside = uniform(generator, self.inside, dim + 1)
        return Cloud(inside, torch.cat(points), torch.cat(normals))
