"""Points along the wetted outline of each body, in order."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.problems.bodies.fluid import SIDES, Ring
from wepinns.problems.problem import Problem
from wepinns.results.flow import turned

_STEPS = 2000
"""No step is longer than the outline over this."""

Line = Float[np.ndarray, "n 2"]


@dataclass(frozen=True)
class Outline:
    """Short steps with the fluid on their left, so clockwise round a whole body from its rear."""

    lines: list[Line]
    """The corners of each connected piece."""
    x: Float[Tensor, "n 2"]
    """The middle of each step."""
    normal: Float[Tensor, "n 2"]
    """A unit vector into the body."""
    length: Float[Tensor, " n"]
    piece: Int[Tensor, " n"]

    @classmethod
    def along(cls, lines: list[Line]) -> Self:
        whole = shapely.MultiLineString(lines)
        fine = shapely.get_parts(whole.segmentize(whole.length / _STEPS))
        points, piece = map(torch.tensor, shapely.get_coordinates(fine, return_index=True))
        steps = points.diff(dim=0)
        length = steps.norm(dim=1)
        kept = (piece.diff() == 0) & (length > 0)
        parts = points[:-1] + steps / 2, -turned(steps) / length[:, None], length, piece[1:]
        return cls(lines, *(part[kept] for part in parts))

    @property
    def corners(self) -> Float[Tensor, "n 2"]:
        return torch.tensor(np.concatenate(self.lines))


def outlines(problem: Problem) -> dict[str, Outline]:
    rings, found = problem.fluid.rings if problem.fluid else [], {}
    for number, body in enumerate(problem.bodies):
        lines = [line for ring in rings for line in _pieces(ring, SIDES + number)]
        found[body.name] = Outline.along(sorted(lines, key=lambda line: tuple(line[0])))
    return found


def _pieces(ring: Ring, owner: int) -> list[Line]:
    is_own = ring.owners == owner
    first = ring.points[:-1, 0].argmax() if is_own.all() else is_own.argmin()
    order = np.roll(np.arange(len(is_own)), -first)
    runs = np.split(order, np.flatnonzero(np.diff(is_own[order])) + 1)
    return [ring.points[[*run, run[-1] + 1]] for run in runs if is_own[run[0]]]
