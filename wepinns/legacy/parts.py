"""Parts of stored networks that no new network has."""

import math
from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.features.fronts import AtFronts
from wepinns.networks.outputs import FromStart
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows


@dataclass(eq=False, repr=False)
class Characteristics(Part):
    """wₖ(x − λₖt), for the characteristic variables wₖ of a 1D window's start."""

    speeds: Float[Tensor, "families 1"]
    shapes: Float[Tensor, "families points"]
    margin: float
    """The shapes go on so far beyond each side."""

    def forward(self, at: Query) -> Rows:
        place = (at.x - self.speeds * at.t + self.margin) / (1 + 2 * self.margin)
        place = place.clamp(0, 1) * (self.shapes.shape[1] - 1)
        below = place.long().clamp(max=self.shapes.shape[1] - 2)
        return self.shapes.gather(1, below).lerp(self.shapes.gather(1, below + 1), place - below)


@dataclass(eq=False, repr=False)
class Layers(AtFronts):
    """Viscous fronts, as two moving steps of different widths."""

    def forward(self, at: Query) -> Rows:
        return _layers(*self.distances(at, moving=True), at)


def _layers(signed: Rows, distance: Rows, at: Query) -> Rows:
    near = signed / torch.hypot(distance, torch.as_tensor(12 * at.blur))
    return torch.cat([(12 * near).tanh(), (4 * near).tanh()])


@dataclass(eq=False, repr=False)
class CurvedFronts(Part):
    """Above 1D, fronts by points on them: the planes through those, blended by their nearness."""

    points: Float[Tensor, "fronts points dim 1"]
    normals: Float[Tensor, "fronts points dim 1"]
    velocities: Float[Tensor, "fronts points dim 1"]
    size: float
    moving: bool
    layers: bool

    def forward(self, at: Query) -> Rows:
        rows = [self.size * (2 * at.t[None].sqrt() - 1)]
        if self.moving:
            signed, distance = self._distances(at, moving=True)
            if self.layers:
                return torch.cat([*rows, _layers(signed, distance, at)])
            rows.append(signed / torch.hypot(distance, 1e-3 + 0.1 * at.reach + at.blur))
        signed, distance = self._distances(at, moving=False)
        return torch.cat([*rows, signed / torch.hypot(distance, at.reach + 1e-9 + at.blur)])

    def _distances(self, at: Query, moving: bool) -> tuple[Rows, Rows]:
        offsets = at.x - self.points
        offsets = offsets.addcmul(self.velocities, at.t, value=-1) if moving else offsets
        wraps = offsets.new_tensor(at.window.problem.periodic).bool()[:, None]
        angles = math.pi * offsets
        chords = torch.where(wraps, angles.sin() / math.pi, offsets)
        nearness = self.normals.any(2) / (chords.square().sum(2) + 1e-5).square().square()

        def blended(parts: Tensor) -> Rows:
            return (parts.sum(2) * nearness).sum(1) / nearness.sum(1)

        signed = blended(chords * angles.cos().where(wraps, 1) * self.normals)
        far = blended(math.pi * chords.square() * wraps * self.normals.abs())
        return signed, torch.hypot(signed, far)


@dataclass(eq=False, repr=False)
class Fading(FromStart):
    """U₀ with the share (1 − t)⁴ times each jump's d⁴/(d⁴ + (ct)⁴). The jumps' inputs come last."""

    jumps: int

    def forward(self, values: Rows, at: Query) -> Rows:
        fans = at.inputs[-self.jumps :]
        ahead, behind = fans.square().square(), (1 - fans.square()).square()
        share = (ahead / (ahead + behind)).prod(0) * (1 - at.z[:, -1]).relu().square().square()
        return values.lerp(self.start_at(at), share)
