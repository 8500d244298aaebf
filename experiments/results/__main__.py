"""Solve every built-in problem, and write the manual's tables and pictures from those runs."""

import argparse
import re
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from experiments.results import pictures, runs, tables
from wepinns.console import console, exit_status
from wepinns.errors import TrainingError
from wepinns.reports.page import house_style
from wepinns.storage import write_text

_BLOCK = re.compile(r"(<!-- results: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.results", description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="such as cluster=slurm")
    parser.add_argument("--problems", nargs="+", default=[], help="only these, as a trial")
    parser.add_argument("--out", type=Path, default=Path("outputs/results"), help="for the runs")
    parser.add_argument("--manual", type=Path, default=Path(), help="the folder of README.md")
    return exit_status(partial(_results, parser.parse_intermixed_args(arguments)))


def _results(given: argparse.Namespace) -> bool:
    if not runs.solve_all(given.out, given.problems, given.overrides):
        raise TrainingError("a run is unfinished, so the manual is left as it was")
    write(runs.Runs(given.out), given.manual)
    return True


def write(found: runs.Runs, manual: Path) -> None:
    blocks = {name: table.markdown() for name, table in tables.every(found).items()}
    blocks["commit"] = f"The tables and pictures are of commit {found.commit}.\n"
    for page in [manual / "README.md", *manual.glob("docs/**/*.md")]:
        _fill(page, blocks)
    with house_style():
        for picture in pictures.every(found):
            for suffix, data in picture.files(pdf=False).items():
                (manual / "docs/pictures" / f"{picture.name}.{suffix}").write_bytes(data)
    console.print(f"The manual in {manual} now has the results of commit {found.commit}.")


def _fill(page: Path, blocks: Mapping[str, str]) -> None:
    def filled(block: re.Match[str]) -> str:
        return f"{block[1]}\n{blocks[block[2]]}\n{block[3]}" if block[2] in blocks else block[0]

    write_text(page, _BLOCK.sub(filled, page.read_text("utf-8")))


if __name__ == "__main__":
    sys.exit(main())
