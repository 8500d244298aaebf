"""The derivatives of a profile, and how they pass to the pieces of the next window."""

from dataclasses import dataclass, replace
from itertools import compress

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.tracked.profile import NODES, POST, SEAM, Profile, interpolation, smoothing
from wepinns.tracked.strengths import NARROWEST, SMEARED, strengths
from wepinns.tracked.system import NUDGE, System, inverse
from wepinns.volumes.rules import gauss

Meeting = tuple[float, float, float]
"""From where to where thin pieces have closed, and the place from which new fronts leave."""

_NEAR = 1e-12
_RULE = gauss(9)
_MEAN = _RULE.weights @ interpolation(_RULE.nodes)
_FIXED, _KINK, _AT_ONCE, _SEAM = 1e3, 1e-4, 1e-7, 1e-9
"""What a side or a post, a kink, no delay and a seam count for in placing a meeting."""
_WEAK = 1e-3


@dataclass(frozen=True)
class Change:
    """For each nudge. The values are at nodes that shift with the fronts, at a delayed time."""

    profile: Profile
    shifts: Float[Tensor, "nudges pieces"]
    values: Float[Tensor, "nudges pieces nodes m"]
    delays: Float[Tensor, " nudges"] | float = 0.0
    size: float = 1e-3
    """The greatest that they have had. Fainter ones are not followed to a share of their own."""

    @property
    def growths(self) -> Float[Tensor, "nudges pieces"]:
        return self.shifts.roll(-1, 1) - self.shifts

    def sized(self, system: System) -> "Change":
        (jumps, within, _), widths = strengths(system, self.profile), self.profile.each("width")
        sizes = self.values.abs().amax(3).mean(2) @ widths + self.shifts.abs() @ (jumps + within)
        return replace(self, size=max(self.size, float(sizes.sum())))

    def coarse(self, degree: int, tolerance: float) -> list[int]:
        """The pieces in which a polynomial of this degree cannot hold it."""
        misfits = (smoothing(degree) @ self.values - self.values).abs().mean(2).amax(2).sum(0)
        return (
            (misfits * self.profile.each("width") > tolerance * self.size).nonzero()[:, 0].tolist()
        )

    def importances(self) -> Float[Tensor, " pieces"]:
        """The error of smoothing over its jump at each front."""
        jumps = (self.values[:, :, 0] - self.values[:, :, -1].roll(1, 1)).abs().amax(2).sum(0)
        widths = self.profile.each("width").abs()
        return SMEARED * (widths + widths.roll(1)).clamp(min=NARROWEST) * jumps / self.size

    def nudged(self, k: int) -> Profile:
        profile, values = self.profile, self.profile.values + NUDGE * self.values[k]
        widths = (profile.each("width") + NUDGE * self.growths[k]).tolist()
        changed = zip(profile.pieces, widths, values, strict=True)
        pieces = [replace(piece, width=width, values=own) for piece, width, own in changed]
        return Profile(pieces, profile.periodic, profile.origin + NUDGE * float(self.shifts[k, 0]))


def carried(system: System, old: Change, profile: Profile, met: list[Meeting], t: float) -> Change:
    """The same change, on the pieces into which the old ones have been rearranged."""
    places, is_fixed = profile.places, []
    shifts, lower, upper = _sampled(old, places[:-1])[0], places[:-1].clone(), places[1:].clone()
    is_kept = (_apart(profile, places[:-1, None], old.profile.places[:-1]).abs() < _NEAR).any(1)
    for left, right, x in met:
        leaving, arriving = _among(profile, x, x), _among(old.profile, left, right)[:-1]
        is_side = not (profile.periodic or _NEAR < x < 1 - _NEAR)
        place, delay = _meeting(system, old, arriving, is_side)[..., None]
        shifts[:, leaving[:-1]] = place - delay * profile.each("speed")[leaving[:-1]]
        lower[leaving[:-1]] += right - x  # The neighbours are read outside what has closed.
        upper[leaving[1:]] += left - x
        is_kept &= ~leaving[:-1] | is_side
        is_fixed.append(is_side or bool((old.profile.each("family")[arriving] == POST).any()))
    shifts[:, 0] *= profile.periodic
    nodes = lower[:, None].lerp(upper[:, None], NODES) + _NEAR * (1 - 2 * NODES) / 10
    before, values, slopes = _sampled(old, nodes)
    is_there = (upper - lower > _NEAR) & (profile.each("width") > 0)
    is_there &= ~system.is_dry(profile.values)

    def shifted() -> Change:
        moves = shifts[..., None].lerp(shifts.roll(-1, 1)[..., None], NODES)
        changes = (values + slopes * (moves - before)[..., None]).where(is_there[:, None, None], 0)
        return replace(old, profile=profile, shifts=shifts, values=changes)

    def stretch(x: Tensor) -> Tensor:
        """The nearest front on the left that both profiles have."""
        kept = places[:-1][is_kept] if is_kept.any() else places[:1]
        return ((x[..., None] - kept) % 1).argmin(-1)

    # A steep piece that closes has no front to place the meeting. What it held shifts the jump,
    # unless a side or a post takes some of that. The pieces beside it then move, so it takes twice.
    at = places.new_tensor([x for *_, x in met])
    stretches = stretch(at if profile.periodic else at.clamp(0, 1 - _NEAR)).tolist()
    for x, own in 2 * list(zip(at.tolist(), stretches, strict=True)):
        if (
            own not in compress(stretches, is_fixed)
            and (fronts := _among(profile, x, x)[:-1]).any()
        ):
            held, holds = (
                _totals(system, one, t)[:, stretch(one.profile.nodes.mean(1)) == own].sum(1)
                for one in (old, shifted())
            )
            shifts[:, fronts] += _shifted_by(system.at(x, t), profile, fronts, holds - held)
    return shifted()


def _apart(profile: Profile, x: Tensor, other: Tensor | float) -> Tensor:
    return (x - other + 0.5) % 1 - 0.5 if profile.periodic else x - other


def _among(profile: Profile, left: float, right: float) -> Tensor:
    """Which of its fronts stand between two places. The last is the right side, or the first."""
    return _apart(profile, profile.places, (left + right) / 2).abs() <= (right - left) / 2 + _NEAR


def _sampled(change: Change, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The shift, the change of the values, and their slope at any places."""
    profile = change.profile
    places, widths = profile.places, profile.each("width")
    x = places[0] + (x - places[0]) % 1 if profile.periodic else x
    piece = torch.searchsorted(places.cummax(0).values[1:-1], x.contiguous(), right=True)
    xi = ((x - places[piece]) / widths[piece]).nan_to_num(0).clamp(0, 1)
    weights = interpolation(xi)[..., None, :]
    values, slopes = weights @ change.values[:, piece], weights @ profile.slopes[piece]
    shifts = change.shifts[:, piece] + xi * change.growths[:, piece]
    return shifts, values[..., 0, :], slopes[..., 0, :].nan_to_num(0, 0, 0)


def _meeting(system: System, old: Change, arriving: Tensor, is_side: bool) -> Tensor:
    """How far its place and its time move. A front's shift is then δx − s δt."""
    families = old.profile.each("family")
    weights = (strengths(system, old.profile)[0] + _KINK).where(families != SEAM, _SEAM)
    weights = weights.where(families != POST, _FIXED)[arriving]
    rows = torch.stack([weights, -weights * old.profile.each("speed")[arriving]], 1)
    rows = torch.cat([rows, rows.new_tensor([[_FIXED * is_side, 0], [0, _AT_ONCE]])])
    return torch.linalg.pinv(rows)[:, :-2] @ (weights * old.shifts[:, arriving]).T


def _totals(system: System, change: Change, t: float) -> Float[Tensor, "nudges pieces m"]:
    """The change of what each piece holds."""
    profile, placed = change.profile, system.at(change.profile.nodes, t)
    base = _MEAN @ placed.fluxes(profile.values)[0]
    nudged = _MEAN @ placed.fluxes(profile.values + NUDGE * change.values)[0]
    return (
        change.growths[..., None] * base + profile.each("width")[:, None] * (nudged - base) / NUDGE
    )


def _shifted_by(system: System, profile: Profile, fronts: Tensor, excess: Tensor) -> Tensor:
    """How far these jumps must move to take up an excess of the totals."""
    relative = inverse(system.scales(profile.values[fronts][0, 0]))
    ends = system.fluxes(profile.values[:, [0, -1]])[0]
    jumps = (ends[:, 0] - ends[:, 1].roll(1, 0))[fronts] @ relative.T
    normal = jumps @ jumps.T + _WEAK**2 * torch.eye(len(jumps), dtype=jumps.dtype)
    return torch.linalg.solve(normal, jumps @ relative @ excess.T).T
