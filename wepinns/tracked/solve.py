"""One solve from the start to the end, in windows that each last until two fronts meet."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import torch
from jaxtyping import Float
from torch import Generator, Tensor

from wepinns.tracked.bodies import Body
from wepinns.tracked.data import first_profile, stops, switches, term_breaks
from wepinns.tracked.frame import INSTANT
from wepinns.tracked.levenberg import Fit
from wepinns.tracked.losses import Losses, Residuals
from wepinns.tracked.meetings import Meetings
from wepinns.tracked.opening import Opener, Stalled
from wepinns.tracked.profile import NODES, POST, SEAM, Piece, Profile, displacements, velocities
from wepinns.tracked.seams import Seams, halved, with_post_at
from wepinns.tracked.shifts import Change, Meeting, carried
from wepinns.tracked.sides import Boundary, boundaries
from wepinns.tracked.stencil import Stencil
from wepinns.tracked.strengths import closing_costs, importances, kinds
from wepinns.tracked.system import System
from wepinns.tracked.tangents import Tangents
from wepinns.tracked.track import Slab, Tangent, Track
from wepinns.tracked.waves import STILL

_OVERSHOOT = 1.03
"""A window runs a little past the meeting that it expects, so that the meeting lies in it."""
_AIMED, _ACCEPTED, _ORDER, _TRIES = 0.7, 3.0, 5, 12
"""The worst piece's error over the tolerance, which goes as about this power of the duration."""
_GROWTH = 1.15, 2.5
"""Windows always grow, or they would follow the noise that they leave themselves."""
_IMPATIENCE = 8
_MOST_PIECES, _HALVINGS = 300, 4
_SPOILT = 0.01
"""A window that errs by more is no part of any answer."""
_CRAWL = 200, 1e-3
"""A solve has stalled if so many windows cover less than this share of the time."""
_TAUS = torch.linspace(0, 1, 65, dtype=torch.float64)


class Solve:
    """`tolerance` is the L1 error that one piece may make in one window, as a share of the state.

    Echoes can breed fronts without end. So once its `work` nears the `patience`, the tolerance
    loosens until the weakest are dropped, and the solve still reaches the end.

    Between two steps at which `is_fresh`, it depends only on its `record` and on the volumes.
    """

    def __init__(
        self,
        system: System,
        body: Body,
        tolerance: float,
        generator: Generator,
        patience: float = math.inf,
        tangents: Tangents | None = None,
    ) -> None:
        self.system, self.body, self.tolerance, self.patience = system, body, tolerance, patience
        self._sides, self._stops, self._tangents = (
            boundaries(system),
            [*stops(system), 1.0],
            tangents,
        )
        self._seams = Seams(system, body.degree, tolerance)
        self._meetings = Meetings(
            system, self._sides, Opener(system, tolerance, generator), tolerance
        )
        self.slabs: list[Slab] = []
        self.work = 0
        """Steps times pieces."""
        self._profile: Profile | None = None
        self._stride, self._tries, self._before, self._changes = 1.0, 0, math.inf, 0.0
        self.fit: Fit | None = None
        self._change: Change | None = None
        """With `tangents`, the derivatives of the profile in which the last window ended."""
        self._met_at: list[Meeting] = []

    @property
    def t(self) -> float:
        return self.slabs[-1].end if self.slabs else 0.0

    @property
    def is_fresh(self) -> bool:
        """Whether no window is being trained."""
        return self.fit is None

    @property
    def is_trained(self) -> bool:
        return self.fit is not None and self.fit.is_done

    @property
    def track(self) -> Track:
        return Track(
            self.system.outputs, self.body, self.system.problem.periodic[0], list(self.slabs)
        )

    def record(self) -> dict[str, Any]:
        change = self._change and vars(self._change) | {"profile": self._change.profile.record()}
        counts = self.work, self._stride, self._tries, self._before, self._changes, self._met_at
        profile, slabs = self._profile and self._profile.record(), list(map(vars, self.slabs))
        return {"slabs": slabs, "profile": profile, "counts": counts, "change": change}

    def restore(self, record: Mapping[str, Any]) -> None:
        self.slabs, counts = [Slab(**slab) for slab in record["slabs"]], record["counts"]
        self.work, self._stride, self._tries, self._before, self._changes, self._met_at = counts
        self._profile = record["profile"] and Profile.from_record(record["profile"])
        if change := record["change"]:
            self._change = Change(**change | {"profile": Profile.from_record(change["profile"])})

    def go_on_from(self, record: Mapping[str, Any], share: float) -> None:
        """From the end of a solve whose whole duration is this share of ours."""
        self.restore(record)
        self.slabs, self._stride = [slab.over(share) for slab in self.slabs], self._stride * share
        end = next((stop for stop in self._stops if abs(stop - share) < 1e-9), share)
        self.slabs[-1] = replace(self.slabs[-1], end=end)
        assert self._profile
        pieces = [replace(piece, speed=piece.speed / share) for piece in self._profile.pieces]
        self._profile = replace(self._profile, pieces=pieces)
        if change := self._change:
            self._change = replace(change, profile=self._profile, delays=change.delays * share)
        for x in term_breaks(self.system, 0):  # A source may start only now.
            self._profile = with_post_at(self._profile, x)

    def train(self, stencil: Stencil) -> Residuals:
        """One step of the present window, which it first lays out if need be."""
        self.fit = self.fit or self._window()
        self.work += len(self.fit.paths)
        return self.fit.step(stencil)

    def judge(self, stencil: Stencil) -> Residuals:
        """Keep the trained window if volumes that it never saw agree, or else refine it."""
        fit, self.fit = self.fit, None
        assert fit
        residuals, profile, (tau, folds) = (
            fit.residuals(stencil),
            fit.losses.profile,
            _until_meeting(fit),
        )
        errors = residuals.errors(stencil) + folds * closing_costs(self.system, profile)
        for end, side in fit.losses.sides.items():
            if side.remaining and errors.max() < _SPOILT:  # It was linear about the window's start.
                beside, length = _profile_at(fit, tau).pieces[end], tau * fit.losses.duration
                errors[end] += (
                    self._meetings.missed(beside, end, self.t + length - 2 * INSTANT) * length / 3
                )
        tangent, tolerance = None, self._seams.tolerance
        change = self._change
        self._tries += 1
        if self._tangents and self._accepts(float(errors.max()) / tolerance):
            tangent, change, more = self._differentiated(fit, stencil, tau)
            errors = errors.maximum(more.clamp(max=min(9 * _ACCEPTED * tolerance, _SPOILT / 2)))
        worst, duration = float(errors.max()) / tolerance, fit.losses.duration
        factor = (_AIMED / (worst + 1e-9)) ** (1 / _ORDER)
        if self._accepts(worst):
            self._change = change
            self._keep(fit, tau, errors, residuals, tangent)
            if duration > self._stride / 2:
                self._stride = duration * min(max(factor, _GROWTH[0]), _GROWTH[1])
            self._tries, self._before = 0, math.inf
            return residuals
        self._before, self._stride = worst, duration * max(factor, 1 / _GROWTH[1] ** 2)
        if errors.max() < _SPOILT and len(errors) < _MOST_PIECES:
            # Far too long a window says little of its pieces, unless they have just been born.
            is_telling = (profile.each("width") == 0) | (worst < 30 * _ACCEPTED) | (self._tries > 2)
            is_worst = is_telling & (errors > errors.max() / 2)
            self._profile = halved(profile, is_worst.nonzero()[:, 0].tolist())
        return residuals

    def _accepts(self, worst: float) -> bool:
        is_stuck = self._tries > 2 and 0.8 * self._before < worst < 10 * _ACCEPTED
        return worst < _ACCEPTED or is_stuck or self._tries == _TRIES

    def _start(self, profile: Profile) -> Change:
        assert self._tangents
        if self._change:
            return carried(self.system, self._change, profile, self._met_at, self.t)
        return self._tangents.first(profile)

    def _fine(self, profile: Profile) -> Profile:
        """The derivatives may have detail where the solution has none."""
        for _ in range(_HALVINGS if self._tangents else 0):
            assert self._tangents
            tolerance = self._seams.tolerance / self._tangents.weight
            if not (coarse := self._start(profile).coarse(self.body.degree, tolerance)):
                break
            profile = halved(profile, coarse)
        return profile

    def _differentiated(
        self, fit: Fit, stencil: Stencil, tau: float
    ) -> tuple[Tangent, Change, Tensor]:
        assert self._tangents
        start = self._start(profile := fit.losses.profile)

        def facing(system: System, end: int) -> Boundary:
            return self._meetings.of(system).facing(profile.pieces[end], end, self.t)

        return self._tangents(fit, stencil, start, _profile_at(fit, tau), tau, facing)

    def _window(self) -> Fit:
        tolerance = self.tolerance * (1 + (self.work / self.patience) ** _IMPATIENCE)
        self._seams = replace(self._seams, tolerance=tolerance)
        self._meetings = replace(self._meetings, tolerance=tolerance)
        if not self._tries:
            self._profile = self._fine(self._rearranged() if self.slabs else self._first())
        assert self._profile
        t, profile = self.t, self._profile
        left = min(stop for stop in self._stops if stop > t) - t
        duration = left if left < 1.2 * self._stride else self._stride
        duration = min(duration, _OVERSHOOT * self._seams.until_meeting(profile, t))
        profile = self._seams.drifting(profile, t, duration)
        sides = {
            end: self._meetings.facing(profile.pieces[end], end, t)
            for end in self._sides
            if not self.system.is_dry(profile.values[end])
        }
        losses = Losses(self.system, profile, sides, (t, t + duration), duration)
        return Fit(losses, self.body, self.body.degree - 1, min(tolerance, STILL * duration))

    def _first(self) -> Profile:
        profile, breaks = first_profile(self.system, self._seams)
        if self.system.diffuses:
            return profile
        pieces = self._opened(profile, breaks)
        for end, side in self._sides.items():
            values = pieces[end].values
            is_driven = side.side.condition.has_data or (self.system.varies and not side.absorbs)
            is_calm = not is_driven and (values - values[0]).abs().max() < 1e-9
            pieces = self._meetings.opened_side(pieces, end, 0.0, 0.0 if is_calm else math.inf)
        return replace(profile, pieces=pieces)

    def _opened(self, profile: Profile, places: list[int]) -> list[Piece]:
        """With a front of every family from the left of each of these pieces."""
        pieces, kinks = profile.pieces, [math.inf] * self.system.count
        for place in reversed(places):
            event, is_post = (
                (float(profile.places[place]), self.t + INSTANT),
                pieces[place].family == POST,
            )
            pieces = self._meetings.opened(pieces, place or len(pieces), kinks, event, is_post)
        return pieces

    def _rearranged(self) -> Profile:
        assert self._profile
        if len(self.slabs) > _CRAWL[0] and self.t - self.slabs[-_CRAWL[0]].start < _CRAWL[1]:
            raise Stalled("its windows have become too short")
        profile, closed = (self._profile, 0.0) if self.system.diffuses else self._met(self._profile)
        profile, joined = self._seams.joined(profile)
        while (coarse := self._seams.coarse(profile)) and len(profile.pieces) < _MOST_PIECES:
            profile = halved(profile, coarse)
        self._changes = closed + joined
        return profile

    def _met(self, profile: Profile) -> tuple[Profile, float]:
        profile, closed, self._met_at = self._meetings(profile, self.t)
        is_new = self.t in term_breaks(self.system, 1)
        posts = [p for p, piece in enumerate(profile.pieces) if is_new and piece.family == POST]
        pieces = self._opened(profile, posts)
        for end in self._sides:
            is_switch = is_new or self.t in switches(self.system, end)
            if is_switch or self._meetings.is_unsettled(pieces[end], end, self.t):
                pieces = self._meetings.opened_side(
                    pieces, end, self.t, math.inf if is_switch else 0.0
                )
        return replace(profile, pieces=pieces), closed

    def _keep(
        self,
        fit: Fit,
        tau: float,
        errors: Tensor,
        residuals: Residuals,
        tangent: Tangent | None,
    ) -> None:
        if not errors.max() < _SPOILT:
            raise Stalled("a window could not be trained")
        start, middle, last = fit.losses.profile, _profile_at(fit, tau / 2), _profile_at(fit, tau)
        end = self.t + tau * fit.losses.duration
        self.slabs.append(
            Slab(
                start=self.t,
                end=next((stop for stop in self._stops if abs(end - stop) < 1e-13), end),
                duration=fit.losses.duration,
                places=start.places[:-1],
                paths=fit.paths,
                weights=fit.weights,
                kinds=kinds(self.system, middle, self.t),
                errors=errors + self._changes / len(errors),
                losses=residuals.losses(),
                tangent=tangent and tuple(tangent),
            )
        )
        beside, is_seam = errors.maximum(errors.roll(1)), last.each("family") == SEAM
        worth = importances(self.system, middle)
        if self._tangents and self._change:
            worth = worth.maximum(self._tangents.weight * self._change.importances())
        # A front that is fainter than the errors beside it is only their echo.
        weights = beside.where(is_seam, worth * (worth > beside)).tolist()
        pieces = [replace(p, importance=w) for p, w in zip(last.pieces, weights, strict=True)]
        self._profile = replace(last, pieces=pieces)


def _until_meeting(fit: Fit) -> tuple[float, Float[Tensor, " pieces"]]:
    """The share of a window before a piece closes, and how far each newborn one folds by then.

    A folded piece balances too, so its residuals do not show that it is wrong.
    """
    start, growth = fit.losses.profile.each("width"), (fit.paths.roll(-1, 0) - fit.paths).T
    is_open, taus, tau = start > 1e-14, _TAUS, 1.0
    for _ in range(3):
        least = (start + displacements(taus, len(growth)) @ growth)[:, is_open].amin(1)
        if not (least < 0).any():
            break
        k = max(int((least < 0).int().argmax()), 1)
        tau = float(taus[k - 1].lerp(taus[k], least[k - 1] / (least[k - 1] - least[k])))
        taus = taus[k - 1].lerp(taus[k], _TAUS)
    return tau, -(start + displacements(tau * _TAUS, len(growth)) @ growth).amin(0).clamp(max=0)


def _profile_at(fit: Fit, tau: float) -> Profile:
    start, when, terms = fit.losses.profile, NODES.new_tensor(tau), fit.paths.shape[1]
    values = fit.body.at(torch.cartesian_prod(NODES, when[None]))(fit.weights)[0].contiguous()
    moved = fit.paths @ displacements(when, terms)
    widths = (start.each("width") + moved.roll(-1) - moved).tolist()
    speeds = (fit.paths @ velocities(when, terms) / fit.losses.duration).tolist()
    changed = zip(start.pieces, widths, values, speeds, strict=True)
    pieces = [replace(p, width=width, values=own, speed=speed) for p, width, own, speed in changed]
    return Profile(pieces, start.periodic, start.origin + float(moved[0]))
