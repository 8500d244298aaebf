"""The domain in space."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.errors import InputError

Points = Float[Tensor, "... dim"]

SAMPLES = {1: 2048, 2: 128, 3: 32}
OFF_CENTRE = 0.2679492  # so that no sample falls on a round number, where jumps are


@dataclass(frozen=True, eq=False)
class Box:
    domain: dict[str, list[float]]
    """The two ends of each axis. A `t` among them is no part of the box."""
    periodic: list[bool] = field(default_factory=list, kw_only=True)

    @cached_property
    def axes(self) -> list[str]:
        return [name for name in self.domain if name != "t"]

    @cached_property
    def dim(self) -> int:
        return len(self.axes)

    @cached_property
    def lower(self) -> Float[Tensor, " dim"]:
        return torch.tensor([self.domain[axis][0] for axis in self.axes], dtype=torch.float64)

    @cached_property
    def upper(self) -> Float[Tensor, " dim"]:
        return torch.tensor([self.domain[axis][1] for axis in self.axes], dtype=torch.float64)

    @cached_property
    def inset(self) -> Float[Tensor, "2 dim"]:
        """The two corners, moved inside by a little more than rounding."""
        margin = 1e-12 * (self.upper - self.lower) + 4e-16 * (self.lower.abs() + self.upper.abs())
        return torch.stack([self.lower + margin, self.upper - margin])

    def parts(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def inside(self, x: Points) -> Points:
        """Points wrapped round periodic axes, and otherwise moved to just inside the box."""
        lower, upper = self.lower.to(x), self.upper.to(x)
        if any(self.periodic):
            wrapped = lower + (x - lower) % (upper - lower)
            x = torch.where(x.new_tensor(self.periodic, dtype=torch.bool), wrapped, x)
        low, high = self.inset.to(x)
        return x.clamp(low, high)

    def grid(self, count: int, offset: float = OFF_CENTRE) -> Float[Tensor, "*count dim"]:
        """`count` even points along each axis, `offset` of the way into their cells."""
        ticks = (torch.arange(count, dtype=torch.float64) + offset) / count
        unit = torch.stack(torch.meshgrid(*[ticks] * self.dim, indexing="ij"), -1)
        return torch.lerp(self.lower, self.upper, unit)

    @cached_property
    def samples(self) -> Float[Tensor, "*count dim"]:
        return self.grid(SAMPLES[self.dim])

    def require(self, holds: Bool[Tensor, "..."], x: Points, complaint: str) -> None:
        """Refuse the data, with the first point at which `holds` does not."""
        if not holds.all():
            raise InputError(f"{complaint} {described(self.axes, x[~holds][0])}")


def described(names: Sequence[str], point: Tensor) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, point, strict=True))
