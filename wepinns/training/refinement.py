"""A tracked run: solves at ever smaller tolerances, until two show that the error is small."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from wepinns.models.tracked import Tracked
from wepinns.results.pieced import Pieced
from wepinns.results.scoring import NORMS, Errors
from wepinns.results.two_solves import estimated, of_derivatives
from wepinns.tracked.opening import Stalled
from wepinns.tracked.track import Track
from wepinns.training.data import Resampling
from wepinns.training.parts import Training
from wepinns.windows.window import Window

_FIRST, _TIGHTEST = (1e-6, 1e-4), 1e-10
"""The tolerance of a piece in a window. A looser one is no faster: its errors open as waves."""
_AIM, _ENOUGH = 0.4, 0.6
"""Of the tolerance, since the estimate may be too low."""
_SOLVES = 5
_WORK = 8, 20_000
"""A solve has patience for so many times the work of the first, and for about a minute more."""
_FINER = 0.1, 0.3
"""A solve aims at a share of the last one's error within these. A needlessly fine one would follow
every faint echo."""
_EARLY = 0.1
"""If tracking stalls within this share of the time, the data are a better state to go on from."""
_ROWS = 20


class Refinement:
    """It stands where a `March` does for the single network."""

    _until = 1.0

    def __init__(self, whole: Window, model: Tracked, data: Resampling, tolerance: float) -> None:
        self.whole, self.model, self.tolerance = whole, model, tolerance
        self.training = Training(model, data, {})
        model.after_window = self._after_window
        self.best: Track | None = None
        """The finest solve that has reached the end, or failing that the one that came furthest."""
        self.errors: list[Errors] = []
        """Its estimated ones, at the report times and then at the end."""
        self.of_derivatives: list[float] = []
        self.solves: list[dict[str, Any]] = []
        self.is_over, self.is_due, self._row = False, False, (-1, -1)
        self._ending: dict[str, Any] | None = None
        """The record of the `best` solve, from which a later run can go on."""
        self._start: dict[str, Any] | None = None
        """What it has of a run that it goes on from."""
        self._begin(0, self._first_tolerance)
        self._progress = self._snapshot()

    def start_from(self, progress: Mapping[str, Any], until: float, refines: bool) -> None:
        """Each solve goes on from that run's end or, if this one `refines` it, only the first."""
        share = (until - self.whole.problem.start) / self.whole.duration
        self._start = {key: progress[key] for key in ("track", "ending")} | {"share": share}
        self._start |= {"refines": refines, "error": None if refines else progress["estimate"]}
        self._start["of_derivatives"] = progress["of_derivatives"]
        self._pose()
        self._begin(0, progress["ending"]["tolerance"] if refines else self._first_tolerance)
        self._progress = self._snapshot()
        if self.model.solve.t == 1:
            self._after_window(None)

    def _pose(self) -> None:
        if self._start:
            outputs = Track.from_record(self._start["track"]).outputs
            self.model.pose(self.whole, self.model.nudges, outputs=outputs)

    def _begin(self, number: int, tolerance: float) -> None:
        start = self._start if self._start and not (number and self._start["refines"]) else None
        body = Track.from_record(start["track"]).body if start else None
        self.model.begin(number, tolerance, self._patience, body)
        if start:
            self.model.solve.go_on_from(start["ending"], start["share"])
            self.model.solve.work *= start["refines"]

    def run(self, fit: Callable[[Training], None]) -> None:
        if not self.is_over:
            fit(self.training)

    @property
    def has_stalled(self) -> bool:
        return self.is_over and self._track.end < 1

    @property
    def trajectory(self) -> Pieced:
        return Pieced(self.whole, [], self._track)

    @property
    def steps_done(self) -> int:
        return self.model.steps_done

    @property
    def share_done(self) -> float:
        """The first solve is the cheapest, and the second most often the last."""
        share = (
            1.0
            if self.is_over
            else 0.2 + 0.8 * self.model.solve.t
            if self.solves
            else 0.2 * self.model.solve.t
        )
        return max(share, 1e-3)

    @property
    def place(self) -> str:
        solve, number = self.model.solve, len(self.solves) + (not self.is_over)
        return (
            f"solve {number}, window {len(solve.slabs)}, to t = {self.trajectory.time(solve.t):.4g}"
        )

    def losses(self) -> dict[str, float]:
        terms = self.model.terms or {"conservation": math.nan, "entropy": math.nan}
        return {"window": len(self.model.solve.slabs), "loss": sum(terms.values()), **terms}

    def estimates(self) -> list[Errors]:
        """At the report times, and then at the end. Until two solves have ended, the residuals'."""
        problem, norms = self.whole.problem, dict.fromkeys(NORMS, self._track.residual)
        names = problem.law.fields(problem.data_states[:1])
        return self.errors or [dict.fromkeys(names, norms)] * (len(problem.times) + 1)

    @property
    def error(self) -> float:
        return max(
            [*(norms["l1"] for norms in self.estimates()[-1].values()), *self.of_derivatives]
        )

    def progress(self) -> dict[str, Any]:
        """As of the last window that was judged, from which `restore` carries on bit for bit."""
        return self._progress

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.best = Track.from_record(progress["track"]) if progress["solves"] else None
        self.errors, self.solves = progress["errors"], list(progress["solves"])
        self.of_derivatives = progress["of_derivatives"]
        self.is_over, self._row = progress["is_over"], progress["row"]
        self._ending, self._start = progress["ending"], progress["start"]
        self._pose()
        self._begin(progress["number"], progress["tolerance"])
        self.model.solve.restore(progress["solve"])
        self.model.steps_done, self.model.terms = progress["step"], progress["terms"]
        self._progress = self._snapshot()

    @property
    def _first_tolerance(self) -> float:
        return min(max(self.tolerance / 3, _FIRST[0]), _FIRST[1])

    @property
    def _track(self) -> Track:
        return self.best or self.model.solve.track

    @property
    def _patience(self) -> float:
        ended = (one["work"] for one in self.solves if not one["stalled"])
        return _WORK[0] * next(ended, math.inf) + _WORK[1]

    def _after_window(self, stall: Stalled | None) -> bool:
        solve = self.model.solve
        if stall or solve.t >= self._until:
            tolerance = self._ended(stall)
            self.is_over = tolerance is None or len(self.solves) == _SOLVES
            if self.is_over and stall and self._track.end < _EARLY:
                self.best = replace(self._track, slabs=[])
            if tolerance and not self.is_over:
                self._begin(len(self.solves), min(tolerance, self._first_tolerance))
        row = len(self.solves), int(_ROWS * self.model.solve.t)
        self.is_due, self._row = row != self._row, row
        self._progress = self._snapshot()
        return self.is_over

    def _ended(self, stall: Stalled | None) -> float | None:
        """The next solve's tolerance, if there is to be one."""
        solve, track, problem = self.model.solve, self.model.solve.track, self.whole.problem
        entry = {"tolerance": solve.tolerance, "end": self.trajectory.time(solve.t)}
        entry |= {"windows": len(track.slabs), "work": solve.work, "residual": track.residual}
        self.solves.append(entry | {"stalled": stall and str(stall)})
        before, best = self.error, self.best
        if stall:
            self.best = best if best and best.end >= track.end else track
            if any(one["stalled"] for one in self.solves[:-1]):
                return None
            if self.best.end < 1:
                return solve.tolerance / 10
            return math.sqrt(solve.tolerance * self.solves[-2]["tolerance"])
        if best and best.end == 1:
            track, rougher = sorted([track, best], key=lambda one: one.residual)
            finer, other = (Pieced(self.whole, [], one) for one in (track, rougher))
            self.errors = estimated(finer, other, [*problem.times, problem.end])
            self.of_derivatives = of_derivatives(track, rougher) if track.slabs[0].tangent else []
            if self._start and (inherited := self._start["error"]):
                self.errors = [_summed(errors, inherited) for errors in self.errors]
                pairs = zip_longest(self.of_derivatives, self._start["of_derivatives"], fillvalue=0)
                self.of_derivatives = list(map(sum, pairs))
        if track is not best:
            self.best, self._ending = track, solve.record() | {"tolerance": solve.tolerance}
        affordable = (solve.work / self._patience) ** 2  # Work grows as the root of the refinement.
        is_hopeless = (len(self.solves) > 2 and self.error > before / 2) or affordable > _FINER[1]
        is_hopeless |= any(
            it["stalled"] and it["tolerance"] < solve.tolerance for it in self.solves
        )
        is_final = self.error <= _ENOUGH * self.tolerance or is_hopeless
        if self.errors and (is_final or solve.tolerance <= _TIGHTEST):
            return None
        # A solve that never came near its tolerance would only be repeated at a smaller one.
        reached = max(float(slab.errors.max()) for slab in solve.slabs)
        start = min(solve.tolerance, max(reached, self.tolerance / 100))
        # There are more windows and pieces at a smaller tolerance, so the error falls more slowly.
        aim = min(max(_AIM * self.tolerance / (self.error + 1e-300), _FINER[0]), _FINER[1])
        return max(start * max(aim**1.4, affordable), _TIGHTEST)

    def _snapshot(self) -> dict[str, Any]:
        model = self.model
        return {
            "track": self._track.record(),
            "errors": self.errors,
            "estimate": self.estimates()[-1] if self.is_over else None,
            "ending": self._ending,
            "start": self._start,
            "of_derivatives": self.of_derivatives,
            "solves": list(self.solves),
            "is_over": self.is_over,
            "row": self._row,
            "number": len(self.solves) - self.is_over,
            "tolerance": model.solve.tolerance,
            "solve": model.solve.record(),
            "step": model.steps_done,
            "terms": model.terms,
        }


def _summed(errors: Errors, more: Errors) -> Errors:
    return {name: {n: own[n] + more[name][n] for n in own} for name, own in errors.items()}


class Trial(Refinement):
    """One solve, with this tolerance for a window, `until` a share of the time or a little beyond.

    It stalls once it has done the `most` work.
    """

    def __init__(
        self,
        whole: Window,
        model: Tracked,
        data: Resampling,
        tolerance: float,
        until: float,
        most: float,
    ) -> None:
        super().__init__(whole, model, data, tolerance)
        self._until, self._most = until, most

    @property
    def _first_tolerance(self) -> float:
        return self.tolerance

    def _after_window(self, stall: Stalled | None) -> bool:
        is_dear = self.model.solve.work > self._most
        self.is_due = super()._after_window(
            stall or (Stalled("it took too long") if is_dear else None)
        )
        return self.is_over

    def _ended(self, stall: Stalled | None) -> None:
        super()._ended(stall)
