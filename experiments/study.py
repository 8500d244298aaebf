"""What every study shares: run its sweep, or what is left of it, and write its page."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from wepinns.console import console, exit_status
from wepinns.errors import TrainingError
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.command import launch
from wepinns.launch.compose import as_overrides
from wepinns.reports.page import Picture, write_page
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table
from wepinns.results.folder import FINISHED, RunFolder, find_runs


@dataclass(frozen=True)
class Study:
    name: str
    """Also that of its config in conf/experiment."""
    tables: Callable[[Sweep], Sequence[Table]]
    pictures: Callable[[Sweep], Iterable[Picture]] = lambda sweep: ()
    variants: Sequence[Sequence[str]] = ((),)

    def main(self, arguments: Sequence[str] | None = None) -> int:
        parser = argparse.ArgumentParser(f"python -m experiments.{self.name}")
        parser.add_argument("overrides", nargs="*", metavar="key=value")
        parser.add_argument("--full", action="store_true", help="full size, for a cluster")
        parser.add_argument("--out", type=Path, help="the sweep's folder; an old one is resumed")
        given = parser.parse_intermixed_args(arguments)
        experiment = self.name if given.full else f"{self.name}_reduced"
        root = given.out or Path("outputs", experiment)
        return exit_status(lambda: self._run(experiment, root, given.overrides))

    def _run(self, experiment: str, root: Path, overrides: list[str]) -> bool:
        start = [f"experiment={experiment}", *as_overrides({"hydra.sweep.dir": str(root)})]
        if find_runs(root):
            start = [f"resume={root}"]
        all_finished = launch([*start, *overrides], Catalogue(), variants=self.variants)
        sweep = Sweep(root)
        if not finished(sweep):
            raise TrainingError("no job finished")
        facts = {
            key: ", ".join(sorted({str(run.metrics[key]) for run in finished(sweep)}))
            for key in ("recipe", "steps")
        }
        tables, pictures = self.tables(sweep), self.pictures(sweep)
        write_page(root / "study", experiment, tables, pictures, facts=facts, alerts=sweep.alerts())
        console.print(*tables, f"Study: {root / 'study' / 'report.html'}")
        return all_finished


def finished(sweep: Sweep) -> list[RunFolder]:
    return [run for run in sweep.runs if run.status == FINISHED]
