"""What the network is told about a point."""

import math

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.formulas import Formula
from wepinns.problems.scaled import ScaledProblem, constant

_LEAST_SPEED = 0.02


class Features(nn.Module):
    """Coordinates in [−1, 1], or a sine and a cosine along a periodic axis.

    With `jumps`, each jump of the data adds d/√(d² + (ct)²), for the signed distance d from it and
    the fastest wave speed c. That is a step at t = 0 and a function of d/t afterwards, as the
    waves from a jump are.
    """

    def __init__(self, scaled: ScaledProblem, jumps: bool) -> None:
        super().__init__()
        scales = scaled.scales
        self.scaled, self.periodic = scaled, [*scaled.problem.periodic, False]
        places = [(x - scales.lower[0]) / scales.extent[0] for x in scales.jumps if jumps]
        self._places = constant(places, torch.float32)
        self._interfaces = [
            (Formula(text, scaled.problem.axes), slope * max(scales.extent[:-1]))
            for text, slope in scales.interfaces
            if jumps
        ]
        reach = max(scales.speed) * scaled.duration / max(scales.extent[:-1])
        self._speed = max(reach, _LEAST_SPEED)
        self._jumps = len(places) + len(self._interfaces)
        self.count = len(self.periodic) + sum(self.periodic) + self._jumps

    def forward(self, z: Float[Tensor, "n dim+1"]) -> Float[Tensor, "count n"]:
        rows = z.T.to(torch.float32, memory_format=torch.contiguous_format)
        centred = 2 * rows - 1
        features = [centred]
        if any(self.periodic):
            features = []
            for row, wraps in zip(centred.split(1), self.periodic, strict=True):
                features += [(math.pi * row).sin(), (math.pi * row).cos()] if wraps else [row]
        if self._jumps:
            signed, distance = self._distances(z, rows)
            features.append(signed / torch.hypot(distance, self._speed * rows[-1] + 1e-9))
        return torch.cat(features)

    def _distances(self, z: Tensor, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Two measures of the way to each jump, which differ only far round a periodic axis."""
        if self._interfaces:
            problem = self.scaled.problem
            x = problem.inside(self.scaled.to_user(z)[0])
            values = dict(zip(problem.axes, x.unbind(-1), strict=True))
            levels = torch.stack([level(values) / slope for level, slope in self._interfaces])
            return levels.float(), levels.float()
        offset = rows[0] - self._places[:, None]
        if not self.periodic[0]:
            return offset, offset
        chord = (math.pi * offset).sin() / math.pi
        return chord * (math.pi * offset).cos(), chord
