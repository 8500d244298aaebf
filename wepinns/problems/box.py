"""The domain in space."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.errors import InputError

Points = Float[Tensor, "... dim"]

SAMPLES = {1: 2048, 2: 128, 3: 32}
OFF_CENTRE = 0.2679492  # so that no sample falls on a round number, where jumps are


class Box:
    def __init__(self, domain: Mapping[str, Sequence[float]]) -> None:
        self.axes = [name for name in domain if name != "t"]
        self.dim = len(self.axes)
        corners = torch.tensor([domain[axis] for axis in self.axes], dtype=torch.float64)
        self.lower, self.upper = corners.unbind(1)
        margin = 1e-12 * (self.upper - self.lower) + 4e-16 * corners.abs().sum(1)
        self.inset = torch.stack([self.lower + margin, self.upper - margin])
        self.periodic = [False] * self.dim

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
