"""Whether the checkout keeps up with the release on a case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from experiments.compare.runs import Result

LIMIT = 1.3
"""On the ratios of error and of time."""
_MEASURES = {"error": "error", "seconds": "CPU s", "train_seconds": "train s"}


@dataclass(frozen=True)
class Comparison:
    release: Mapping[int, Result]
    checkout: Mapping[int, Result]
    seeds: int
    """How many decide, if seed 0 is over the limit."""

    @property
    def needs_seeds(self) -> bool:
        return 0 in self.release and 0 in self.checkout and bool(self._excesses([0]))

    @property
    def misses(self) -> bool:
        return self.verdict.startswith("misses")

    @property
    def verdict(self) -> str:
        release, checkout = self._medians("seconds", self._deciding)
        if math.isinf(checkout):
            return "misses: the checkout fails"
        if math.isinf(release):
            return "misses: the release fails" if math.isnan(checkout) else "ok: the release fails"
        if math.isnan(release) or math.isnan(checkout):
            return "one side only"
        if not (excesses := self._excesses(self._deciding)):
            return "ok"
        so_far = ", so far" if len(self._deciding) < self.seeds else ""
        return f"misses: {' and '.join(excesses)}{so_far}"

    def row(self) -> dict[str, object]:
        row: dict[str, object] = {"seeds": len(self._deciding)}
        for measure, title in _MEASURES.items():
            release, checkout = self._medians(measure, self._deciding)
            row |= {f"{title} release": release, f"{title} checkout": checkout}
            row[f"{title} ratio"] = checkout / release if release else math.nan
        return row | {"verdict": self.verdict}

    @property
    def _deciding(self) -> list[int]:
        every = list(range(self.seeds))
        has_all = all(seed in self.release and seed in self.checkout for seed in every)
        return every if self.needs_seeds and has_all else [0]

    def _medians(self, measure: str, seeds: list[int]) -> list[float]:
        """The release's and the checkout's. A failed run counts as infinite, and none as NaN."""
        return [
            float(np.median([getattr(side[s], measure) if s in side else math.nan for s in seeds]))
            for side in (self.release, self.checkout)
        ]

    def _excesses(self, seeds: list[int]) -> list[str]:
        """An error that could not be measured is never within the limit."""
        pairs = {"error": self._medians("error", seeds), "time": self._medians("seconds", seeds)}
        return [name for name, (release, ours) in pairs.items() if not ours <= LIMIT * release]
