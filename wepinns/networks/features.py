"""What the network is told about a point."""

import math

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.formulas import Formula
from wepinns.problems.initial import Points
from wepinns.windows.fronts import MAX_INTERFACES
from wepinns.windows.window import Window, constant

_NEAR = 0.04
"""The share of the domain over which a curved jump's direction is averaged."""
_JUMP = 0.2
"""The share of a variable's range that, between two samples of the data, makes a jump."""


class Features(nn.Module):
    """Coordinates in [−1, 1], or a sine and a cosine along a periodic axis.

    With `jumps`, each jump of the data adds d/√(d² + (ct)²), for the signed distance d from it and
    the fastest wave speed c. That is a step at t = 0 and a function of d/t afterwards, as the
    waves from a jump are. These features come last. Above 1D, √t stretches the early times, and a
    curved jump also adds its distance and its direction.
    """

    def __init__(self, window: Window, jumps: bool) -> None:
        super().__init__()
        scales = window.scales
        self.window, self.periodic = window, [*window.problem.periodic, False]
        places = [(x - scales.lower[0]) / scales.extent[0] for x in scales.jumps if jumps]
        self._places = constant(places, torch.float32)
        self._interfaces = [
            (Formula(text, window.problem.axes), slope * max(scales.extent[:-1]))
            for text, slope in scales.interfaces
            if jumps
        ]
        self._nudges = constant(torch.eye(window.dim) * _NEAR * max(scales.extent[:-1]))
        samples = window.problem.samples.flatten(0, -2)
        self._curved = [
            number
            for number in range(len(self._interfaces))
            if self._direction(number, samples).std(1).max() > 1e-4
        ]
        self.jumps = len(places) + len(self._interfaces)
        self.has_every_jump = 0 < self.jumps < MAX_INTERFACES and not (
            any(self.periodic) or self._misses_a_jump()
        )
        self.count = len(self(torch.zeros(1, window.dim + 1, dtype=torch.float64)))

    def forward(self, z: Float[Tensor, "n dim+1"]) -> Float[Tensor, "count n"]:
        rows = z.T.to(torch.float32, memory_format=torch.contiguous_format)
        centred = 2 * rows - 1
        features = [centred]
        if any(self.periodic):
            features = []
            for row, wraps in zip(centred.split(1), self.periodic, strict=True):
                features += [(math.pi * row).sin(), (math.pi * row).cos()] if wraps else [row]
        if not self.jumps:
            return torch.cat(features)
        if self._interfaces:
            x = self.window.problem.inside(self.window.to_user(z)[0])
            levels = [self._level(number, x) for number in range(self.jumps)]
            features.append(2 * rows[-1:].sqrt() - 1)
            for number in self._curved:
                # By the mean slope on the way, x² + y² − r² too gives the distance from outside.
                direction = self._direction(number, x)
                slope = direction.square().sum(0).sqrt().clamp(min=1)
                levels[number] = levels[number] * (2 / (1 + slope))
                features.append(levels[number][None] / (2 * _NEAR))
                features += [] if any(self.periodic) else [direction / slope]
            signed = distance = torch.stack(levels)
        else:
            signed, distance = self._distances(rows[0])
        features.append(signed / torch.hypot(distance, self.window.speed * rows[-1] + 1e-9))
        return torch.cat(features)

    def _misses_a_jump(self) -> bool:
        """Whether the data jump away from every interface, as `floor` or a table can make them."""
        if not self._interfaces:
            return False
        x = self.window.problem.samples
        state = self.window.problem.initial(x) / self.window.spread
        sides = torch.stack([self._level(number, x).sign() for number in range(self.jumps)], -1)
        return any(
            ((state.diff(dim=axis).abs() > _JUMP).any(-1) & ~sides.diff(dim=axis).any(-1)).any()
            for axis in range(self.window.dim)
        )

    def _level(self, number: int, x: Points) -> Tensor:
        formula, slope = self._interfaces[number]
        level = formula.at(x)
        return (level.float() / slope).nan_to_num(0, 0, 0)

    def _direction(self, number: int, x: Points) -> Float[Tensor, "dim n"]:
        ahead, behind = (self._level(number, x + way * self._nudges[:, None]) for way in (1, -1))
        return ((ahead - behind) / (2 * _NEAR)).nan_to_num(0, 0, 0)

    def _distances(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Two measures of the way to each 1D jump, which differ only far round a periodic axis."""
        offset = x - self._places[:, None]
        if not self.periodic[0]:
            return offset, offset
        chord = (math.pi * offset).sin() / math.pi
        return chord * (math.pi * offset).cos(), chord
