"""What the network is told about a point."""

import math

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.networks.bands import SHARP, WIDENING, AlongBand
from wepinns.networks.carried import Carried
from wepinns.networks.distances import ToFronts, ToInterfaces
from wepinns.windows.bands import find_bands
from wepinns.windows.bumps import place_bumps
from wepinns.windows.family import off_centre
from wepinns.windows.fronts import MAX_FRONTS, find_fronts
from wepinns.windows.interfaces import interfaces
from wepinns.windows.landmarks import Landmarks
from wepinns.windows.pulses import find_families, shape
from wepinns.windows.snapshot import unit_grid
from wepinns.windows.traits import Traits, TraitsOf, find_trends
from wepinns.windows.window import Window, constant

_SHAPE_POINTS = 8193
_LAYER_WIDTHS, _LAYER_REACH = (1, 3), 12
"""A viscous front's two steps are so many times as wide as its layer, and level off at so many."""


class Features(nn.Module):
    """Coordinates in [−1, 1], or a sine and a cosine along a periodic axis; and the landmarks.

    With `fronts`, each front at the start adds d/√(d² + (ct)²), for the signed distance d from it
    and the fastest wave speed c. That is a step at t = 0 and a function of d/t afterwards, as the
    waves from a jump are. These features come last. With `moving`, it also adds a sharp step that
    travels at its speed. The `bumps` come first, and bring the shapes of any weak pulses. With
    `terrain`, the ways in which the equation varies in space are inputs too. So are a family's
    parameters, and the fronts and the speed are then each member's own.

    Above 1D, a curved jump may bring so many bumps in `bands` round it, with fronts of their own,
    and the start may be `carried` along in place of the fronts that no formula gives.
    """

    def __init__(
        self,
        window: Window,
        fronts: bool,
        moving: bool = False,
        bumps: int = 0,
        terrain: bool = False,
        bands: int = 0,
        carried: bool = False,
        coordinates: float = 1.0,
    ) -> None:
        super().__init__()
        self._size = coordinates
        self.window, self.periodic, self._moving = window, window.problem.periodic, moving
        self._terrain = terrain and not window.problem.is_plain
        fronts &= window.is_first or not carried
        self.landmarks = landmarks = window.landmarks or _landmarks(window, fronts, bumps, bands)
        self._bands = nn.ModuleList(AlongBand(window, band) for band in landmarks.bands)
        self._carried = Carried(window) if carried else None
        self._to_interfaces = ToInterfaces(window, landmarks.interfaces)
        self._to_fronts = ToFronts(window, landmarks.fronts)
        self._centres, self._widths, self._velocities = (
            constant(
                torch.tensor([bump[key] for bump in landmarks.bumps]).view(-1, window.dim, 1),
                torch.float32,
            )
            for key in ("centre", "width", "velocity")
        )
        self._wraps = constant([[wraps] for wraps in self.periodic], torch.float32)
        self._speeds = constant([[family["speed"]] for family in landmarks.families], torch.float32)
        self.pulses = range(len(landmarks.bumps), len(landmarks.bumps) + len(landmarks.families))
        """Their places among the features."""
        in_bands = sum(len(band["bumps"]) for band in landmarks.bands)
        end = self.pulses.stop + len(window.problem.ranges) + in_bands
        self.quiet = [*range(self.pulses.start), *range(self.pulses.stop, end)]
        """The rows of the bumps and parameters. Their weights start small, or they act as noise."""
        self.directions = slice(end, end + window.dim * len(self._bands))
        if landmarks.families:
            self._margin = 1.1 * float(self._speeds.abs().max())
            places = unit_grid(_SHAPE_POINTS, 1, self._margin)[:, 0]
            shapes = [shape(window, family, places) for family in landmarks.families]
            self._shapes = constant(torch.stack(shapes), torch.float32)
        self.fronts = len(landmarks.fronts) + len(landmarks.interfaces)
        exact = self.fronts if window.dim == 1 else len(landmarks.interfaces)
        self.has_every_front = 0 < exact < MAX_FRONTS and not (
            any(self.periodic) or self._to_interfaces.miss_a_jump()
        )
        self.traits = TraitsOf(window, landmarks.trends)
        self.count = len(self(torch.zeros(1, window.dim + 1).double()))

    def forward(
        self, z: Float[Tensor, "n dim+1"], traits: Traits | None = None
    ) -> Float[Tensor, "count n"]:
        traits = traits or self.traits(None)
        rows = z.T.to(torch.float32, memory_format=torch.contiguous_format)
        x, t = rows[:-1], rows[-1]
        features = [self._bumps(x, t)] if self.landmarks.bumps else []
        features += [self._pulses(x, t)] if self.pulses else []
        features += [] if traits.inputs is None else [traits.inputs.expand(-1, len(t))]
        if self._bands:
            bumps, others, directions = zip(*(band(x, t) for band in self._bands), strict=True)
            features += [*bumps, *directions, *others]
        features += [self._carried(x, t)] if self._carried else []
        features += [self._size * part for part in self._coordinates(2 * rows - 1)]
        if self._terrain:
            features.append(2 * self.window.terrain(z).T.float() - 1)
        if not self.fronts:
            return torch.cat(features)
        reach, blur = traits.speed * t, self._blur(t, traits)
        if self.window.dim > 1:
            features.append(self._size * (2 * t[None].sqrt() - 1))  # It stretches the early times.
        if self.landmarks.interfaces:
            signed, shapes = self._to_interfaces(z)
            features, distance = features + shapes, signed
        elif self._moving and self.window.is_viscous and not self.window.is_first:
            signed, distance = self._to_fronts(x, t, traits)
            return torch.cat(features + self._layers(signed, distance, blur))
        else:
            if self._moving:
                signed, distance = self._to_fronts(x, t, traits)
                features.append(signed / torch.hypot(distance, SHARP + WIDENING * reach + blur))
            signed, distance = self._to_fronts(x, None, traits)
        features.append(signed / torch.hypot(distance, reach + 1e-9 + blur))
        return torch.cat(features)

    def _layers(self, signed: Tensor, distance: Tensor, blur: Tensor | float) -> list[Tensor]:
        """A front that diffusion has smoothed sheds no fan. It moves on, shaped like a tanh."""
        near = signed / torch.hypot(distance, torch.as_tensor(_LAYER_REACH * blur))
        return [(_LAYER_REACH / width * near).tanh() for width in _LAYER_WIDTHS]

    def _blur(self, t: Tensor, traits: Traits) -> Tensor | float:
        """How wide diffusion has made a front: √(Dt), until its waves hold it at D/c."""
        window, length = self.window, max(self.window.scales.extent[:-1])
        if not window.scales.diffusivity:
            return 0.0
        elapsed = t * window.duration + (window.problem.start - window.whole.start)
        width = (traits.diffusivity * elapsed.relu()).sqrt().clamp(max=traits.layer * length)
        return 2 * width / length

    def _coordinates(self, centred: Tensor) -> list[Tensor]:
        if not any(self.periodic):
            return [centred]
        features = []
        for row, wraps in zip(centred.split(1), [*self.periodic, False], strict=True):
            features += [(math.pi * row).sin(), (math.pi * row).cos()] if wraps else [row]
        return features

    def _pulses(self, x: Tensor, t: Tensor) -> Float[Tensor, "families n"]:
        place = (x - self._speeds * t + self._margin) / (1 + 2 * self._margin)
        place = place.clamp(0, 1) * (_SHAPE_POINTS - 1)
        below = place.long().clamp(max=_SHAPE_POINTS - 2)
        return self._shapes.gather(1, below).lerp(self._shapes.gather(1, below + 1), place - below)

    def _bumps(self, x: Tensor, t: Tensor) -> Float[Tensor, "bumps n"]:
        offsets = (x - self._centres).addcmul(self._velocities, t, value=-1)
        if any(self.periodic):
            offsets = offsets.addcmul(offsets.round(), self._wraps, value=-1)
        squares = (offsets / self._widths).square()
        squares = squares.sum(1) if len(x) > 1 else squares[:, 0]
        return squares.clamp(max=30).neg().exp()  # Beyond, the exponential is slow and useless.


def _landmarks(window: Window, fronts: bool, bumps: int, bands: int) -> Landmarks:
    """Above 1D, formulas tell fronts that cross from one another, which samples cannot."""
    by_formulas = fronts and window.dim > 1 and window.is_first
    exact = interfaces(window.whole, window.spread) if by_formulas else []
    found = find_fronts(window) if fronts and not exact else []
    if fronts and window.problem.ranges and not (exact or found):
        found = find_fronts(off_centre(window))
    pulses = find_families(window) if bumps else []
    trends, around = find_trends(window, found), find_bands(window, bands) if bands else []
    return Landmarks(found, exact, place_bumps(window, bumps), pulses, trends, around)
