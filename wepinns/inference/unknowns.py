"""A problem's unknown numbers and functions as one vector, with its prior and its constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from jaxtyping import Float
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.reading.parameters import Declared
from wepinns.splines import PIECES, Prior, Spline, modes

Point = Float[Tensor, " unknowns"]
Matrix = Float[Tensor, "unknowns unknowns"]

SMOOTH = Prior(1e-4, 2.0, 3)
"""The prior that a function starts with, if its readings are predicted precisely."""
_OPEN_END = 1e-4
"""A number stays this share inside its range, whose end may be no value, as 0 is for a depth."""
_SUPPLE = 0.1


@dataclass(frozen=True)
class Unknowns:
    """Each number is a share of its range, and then come each function's coefficients."""

    declared: Declared
    splines: Sequence[Spline]

    @property
    def numbers(self) -> int:
        return len(self.declared.ranges)

    @property
    def parts(self) -> list[slice]:
        """Those of the functions."""
        starts = range(self.numbers, self.numbers + (PIECES + 3) * len(self.splines), PIECES + 3)
        return [slice(start, start + PIECES + 3) for start in starts]

    @cached_property
    def guess(self) -> Point:
        shares = [
            0.5 if span.guess is None else float(span.share(torch.tensor(span.guess).double()))
            for span in self.declared.ranges.values()
        ]
        numbers = torch.tensor(shares, dtype=torch.float64)
        return torch.cat([numbers, *(spline.guess for spline in self.splines)])

    def values(self, point: Point) -> dict[str, float]:
        return self.declared.values(point[: self.numbers])

    def functions(self, point: Point, priors: Sequence[Prior]) -> list[Spline]:
        each = zip(self.splines, self.parts, priors, strict=True)
        return [Spline(old.name, old.sought, point[part], prior) for old, part, prior in each]

    def precision(self, priors: Sequence[Prior]) -> Matrix:
        """A number's prior is as wide as its range, so it only decides what readings leave open."""
        rows = [torch.eye(self.numbers).double(), *(prior.rows() for prior in priors)]
        return torch.block_diag(*(part.T @ part for part in rows))

    @cached_property
    def metric(self) -> Matrix:
        """Of a step. A smooth one across the whole of a range has a length of about 1."""
        root = (PIECES + 3) ** 0.5
        return self.precision([Prior(_SUPPLE * root, root)] * len(self.splines))

    @cached_property
    def constraints(self) -> tuple[Tensor, Tensor]:
        """A and b, with Ax ≤ b."""
        identity, ends = torch.eye(self.numbers).double(), torch.tensor([0.0, 1.0]).double()
        own = torch.cat([-identity, identity]), (ends - _OPEN_END).repeat_interleave(self.numbers)
        rows, limits = zip(own, *(spline.constraints() for spline in self.splines), strict=True)
        return torch.block_diag(*rows), torch.cat(limits)

    def directions(self, counts: Sequence[int]) -> Float[Tensor, "directions unknowns"]:
        """Each number, and so many of each function's smoothest modes."""
        shapes = [modes(SMOOTH.order)[1].T[:count] for count in counts]
        return torch.block_diag(torch.eye(self.numbers).double(), *shapes)

    def spread(self, count: int) -> Float[Tensor, "count unknowns"]:
        """Points that cover the ranges evenly. Each function is a straight line."""
        engine = SobolEngine(self.numbers + 2 * len(self.splines), scramble=True, seed=0)
        numbers, rest = engine.draw(count, dtype=torch.float64).tensor_split([self.numbers], 1)
        s = torch.linspace(0, 1, PIECES + 3, dtype=torch.float64)
        rest = (1.5 * rest - 0.25).clamp(0, 1)  # A function often reaches a bound at an end.
        lines = rest.view(count, -1, 2) @ torch.stack([1 - s, s])
        return torch.cat([numbers, lines.flatten(1)], 1)
