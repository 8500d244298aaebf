"""The runs of a comparison, each made once by a tree's own command line and then kept."""

import json
import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from experiments.compare.errors import error_of
from experiments.compare.processes import Processes
from experiments.compare.trees import environment, fingerprint
from experiments.unknowns.cases import CASES as FITS
from wepinns.console import complaints, console
from wepinns.storage import write_text

RELEASE, CHECKOUT = SIDES = ("release", "checkout")
_QUIET = ("logger=csv", "report=false", "trainer.threads=1")
_FULL_REFERENCE = ("reference.cells=null", "reference.brief=null")
"""The defaults, spelt out: a short run would get a coarser reference, and warm the wrong one."""
_WARM_UP = ("steps=1", "windows=1")


@dataclass(frozen=True)
class Result:
    code: str
    """The fingerprint of the tree that made it."""
    error: float = math.inf
    seconds: float = math.inf
    """CPU time of the whole command."""
    train_seconds: float = math.inf

    @property
    def failed(self) -> bool:
        return math.isinf(self.seconds)


@dataclass(frozen=True)
class Runs:
    """Each has a folder `out`/SIDE/CASE/SEED, and beside it SEED.log and its result, SEED.json."""

    out: Path
    trees: Mapping[str, Path]
    overrides: Sequence[str]
    processes: Processes

    def results(self, side: str, case: str) -> dict[int, Result]:
        """By seed."""
        paths = (self.out / side / case).glob("*.json")
        return {int(path.stem): Result(**json.loads(path.read_text())) for path in paths}

    def complete(self, sides: Sequence[str], cases: Sequence[str], seeds: Sequence[int]) -> None:
        """Make those that have not finished. A case's two sides are next to each other in turn."""
        left = [
            (side, case, seed)
            for case in cases
            for seed in seeds
            for side in sides
            if (kept := self.results(side, case).get(seed)) is None or kept.failed
        ]
        for case, seed in {(case, seed) for _, case, seed in left if case in FITS}:
            self._write_fit(case, seed)
        # One side after the other, so that the second finds what the first has computed.
        for side in sides:
            cold = dict.fromkeys((s, case) for s, case, _ in left if s == side and case not in FITS)
            self.processes.each(lambda task: self._warm(*task), cold)
        self.processes.each(lambda task: self._measure(*task), left)

    def _write_fit(self, case: str, seed: int) -> None:
        """The seed also draws the noise. Both sides fit the same readings."""
        if not (path := self.out / _fit_file(case, seed)).exists():
            fields = FITS[case].fields(seed) | {"name": case}
            write_text(path, yaml.safe_dump(fields, default_flow_style=None, sort_keys=False))

    def _warm(self, side: str, case: str) -> None:
        """One step is enough to put the case's references in the cache."""
        folder = self.out / side / case / "warm_up"
        if (done := folder.with_suffix(".done")).exists():
            return
        console.print(f"{case}, {side}: references")
        if self._launch(side, folder, self._problem(side, case), *_WARM_UP) is not None:
            shutil.rmtree(folder)
            done.touch()

    def _measure(self, side: str, case: str, seed: int) -> None:
        folder, result = self.out / side / case / str(seed), Result(fingerprint(self.trees[side]))
        seconds = self._launch(side, folder, self._problem(side, case, seed), f"seed={seed}")
        if seconds is not None:
            metrics = json.loads((folder / "metrics.json").read_text())
            error = error_of(case, folder, metrics)
            result = Result(result.code, error, seconds, metrics["train_seconds"])
            console.print(f"{case}, {side}, seed {seed}: error {error:.2e} in {seconds:.0f} s")
        write_text(folder.with_suffix(".json"), json.dumps(asdict(result)))

    def _problem(self, side: str, case: str, seed: int = 0) -> str:
        """A release is given the checkout's file for a case that it does not have built in."""
        if case in FITS:
            return f"problem={_fit_file(case, seed)}"
        own, newer = (self.trees[s] / "conf" / "problem" / f"{case}.yaml" for s in (side, CHECKOUT))
        if own.exists() or not newer.exists():
            return f"problem={case}"
        write_text(self.out / (copy := f"problems/{case}.yaml"), newer.read_text())
        return f"problem={copy}"

    def _launch(self, side: str, folder: Path, *own: str) -> float | None:
        """Its CPU seconds, if it finishes. It starts afresh: resuming would lose part of those."""
        shutil.rmtree(folder, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        tree, log = self.trees[side], folder.with_suffix(".log")
        place = f"hydra.run.dir={folder.relative_to(self.out)}"
        every = (*_QUIET, *_FULL_REFERENCE, *self.overrides, *own, place)
        last = {text.partition("=")[0]: text for text in every}
        command = [sys.executable, str(tree / "run.py"), *last.values()]
        variables = environment(tree) | {"WEPINNS_CACHE": str(self.out / "references")}
        status, seconds = self.processes.run(command, self.out, variables, log)
        if status:
            complaints.print(f"A run ended with status {status}; see {log}")
        return None if status else seconds


def _fit_file(case: str, seed: int) -> str:
    return f"problems/{case}_{seed}.yaml"
