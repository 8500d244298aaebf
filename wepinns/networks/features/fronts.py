"""Inputs that step from −1 to 1 at each front of a 1D window's start."""

import math
from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows

SHARP, WIDENING = 1e-3, 0.1
"""A moving step starts so wide, and gains this share of the fastest wave's path."""


def fan(signed: Rows, distance: Rows, at: Query) -> Rows:
    """d/√(d² + (ct)²): a step at t = 0 and a function of d/t afterwards, as a jump's waves are."""
    return signed / torch.hypot(distance, at.reach + 1e-9 + at.blur)


@dataclass(eq=False, repr=False)
class AtFronts(Part):
    places: Float[Tensor, "fronts 1"]
    speeds: Float[Tensor, "fronts 1"]

    def distances(self, at: Query, moving: bool) -> tuple[Rows, Rows]:
        """Two measures of the way to each front, which differ only far round a periodic axis."""
        places, speeds = at.sizes.fronts or (self.places, self.speeds)
        offsets = at.x - places
        offsets = offsets.addcmul(speeds, at.t, value=-1) if moving else offsets
        if not at.window.problem.periodic[0]:
            return offsets, offsets
        angles = math.pi * offsets
        chords = angles.sin() / math.pi
        return chords * angles.cos(), chords


@dataclass(eq=False, repr=False)
class Fans(AtFronts):
    """The waves that each front sheds from where it starts."""

    def forward(self, at: Query) -> Rows:
        return fan(*self.distances(at, moving=False), at)


@dataclass(eq=False, repr=False)
class Steps(AtFronts):
    """Each front itself, moving at its Rankine-Hugoniot speed."""

    sharp: float = SHARP
    widening: float = WIDENING

    def forward(self, at: Query) -> Rows:
        signed, distance = self.distances(at, moving=True)
        return signed / torch.hypot(distance, self.sharp + self.widening * at.reach + at.blur)
