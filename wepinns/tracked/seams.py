"""Seams: fronts that only add resolution. They come and go with the tolerance, and drift."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import torch
from jaxtyping import Float
from scipy.optimize import isotonic_regression
from torch import Tensor

from wepinns.tracked.profile import (
    HALVES,
    NODES,
    POST,
    SEAM,
    Piece,
    Profile,
    Samples,
    interpolation,
    smoothing,
)
from wepinns.tracked.system import System, inverse

_JOIN, _SPLIT = 0.1, 0.3
"""Of the tolerance: the misfits at which two pieces join, and at which one is halved."""
_GRADING = 4
_CROWD, _WORTH = 14, (0.01, 30.0)
_SQUEEZE = 1 / 3
"""A seam leaves a piece at least this share of its width, so that it ends no window."""


@dataclass(frozen=True)
class Seams:
    """A piece is fine enough if a polynomial of this `degree` holds it within the tolerance."""

    system: System
    degree: int
    tolerance: float

    def joined(self, profile: Profile) -> tuple[Profile, float]:
        """Without the fronts that are not needed, and the error of that change."""
        least = self.tolerance * worth(profile.pieces)
        pieces = [
            piece
            if piece.family < 0 or piece.importance > least
            else replace(piece, family=SEAM, importance=0.0)
            for piece in profile.pieces
        ]
        cost = 0.0
        while seams := [
            p
            for p in range(1, len(pieces))
            if pieces[p].family == SEAM
            and pieces[p].importance < self.tolerance
            and pieces[p - 1].width > 0
            and pieces[p].width > 0
        ]:
            pairs = torch.stack([pieces[p + k].values for p in seams for k in (-1, 0)]).unflatten(
                0, (-1, 2)
            )
            widths = pairs.new_tensor([[pieces[p - 1].width, pieces[p].width] for p in seams])
            shares = widths / widths.sum(1, keepdim=True)
            starts = torch.stack([0 * shares[:, 0], shares[:, 0]], 1)[..., None]
            either = interpolation(((NODES - starts) / shares[..., None]).clamp(0, 1)) @ pairs
            both = either[:, 0].where((shares[:, :1] > NODES)[..., None], either[:, 1])
            back = (
                interpolation(starts + shares[..., None] * NODES)
                @ (smoothing(self.degree) @ both)[:, None]
            )
            misfits, taken = (self._distance(pairs, back) * widths).sum(1).tolist(), set[int]()
            for misfit, k, p in sorted(zip(misfits, range(len(seams)), seams, strict=True)):
                if misfit < _JOIN * self.tolerance and not taken & {p - 1, p + 1}:
                    pieces[p - 1] = replace(
                        pieces[p - 1], width=float(widths[k].sum()), values=both[k]
                    )
                    taken.add(p)
                    cost += misfit / 10
            if not taken:
                break
            pieces = [piece for p, piece in enumerate(pieces) if p not in taken]
        return replace(profile, pieces=pieces), cost

    def coarse(self, profile: Profile) -> list[int]:
        """Diffusion spreads what a thin piece holds, so its neighbours must not be far wider."""
        values, widths = profile.values, profile.each("width")
        misfits = self._distance(values, smoothing(self.degree) @ values) * widths
        is_coarse = misfits > _SPLIT * self.tolerance
        if self.system.diffuses:
            beside = widths.roll(1), widths.roll(-1)
            if not profile.periodic:
                beside[0][0] = beside[1][-1] = math.inf
            is_coarse |= widths > _GRADING * torch.minimum(*beside)
        return is_coarse.nonzero()[:, 0].tolist()

    def until_meeting(self, profile: Profile, t: float) -> float:
        """If the fronts keep their speeds. Seams give way, but for the first of a ring."""
        if profile.periodic and profile.pieces[0].family == SEAM:
            profile = self.drifting(profile, t, 1.0)
        firm, speeds = _firm(profile), profile.each("speed")
        gaps, closing = profile.places[firm].diff(), -speeds[firm % len(speeds)].diff()
        return min((gaps / closing)[(closing > 0) & (gaps > 1e-14)].tolist(), default=math.inf)

    def drifting(self, profile: Profile, t: float, duration: float) -> Profile:
        """Each seam gets the speed that best carries the slope there, as far as there is room."""
        (seams,) = (profile.each("family") == SEAM).nonzero().T
        seams = seams if profile.periodic else seams[1:]
        if not len(seams):
            return profile
        system, slopes = self.system, None
        around, x = (_around(part, seams) for part in (profile.values, profile.nodes))
        if system.diffuses:
            slopes = _around(profile.slopes, seams)
        change, outflow = (part.diff(dim=1) for part in system.at(x, t).departures(around, slopes))
        middle, at_seams = profile.values[seams, 0], system.at(profile.places[seams], t)
        if system.has_source:
            outflow = outflow - (x.diff(dim=1) % 1 * at_seams.forcing(middle))[:, None]
        relative = inverse(system.scales(around[:, 0])).mT
        change, outflow = ((part @ relative)[:, 0] for part in (change, outflow))
        waves, speeds = at_seams.speeds(middle), profile.each("speed")
        drift = (change * outflow).sum(1) / (change.square().sum(1) + 1e-20)
        if system.varies:  # Its terms may hold a slope still.
            waves = torch.stack([waves[:, 0].clamp(max=0), waves[:, -1].clamp(min=0)], 1)
        speeds[seams] = drift.clamp(waves[:, 0], waves[:, -1])
        firm, widths = _firm(profile).numpy(), profile.each("width").numpy()
        places, wanted = profile.places.numpy(), np.append(speeds, speeds[0])
        ends, is_firm = places + duration * wanted, np.isin(np.arange(len(places)), firm)
        shrinking = np.diff(ends[firm]) / (np.diff(places[firm]) + 1e-30)
        gaps = np.append(
            0, (widths * np.minimum(shrinking, _SQUEEZE).repeat(np.diff(firm))).cumsum()
        )
        room = isotonic_regression(ends - gaps, weights=np.where(is_firm, 1e12, 1)).x + gaps
        given = np.where(is_firm, wanted, wanted + (room - ends) / duration).tolist()
        return replace(
            profile,
            pieces=[replace(p, speed=s) for p, s in zip(profile.pieces, given, strict=False)],
        )

    def _distance(self, values: Samples, others: Samples) -> Float[Tensor, "..."]:
        sizes = self.system.sizes(values[..., len(NODES) // 2, :])
        return ((others - values).abs().mean(-2) / sizes).amax(-1)


def worth(pieces: list[Piece]) -> float:
    """The importance, over the tolerance, at which a front is worth its meetings with the others.

    Among a few, even a faint one is cheaper than the seams that would take its place.
    """
    count = sum(piece.family >= 0 for piece in pieces)
    return min(max((count / _CROWD) ** 6, _WORTH[0]), _WORTH[1])


def _around(samples: Tensor, fronts: Tensor) -> Tensor:
    """A sample a little to the left of each front, and one to its right."""
    return torch.stack([samples[fronts - 1, -5], samples[fronts, 4]], 1)


def _firm(profile: Profile) -> Tensor:
    """The numbers of the fronts that do not give way, with the first and the last."""
    inner = (p for p, piece in enumerate(profile.pieces) if p and piece.family != SEAM)
    return torch.tensor([0, *inner, len(profile.pieces)])


def halved(profile: Profile, which: Collection[int]) -> Profile:
    pieces: list[Piece] = []
    for number, piece in enumerate(profile.pieces):
        if number in which:
            left, right = HALVES @ piece.values
            pieces += [
                replace(piece, width=piece.width / 2, values=left),
                Piece(piece.width / 2, right, importance=math.inf),
            ]
        else:
            pieces.append(piece)
    return replace(profile, pieces=pieces)


def with_post_at(profile: Profile, x: float) -> Profile:
    """Unless it has one there."""
    pieces, places = list(profile.pieces), profile.places
    x = profile.origin + (x - profile.origin) % 1
    if ((places[:-1] - x).abs() < 1e-8)[profile.each("family") == POST].any():
        return profile
    number = int(((places[:-1] <= x) & (x < places[1:])).int().argmax())
    piece, width = pieces[number], x - float(places[number])
    share = width / piece.width
    left, right = (
        interpolation(xi) @ piece.values for xi in (share * NODES, share + (1 - share) * NODES)
    )
    post = Piece(piece.width - width, right, POST, importance=math.inf)
    pieces[number : number + 1] = replace(piece, width=width, values=left), post
    return replace(profile, pieces=pieces)
