"""Between two windows: thin pieces close, and what meets there opens into new fronts."""

import math
from copy import copy
from dataclasses import dataclass, replace
from itertools import groupby

import torch

from wepinns.tracked.conditions import WEAK
from wepinns.tracked.frame import INSTANT
from wepinns.tracked.opening import Opener, Stalled
from wepinns.tracked.outputs import Values
from wepinns.tracked.posts import parted, with_post
from wepinns.tracked.profile import NODES, POST, SEAM, SHORE, Piece, Profile, interpolation
from wepinns.tracked.seams import worth
from wepinns.tracked.shifts import Meeting
from wepinns.tracked.sides import Boundary, boundaries
from wepinns.tracked.strengths import NARROWEST, SMEARED, closing_costs, contrasts, strengths
from wepinns.tracked.system import NUDGE, System, inverse
from wepinns.tracked.waves import STILL, entering

_STRAY = 3.0
"""Of the tolerance. The noise of training makes waves of this importance."""
_REACH = 0.02
"""A piece's polynomial holds this far beyond its ends."""


@dataclass(frozen=True)
class Meetings:
    system: System
    sides: dict[int, Boundary]
    opener: Opener
    tolerance: float

    def __call__(self, profile: Profile, t: float) -> tuple[Profile, float, list[Meeting]]:
        """The profile with no piece that has closed, the error of that change, and its places."""
        if profile.periodic:
            profile = _from_widest(profile)
        widths, speeds = profile.each("width"), profile.each("speed")
        left, right = contrasts(self.system, profile)
        costs = closing_costs(self.system, profile)
        grown = widths + (speeds.roll(-1) - speeds).relu() * (1 - t)
        fenced = (profile.each("family") == POST).cumsum(0)  # No run may join two posts.
        if profile.periodic and fenced[-1]:
            fenced %= int(fenced[-1])
        least = (self.tolerance / 3 / costs).minimum(_REACH * fenced.bincount(widths)[fenced])
        is_thin, stays_thin = ((w < least).tolist() for w in (widths, grown))
        if all(is_thin):
            raise Stalled("its pieces have folded over")
        runs = [list(run) for thin, run in groupby(range(len(widths)), is_thin.__getitem__) if thin]
        pieces, origin, cost, meetings = list(profile.pieces), profile.origin, 0.0, []
        for run in reversed([run for run in runs if any(stays_thin[p] for p in run)]):
            first, last = run[0], run[-1] + 1
            cost += float(widths[run].abs() @ left.minimum(right)[run])
            # The new front stands where the jumps do on average, which keeps the totals.
            pulls = torch.cat([left[run[:1]], right[run]]) + 1e-300
            total, before = (
                float(widths[run].sum()),
                float(widths[run].cumsum(0) @ pulls[1:] / pulls.sum()),
            )
            span = [float(end) for end in profile.places[first : last + 1].aminmax()]
            met = [*pieces[first:last], pieces[last % len(pieces)]]
            met = [replace(p, importance=0.0) if p.family == SEAM else p for p in met]
            strongest = min(float(pulls.max()), 1)
            if not profile.periodic and (first == 0 or last == len(pieces)):
                end = -(first != 0)
                meetings.append((span[0], span[1], float(-end)))
                arrived = max(piece.importance for piece in met[1 + end : len(met) + end])
                del pieces[first:last]
                pieces[end] = _widened(pieces[end], *(total, 0.0)[:: 1 + 2 * end])
                pieces[0] = replace(pieces[0], family=SEAM, speed=0.0, importance=0.0)
                pieces = self.opened_side(
                    pieces, end, t, 0.0 if self.sides[end].absorbs else arrived
                )
                continue
            posts = [k for k, piece in enumerate(met) if piece.family == POST]
            before = float(widths[first : first + posts[0]].sum()) if posts else before
            x = float(profile.places[first]) + before
            meetings.append((span[0], span[1], x))
            origin -= (total - before) * (last == len(pieces))
            del pieces[first:last]
            pieces[first - 1] = _widened(pieces[first - 1], 0.0, before)
            pieces[first % len(pieces)] = _widened(pieces[first % len(pieces)], total - before, 0.0)
            second = sorted(piece.importance for piece in met)[-2]
            kinks = [
                max([second * strongest, *(p.importance for p in met if p.family == family)])
                for family in range(self.system.count)
            ]
            pieces = self.opened(pieces, first, kinks, (x, t), bool(posts))
        return Profile(pieces, profile.periodic, origin), cost, meetings

    def of(self, system: System) -> "Meetings":
        """A nudged problem's."""
        opener = copy(self.opener)
        opener.system = system
        return Meetings(system, boundaries(system), opener, self.tolerance)

    def opened(
        self,
        pieces: list[Piece],
        place: int,
        kinks: list[float],
        event: tuple[float, float],
        is_post: bool,
    ) -> list[Piece]:
        """With the waves that leave the jump before this piece, if they matter.

        `kinks` is the importance that each family is expected to have even without a jump.
        """
        left, right = pieces[place - 1], pieces[place % len(pieces)]
        ends, span = (left.values[-1], right.values[0]), left.width + right.width
        if is_post:
            halves = parted(self.opener, *ends, *event)
            born = with_post(*(self._worthwhile(half, kinks, span, pieces) for half in halves))
        else:
            born = self._worthwhile(self.opener.at(*event)(*ends), kinks, span, pieces)
        last = born[-1]
        pieces = list(pieces)
        pieces[place % len(pieces)] = replace(last, width=right.width, values=right.values)
        return [*pieces[:place], *born[1:-1], *pieces[place:]]

    def opened_side(self, pieces: list[Piece], end: int, t: float, kink: float) -> list[Piece]:
        if self.system.is_dry((beside := pieces[end]).values):
            return pieces
        side, inner, opener = self.sides[end], beside.values[end], self.opener.at(-end, t)
        condition = side.side.condition
        if condition.is_whole or (condition.is_closed and not condition.gives_flux):
            born = self._from_state(side, side.beyond(inner, t), inner, t)
        else:
            born = opener.at_side(side, inner, t)
        born = self._worthwhile(born, [kink] * self.system.count, beside.width, pieces)
        if end:
            return [*pieces, *born[1:]]
        return [
            *born[:-1],
            replace(born[-1], width=beside.width, values=beside.values),
            *pieces[1:],
        ]

    def facing(self, beside: Piece, end: int, t: float) -> Boundary:
        """A side takes the waves that leave to be linear, so strong ones are opened here."""
        side, inner = self.sides[end], beside.values[end]
        if not self._has_strong_waves(side, inner, t):
            return side
        both = torch.cat([side.beyond(inner, t), inner])
        nearby = (both + STILL * torch.eye(len(both) + 1, dtype=both.dtype)[:, 1:]).unflatten(
            1, (2, -1)
        )
        found = torch.stack([self._from_state(side, a, b, t)[end].values[end] for a, b in nearby])
        slopes = (found[1:] - found[0]) / STILL
        return replace(
            side, remaining=lambda *pair: found[0] + (torch.cat(pair, -1) - both) @ slopes
        )

    def missed(self, beside: Piece, end: int, t: float) -> float:
        """The rate at which error enters through a side that its piece does not fit."""
        side, inner = self.sides[end], beside.values[end]
        when = inner.new_tensor(t + INSTANT)
        if self._has_strong_waves(side, inner, t):
            there = self._from_state(side, side.beyond(inner, t), inner, t)[end].values[end]
            side = replace(side, remaining=lambda *_: there)
        return float(
            (inverse(self.system.scales(inner)) @ side.misses(inner, when)(inner)).abs().max()
        )

    def is_unsettled(self, beside: Piece, end: int, t: float) -> bool:
        """Whether a wave that matters is about to enter, as when a queue starts to grow."""
        if self.sides[end].absorbs or not beside.width or self.system.is_dry(beside.values):
            return False
        lasting = (SMEARED / self.system.speeds(beside.values[end]).abs().max()).clamp(max=1 - t)
        return bool(self.missed(beside, end, t) * lasting > 3 * _STRAY * self.tolerance)

    def _has_strong_waves(self, side: Boundary, inner: Values, t: float) -> bool:
        system = self.system
        if (
            system.diffuses
            or system.count == 1
            or system.is_linear
            or not side.side.condition.is_whole
        ):
            return False
        outer = side.beyond(inner, t)
        return bool(((outer - inner) / system.sizes(inner)).abs().max() > WEAK)

    def _from_state(self, side: Boundary, outer: Values, inner: Values, t: float) -> list[Piece]:
        """The waves that enter from a side with this state beyond it."""
        opener = self.opener.at(side.side.upper, t)
        return entering(opener.system, opener(*(outer, inner)[:: side.inward]), side.inward)

    def _worthwhile(
        self, born: list[Piece], kinks: list[float], span: float, among: list[Piece]
    ) -> list[Piece]:
        """Without the waves that cost less to smooth over, or that never part from the next."""
        if any(piece.family == SHORE for piece in born):
            return born
        profile = Profile(born, periodic=False)
        jumps, own, _ = strengths(self.system, profile)
        sizes = (jumps + own + own.roll(1)).tolist()
        # Unless two fronts have met, a faint wave is only the trace of a piece that was closed.
        kept, least = born[:1], worth(among) if all(kinks) else max(worth(among), _STRAY)
        for family, run in groupby(range(1, len(born)), lambda p: born[p].family):
            wave = list(run)
            importance = max(
                kinks[family], SMEARED * max(span, NARROWEST) * sum(sizes[p] for p in wave)
            )
            if importance > least * self.tolerance:
                if len(kept) > 1 and math.isclose(
                    kept[-1].speed, born[wave[0]].speed, rel_tol=NUDGE, abs_tol=NUDGE
                ):
                    importance = max(importance, kept.pop().importance)
                kept += [replace(born[p], importance=importance) for p in wave]
        return kept


def _widened(piece: Piece, left: float, right: float) -> Piece:
    width = piece.width + left + right
    xi = ((NODES * width - left) / (piece.width or math.inf)).clamp(-_REACH, 1 + _REACH)
    return replace(piece, width=width, values=interpolation(xi) @ piece.values)


def _from_widest(ring: Profile) -> Profile:
    """The same ring, so that no row of thin pieces wraps round its end."""
    widths, pieces = ring.each("width"), ring.pieces
    first = int(widths.argmax())
    origin = (ring.origin + float(widths[:first].sum())) % 1
    return Profile([*pieces[first:], *pieces[:first]], True, origin)
