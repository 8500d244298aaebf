"""Opening a jump into the fronts and fans that leave it, by training on that jump alone.

The first guess is its linearised waves. If training fails from there, the jump grows from a share
of itself.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import torch
from torch import Generator

from wepinns.errors import TrainingError
from wepinns.tracked.bodies import RandomLayer
from wepinns.tracked.frame import INSTANT
from wepinns.tracked.levenberg import Fit
from wepinns.tracked.losses import Losses
from wepinns.tracked.outputs import Values
from wepinns.tracked.profile import NODES, SHORE, Piece, Profile, line
from wepinns.tracked.sides import Boundary
from wepinns.tracked.stencil import Stencil
from wepinns.tracked.strengths import strengths
from wepinns.tracked.system import FILM, NUDGE, System
from wepinns.tracked.waves import (
    STILL,
    Curves,
    as_curves,
    as_pieces,
    entering,
    linearised,
    to_shore,
)
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Cartesian

_ROUNDS = 60
_NEURONS = 14
_SHALLOW = 100
_WILD = 30
"""No wave is so many times faster than those between its ends, so a guess that is sets no scale."""
_ROUGH = 30 * STILL
"""Training that has converged with such a miss has met rounding, or a fan that is too steep."""


class Stalled(TrainingError):
    """The fronts cannot be followed any further."""


class _Trained(NamedTuple):
    miss: float
    """The residuals and the folds, as a share of the jump's strength."""
    has_converged: bool
    pieces: list[Piece]

    @property
    def is_usable(self) -> bool:
        return self.miss < (_ROUGH if self.has_converged else STILL)


class Opener:
    """A jump's solution depends on x/t alone, so its pieces' networks do not see the time."""

    def __init__(self, system: System, tolerance: float, generator: Generator) -> None:
        self.system, self._tolerance = system, tolerance
        self._body = RandomLayer.drawn(_NEURONS, (1.2, 0.0), generator)
        volumes = Cartesian(_NEURONS, 1)([False], generator)
        self._stencil = Stencil.of(volumes, gauss(3), 1, generator)
        self._at_nodes = self._body.at(torch.cartesian_prod(NODES, NODES[:1]))

    def at(self, x: float, t: float) -> Self:
        placed = copy(self)
        placed.system = self.system.frozen(x, t)
        return placed

    def __call__(self, left: Values, right: Values) -> list[Piece]:
        """Pieces of no width. The first and the last stand for those on either side."""
        ends, amount = torch.stack([left, right]), self.system.amount
        if amount is None:
            return self._grown(ends, None, 0.0)
        is_dry = self.system.is_dry(ends[:, None])
        if is_dry.sum() == 1:
            return self._onto_dry(left + right, 1 if is_dry[1] else -1)
        if ends[:, amount].max() < FILM:
            return [Piece(0.0, line(left, right))]
        return self._grown(ends, None, 0.0)

    def at_side(self, side: Boundary, inner: Values, t: float) -> list[Piece]:
        """The same, for the waves that enter. The piece at one end lies along the side."""
        return self._grown(inner.expand(2, -1), side, t)

    def _onto_dry(self, wet: Values, way: int) -> list[Piece]:
        """Dry ground is on the right or the left. The fan grows from one onto shallow fluid."""
        system, shallow = self.system, wet.clone()
        first, last = (Piece(0.0, line(end, end)) for end in (wet, 0 * wet)[::way])
        if wet[system.amount] < FILM:
            return [first, replace(last, family=SHORE, speed=float(system.speeds(wet).mean()))]
        shallow[system.amount] /= _SHALLOW
        waves = self._grown(torch.stack([wet, shallow][::way]), None, 0.0)
        own = [p.values for p in waves if p.family == (0 if way > 0 else system.count - 1)]
        if len(own) < 2:
            raise Stalled("no fan spreads over the dry ground")
        fan, speed = to_shore(system, torch.cat(own[:-1]), way)
        if way > 0:
            pieces = [first, fan, replace(last, family=SHORE, speed=speed)]
        else:
            pieces = [
                first,
                replace(fan, family=SHORE),
                replace(last, family=fan.family, speed=speed),
            ]
        if not (found := self._trained(pieces, None, 0.0, 1.0)).is_usable:
            raise Stalled("it found no fan that spreads over dry ground")
        return found.pieces

    def _grown(self, ends: Values, side: Boundary | None, t: float) -> list[Piece]:
        system, speeds = self.system, self.system.speeds(ends)
        first = ends[(speeds[:, -1] - speeds[:, 0]).argmax()]  # From the cold end lies a vacuum.

        def guess(curves: Curves, goal: float, rest: float) -> list[Piece]:
            """For this share of the jump. `rest` is that of what a side still asks for."""
            if side is None:
                curves = linearised(system, curves, *first.lerp(ends, goal))
                return as_pieces(system, curves, self._tolerance)
            beside = curves[0, 0] if side.inward > 0 else curves[-1, -1]
            outer = beside.lerp(side.beyond(beside, t), rest)
            curves = linearised(system, curves, *(outer, first)[:: side.inward])
            return entering(system, as_pieces(system, curves, self._tolerance), side.inward)

        curves = line(first, first).expand(system.count, -1, -1)
        if side and side.absorbs:
            return guess(curves, 1.0, 0.0)
        done, share, trend, rough = 0.0, 1.0, 0 * curves, list[_Trained]()
        for _ in range(_ROUNDS):
            goal = min(1.0, done + share)
            pieces = guess(curves + (goal - done) * trend, goal, float(goal == 1) if done else goal)
            if len(pieces) == 1 and goal == 1:
                return pieces
            found = self._trained(pieces, side, t, goal)
            if STILL / 30 < found.miss < math.inf:  # It may have shown that a fan is a shock.
                pieces = guess(as_curves(found.pieces, system.count), goal, float(goal == 1))
                if [piece.family for piece in pieces] != [piece.family for piece in found.pieces]:
                    found = min(found, self._trained(pieces, side, t, goal), key=lambda it: it.miss)
            rough += [found] * (goal == 1 and found.miss < _ROUGH)
            if (goal == 1 and found.miss < STILL) or sum(it.is_usable for it in rough) > 2:
                break
            if goal < 1 and found.is_usable:
                later = as_curves(found.pieces, system.count)
                curves, trend, done, share = (
                    later,
                    (later - curves) / (goal - done),
                    goal,
                    2 * share,
                )
            elif (share := (goal - done) / 3) < NUDGE:
                break
        if rough:
            return min(rough, key=lambda it: it.miss).pieces
        left, right = (", ".join(f"{v:.4g}" for v in row) for row in system.state(ends))
        where = (
            f"that {side.side.name} makes of ({left})"
            if side
            else f"between ({left}) and ({right})"
        )
        raise Stalled(f"it found no waves {where}")

    def _trained(
        self, pieces: list[Piece], side: Boundary | None, t: float, goal: float
    ) -> _Trained:
        """Each piece counts by its own speed of sound, which may be far below the fastest."""
        system, profile = self.system, Profile(pieces, periodic=False)
        speeds = system.speeds(profile.values[:, [0, -1]]).nan_to_num(0, 0, 0)
        between = line(pieces[0].values[0], pieces[-1].values[0])
        outer = system.speeds(between).abs().max() if side is None else math.inf
        fastest = float(speeds.abs().max().clamp(max=_WILD * outer)) + NUDGE
        sounds = (speeds[..., -1] - speeds[..., 0]).amax(1)
        paces = fastest / sounds.clamp(NUDGE * fastest, fastest) if system.count > 1 else sounds + 1
        paces[system.is_dry(profile.values)] = 1
        end = 0 if side is None or side.inward > 0 else -1
        losses = Losses(system, profile, {end: side} if side else {}, (t, t), 1 / fastest, paces)
        jumps, changes, _ = strengths(system, profile)
        losses.conditions.is_continuous |= jumps < changes.maximum(changes.roll(1)) / 10
        if side:
            inner = profile.values[-1 - end, 0]
            losses.miss = (1 - goal) * side.misses(inner, inner.new_tensor(t + INSTANT))(inner)
        fit = Fit(losses, self._body, 1, self._tolerance)
        is_free = fit.is_free[:, 1:].view(len(pieces), system.count, -1)
        is_free[changes < 1e-9, :, 1:] = 0
        is_free[[-1 - end] if side else [0, -1]] = 0
        is_fan = changes > 1e-9  # Any place suits a front within a fan, so it would drift.
        fit.is_free[is_fan & is_fan.roll(1) & losses.conditions.is_continuous, 0] = 0
        while not fit.is_done:
            residuals = fit.step(self._stencil)

        speeds = fit.paths[:, 0] * fastest
        lowest = 0.0 if side and not end else -math.inf
        ordered = speeds[1:].cummax(0).values.clamp(lowest, 0.0 if end else math.inf)
        folds = float((ordered - speeds[1:]).abs() @ paces[:-1]) / fastest
        strength = min(float(jumps[1:].sum() + changes.sum()), 1) + 10 * self._tolerance / STILL
        miss = float(residuals.errors(self._stencil).sum()) / strength + folds
        trained = zip(pieces, self._at_nodes(fit.weights)[0], [0.0, *ordered.tolist()], strict=True)
        pieces = [replace(piece, values=own, speed=speed) for piece, own, speed in trained]
        return _Trained(miss if miss < math.inf else math.inf, fit.has_converged, pieces)
