"""The tracked model's errors and times, beside the single network's and PyClaw's, on one thread."""

import argparse
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from experiments.fronts import cases, draws, measure
from wepinns.console import console
from wepinns.problems.problem import Problem
from wepinns.reports.page import write_page
from wepinns.reports.table import Table
from wepinns.results.folder import Record
from wepinns.storage import write_text

_GRIDS = [4000, 8000, 16_000, 32_000]
_EQUAL_ERROR = 1e-4


@dataclass(frozen=True)
class Benchmark:
    root: Path
    count: int | None
    """The most cases that a part takes."""
    seeds: int
    """Of the tracked model on each built-in problem."""

    def published(self) -> Table:
        problems = list(map(cases.built_in, cases.PUBLISHED))
        frame = self._beside_single("published", problems, tolerance=1e-6)
        return Table("published", "The paper's cases, with tolerance=1e-6.", frame)

    def gallery(self) -> Table:
        problems = list(filter(cases.is_tracked, cases.gallery()))
        frame = self._beside_single("gallery", problems, is_checked=True)
        caption = "The gallery at default settings, and how far finite volumes lie from its truth."
        return Table("gallery", caption, frame)

    def untracked(self) -> Table:
        problems = [one for one in cases.gallery() if not cases.is_tracked(one)]
        frame = self._each("wepinn", self._some(problems), measure.single_network)
        return Table("untracked", "What is left to the single network.", frame)

    def waves(self) -> Table:
        problems = map(cases.built_in, self._some(cases.WAVES))
        frame = self._each("waves", problems, partial(measure.tracked, seeds=self.seeds))
        return Table("waves", "Hard cases, at default settings.", frame)

    def riemann(self) -> Table:
        frame = self._each(
            "riemann",
            map(cases.riemann, self._some(range(200))),
            partial(measure.tracked, tolerance=1e-5),
        )
        return Table(
            "riemann", "Random Riemann problems, with tolerance=1e-5.", _summary(frame, 1e-5)
        )

    def tubes(self) -> Table:
        frame = self._each("tubes", map(cases.tube, self._some(range(30))), measure.tracked)
        return Table("tubes", "Random closed tubes, at default settings.", _summary(frame, 1e-4))

    def draws(self) -> Table:
        problems = (
            one for one in map(draws.drawn, self._some(range(300))) if cases.is_tracked(one)
        )
        frame = self._each("draws", problems, measure.facts)
        worst = frame.drop(columns=["case", "stalled"]).max().add_prefix("most ")
        counts = {"cases": len(frame), "stalled": frame.stalled.sum()}
        caption = "Random laws, data, sides and terms, with tolerance=1e-2."
        return Table("draws", caption, pd.DataFrame([counts | worst.to_dict()]))

    def pyclaw(self) -> Table:
        problems = [cases.built_in(name) for name in self._some(cases.RACED)]
        peer = self._each("pyclaw", problems, partial(measure.pyclaw, grids=_GRIDS))
        ours = self._each("gallery", problems, partial(measure.tracked, is_checked=True))
        # Its time at an equal error is on the line through its two finest grids.
        lines = [
            np.polyfit(np.log(e[-2:]), np.log(s[-2:]), 1)
            for e, s in zip(peer.errors, peer.seconds, strict=True)
        ]
        frame = ours[["case", "error", "seconds"]].assign(
            **{
                "PyClaw's least error": peer.errors.map(min),
                "its seconds": peer.seconds.map(max),
                f"its seconds at {_EQUAL_ERROR:g}": [
                    np.exp(np.polyval(line, np.log(_EQUAL_ERROR))) for line in lines
                ],
            }
        )
        return Table("pyclaw", "Our worst variable's error, and that of PyClaw's density.", frame)

    def scaling(self) -> Table:
        frame = self._each("scaling", self._some(cases.scaled()), measure.size)
        return Table("scaling", "Ten times the duration, and ten times the waves.", frame)

    def _beside_single(self, part: str, every: list[Problem], **settings: Any) -> pd.DataFrame:
        problems = self._some(every)
        frame = self._each(part, problems, partial(measure.tracked, seeds=self.seeds, **settings))
        single = self._each("wepinn", problems, measure.single_network)
        frame[["wepinn's error", "wepinn's seconds"]] = single[["error", "seconds"]]
        total = {"case": "all", **frame[["seconds", "wepinn's seconds"]].sum()}
        return pd.concat([frame, pd.DataFrame([total])], ignore_index=True)

    def _some(self, every: Sequence) -> Sequence:
        return every[: self.count]

    def _each(
        self, part: str, problems: Iterable[Problem], of: Callable[[Problem], Record]
    ) -> pd.DataFrame:
        """A measurement already in the folder is kept, so that a long run can be taken up again."""
        rows = []
        for problem in problems:
            if not (path := self.root / part / f"{problem.name}.json").exists():
                console.print(f"Measuring {part}: {problem.name}")
                write_text(path, json.dumps(of(problem)))
            rows.append({"case": problem.name} | json.loads(path.read_text()))
        return pd.DataFrame(rows)


def _summary(frame: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    is_near = (frame.estimate / frame.error).between(1 / 3, 3)
    counts = {
        "cases": len(frame),
        "stalled": frame.stalled.sum(),
        "within it": (frame.error <= tolerance).sum(),
    }
    counts["estimates within 3 times"] = is_near.sum()
    counts["others with both under 1e-7"] = (
        ~is_near & (frame[["estimate", "error"]].max(axis=1, skipna=False) < 1e-7)
    ).sum()
    figures = {
        "worst error": frame.error.max(),
        "median seconds": frame.seconds.median(),
        "most seconds": frame.seconds.max(),
    }
    return pd.DataFrame([counts | figures])


PARTS = ["published", "gallery", "untracked", "waves", "riemann", "tubes", "draws"]
PARTS += ["pyclaw", "scaling"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.fronts", description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--count", type=int, help="take only so many cases of each part")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("outputs/fronts"))
    given = parser.parse_args(arguments)
    torch.set_num_threads(1)
    tables = [
        getattr(Benchmark(given.out, given.count, given.seeds), part)() for part in given.parts
    ]
    write_page(given.out, "The tracked model", tables, [], facts={"threads": 1})
    console.print(*tables, f"Report: {given.out / 'report.html'}")


if __name__ == "__main__":
    main()
