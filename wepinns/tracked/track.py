"""The windows of a solve, as a function on the unit square and as plain data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.tracked.bodies import Body, Evaluation, Weights, restored
from wepinns.tracked.outputs import Outputs, Values
from wepinns.tracked.profile import displacements, velocities

KINDS = ("seam", "edge", "contact", "shock")
_CHUNK = 4096
"""So many points fit the CPU's cache."""
_STEP, _ACROSS = 1e-6, 1e-4
"""For differences by the weights, and in the unit square."""


class Tangent(NamedTuple):
    """The derivatives of a slab's numbers, for each nudge."""

    times: Float[Tensor, "nudges 2"]
    """Of its start and its duration."""
    places: Float[Tensor, "nudges pieces"]
    paths: Float[Tensor, "nudges pieces terms"]
    weights: Float[Tensor, "nudges pieces n"]

    def outputs(
        self, at: Evaluation, weights: Weights, pieces: slice = slice(None)
    ) -> Float[Tensor, "nudges pieces points m"]:
        nudged = weights[pieces] + _STEP * self.weights[:, pieces]
        values = at(nudged.flatten(0, 1))[0].unflatten(0, nudged.shape[:2])
        return (values - at(weights[pieces])[0]) / _STEP


@dataclass(frozen=True)
class Slab:
    """A window. It was trained for its `duration`, and holds until its `end`."""

    start: float
    end: float
    duration: float
    places: Float[Tensor, " pieces"]
    paths: Float[Tensor, "pieces terms"]
    """Where the front on each piece's left starts, and how it moves."""
    weights: Weights
    kinds: Int[Tensor, " pieces"]
    errors: Float[Tensor, " pieces"]
    """Residuals on fresh volumes, folds, and what was changed since the window before.

    With a tangent, they are the larger of the solution's and its derivatives'.
    """
    losses: dict[str, float]
    tangent: tuple[Tensor, ...] | None = None

    def over(self, share: float) -> "Slab":
        """In a longer unit of time, of which its own is this share."""
        tangent = self.tangent and (self.tangent[0] * share, *self.tangent[1:])
        start, end, duration = (share * time for time in (self.start, self.end, self.duration))
        return replace(self, start=start, end=end, duration=duration, tangent=tangent)

    def fronts(self, t: Tensor) -> Float[Tensor, "... pieces+1"]:
        """The last is the right side or, on a ring, the first again."""
        tau = (t - self.start) / self.duration
        places = torch.cat([self.places, self.places[:1] + 1])
        paths = torch.cat([self.paths, self.paths[:1]])
        return (displacements(tau, paths.shape[1]) @ paths.T).add_(places)

    def speeds(self, t: Tensor) -> Float[Tensor, "... pieces"]:
        rates = velocities((t - self.start) / self.duration, self.paths.shape[1])
        return rates @ self.paths.T / self.duration

    def shifts(self, t: Float[Tensor, " n"]) -> tuple[Tensor, Float[Tensor, "nudges n pieces"]]:
        """The derivatives of τ, and of the fronts' places, at fixed times."""
        assert self.tangent
        tangent, tau = Tangent(*self.tangent), (t - self.start) / self.duration
        delays = tangent.times[:, :1] + tangent.times[:, 1:] * tau
        moves = displacements(tau, self.paths.shape[1]) @ tangent.paths.mT + tangent.places[:, None]
        return -delays / self.duration, moves - delays[..., None] * self.speeds(t)


@dataclass(frozen=True)
class Track:
    outputs: Outputs
    body: Body
    periodic: bool
    slabs: list[Slab]

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        slabs = [Slab(**slab) for slab in record["slabs"]]
        return cls(
            Outputs(**record["outputs"]), restored(record["body"]), record["periodic"], slabs
        )

    def record(self) -> dict[str, Any]:
        parts = {"outputs": vars(self.outputs), "body": self.body.record()}
        return parts | {"periodic": self.periodic, "slabs": list(map(vars, self.slabs))}

    @property
    def end(self) -> float:
        return self.slabs[-1].end if self.slabs else 0.0

    @cached_property
    def residual(self) -> float:
        """The sum of all errors, as if none grew, faded or cancelled."""
        return sum(float(slab.errors.sum()) for slab in self.slabs)

    def slab(self, t: float) -> Slab:
        return next((slab for slab in self.slabs if t <= slab.end), self.slabs[-1])

    def __call__(self, x: Float[Tensor, " n"], t: Float[Tensor, " n"]) -> Values:
        """Past its end, it stays as it ends."""
        values = x.new_empty(len(x), len(self.outputs.sizes))
        for slab, piece, among, points in self._by_piece(x, t):
            outputs = self.body.function(slab.weights[piece])
            for rows, part in zip(among.split(_CHUNK), points.split(_CHUNK), strict=True):
                values.index_copy_(0, rows, outputs(part))
        return values

    def derivatives(self, x: Tensor, t: Tensor) -> Float[Tensor, "nudges n m"]:
        """Of the outputs at fixed points, away from the fronts."""
        assert self.slabs[0].tangent
        found = x.new_empty(len(self.slabs[0].tangent[0]), len(x), len(self.outputs.sizes))
        steps = _ACROSS * x.new_tensor([[1, 0], [-1, 0], [0, 1], [0, -1]])
        for slab, piece, among, points in self._by_piece(x, t):
            assert slab.tangent
            own, sides = slice(piece, piece + 1), [piece, (piece + 1) % len(slab.paths)]
            around = self.body.function(slab.weights[piece])(
                (points + steps[:, None]).flatten(0, 1)
            )
            across, along = -around.unflatten(0, (2, 2, -1)).diff(dim=1)[:, 0] / (2 * _ACROSS)
            when = slab.start + slab.duration * points[:, 1]
            (taus, shifts), widths = slab.shifts(when), slab.fronts(when).diff()[:, piece]
            xis = -(shifts[..., sides[0]].lerp(shifts[..., sides[1]], points[:, 0])) / widths
            changes = Tangent(*slab.tangent).outputs(self.body.at(points), slab.weights, own)[:, 0]
            found[:, among] = (
                changes + across * xis.nan_to_num(0, 0, 0)[..., None] + along * taus[..., None]
            )
        return found

    def _by_piece(self, x: Tensor, t: Tensor) -> Iterator[tuple[Slab, int, Tensor, Tensor]]:
        """The numbers of the points in each piece, and their places in its unit square."""
        t, ends = t.clamp(0, self.end), t.new_tensor([slab.end for slab in self.slabs[:-1]])
        for number, among in _groups(torch.bucketize(t, ends, out_int32=True)):
            slab = self.slabs[number]
            located = (self._located(slab, x[part], t[part]) for part in among.split(_CHUNK))
            pieces, points = map(torch.cat, zip(*located, strict=True))
            for piece, inside in _groups(pieces):
                yield slab, piece, among[inside], points.index_select(0, inside)

    def _located(self, slab: Slab, x: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
        """Each point's piece, and its place in the unit square of that."""
        fronts = slab.fronts(t)
        if self.periodic:
            x = fronts[:, 0] + (x - fronts[:, 0]) % 1
        after = torch.searchsorted(fronts, x[:, None].contiguous()).clamp_(1, len(slab.paths))
        left, right = fronts.gather(1, after - 1)[:, 0], fronts.gather(1, after)[:, 0]
        xi = ((x - left) / (right - left)).nan_to_num(0).clamp(0, 1)
        return after[:, 0].int() - 1, torch.stack([xi, (t - slab.start) / slab.duration], 1)


def _groups(labels: Int[Tensor, " n"]) -> Iterator[tuple[int, Tensor]]:
    """Each label that occurs, with the places at which it does."""
    counts = labels.bincount().tolist()
    groups = labels.argsort(stable=True).split(counts)
    return ((label, group) for label, group in enumerate(groups) if counts[label])
