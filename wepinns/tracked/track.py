"""The windows of a solve, as a function on the unit square and as plain data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.laws.base import State
from wepinns.tracked.bodies import Body, Weights, restored
from wepinns.tracked.outputs import Outputs
from wepinns.tracked.profile import displacements

KINDS = ("seam", "edge", "contact", "shock")
_CHUNK = 4096
"""So many points fit the CPU's cache."""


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
    """Residuals on fresh volumes, folds, and what was changed since the window before."""
    losses: dict[str, float]

    def fronts(self, t: Tensor) -> Float[Tensor, "... pieces+1"]:
        """The last is the right side or, on a ring, the first again."""
        tau = (t - self.start) / self.duration
        places = torch.cat([self.places, self.places[:1] + 1])
        paths = torch.cat([self.paths, self.paths[:1]])
        return (displacements(tau, paths.shape[1]) @ paths.T).add_(places)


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

    def __call__(self, x: Float[Tensor, " n"], t: Float[Tensor, " n"]) -> State:
        """Past its end, it stays as it ends."""
        t, values = t.clamp(0, self.end), x.new_empty(len(x), len(self.outputs.sizes))
        ends = t.new_tensor([slab.end for slab in self.slabs[:-1]])
        for number, among in _groups(torch.bucketize(t, ends, out_int32=True)):
            slab = self.slabs[number]
            located = (self._located(slab, x[part], t[part]) for part in among.split(_CHUNK))
            pieces, points = map(torch.cat, zip(*located, strict=True))
            for piece, inside in _groups(pieces):
                outputs = self.body.function(slab.weights[piece])
                for part in inside.split(_CHUNK):
                    values.index_copy_(0, among[part], outputs(points.index_select(0, part)))
        return self.outputs.reported(values)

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
