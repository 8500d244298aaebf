"""python -m experiments.compare RELEASE: error and time beside a git revision's, case by case."""

import argparse
import json
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from experiments.compare.gallery import CASES, GROUPS, select
from experiments.compare.processes import Processes
from experiments.compare.runs import CHECKOUT, RELEASE, SIDES, Runs
from experiments.compare.trees import commit_of, export, fingerprint
from experiments.compare.verdict import LIMIT, Comparison
from wepinns.console import complaints, console, exit_status
from wepinns.errors import InputError
from wepinns.reports.table import Table
from wepinns.storage import write_text

_ROOT = Path(__file__).resolve().parents[2]
_OWN_KEYS = ("problem", "seed", "resume", "hydra.run.dir")


def main(arguments: Sequence[str] | None = None, checkout: Path = _ROOT) -> int:
    parser = argparse.ArgumentParser("python -m experiments.compare")
    option = parser.add_argument
    option("release", help="a git revision")
    option("overrides", nargs="*", metavar="key=value", help="for every run on both sides")
    option("--cases", metavar="A,B", help=f"cases, or groups: {', '.join(GROUPS)}; by default all")
    option("--out", type=Path, metavar="DIR", help="finished runs in it are used again")
    option("--jobs", type=int, default=2, help="runs at a time, each on one thread")
    option("--seeds", type=int, default=3, help=f"that judge a case which is over {LIMIT} times")
    option("--only", choices=SIDES, help="run one side")
    return exit_status(partial(_compare, parser.parse_intermixed_args(arguments), checkout))


def _compare(given: argparse.Namespace, checkout: Path) -> bool:
    """Whether none of the cases that were asked for misses."""
    cases = CASES if given.cases is None else select(given.cases.split(","))
    _check(given)
    commit = commit_of(checkout, given.release)
    out = (given.out or Path("outputs", "compare", commit[:7])).resolve()
    _claim(out, {"release": commit, "overrides": given.overrides})
    trees = {RELEASE: out / "tree", CHECKOUT: checkout}
    export(checkout, commit, trees[RELEASE])
    runs = Runs(out, trees, given.overrides, Processes(given.jobs))

    def compared(case: str) -> Comparison:
        return Comparison(runs.results(RELEASE, case), runs.results(CHECKOUT, case), given.seeds)

    sides = [given.only] if given.only else SIDES
    try:
        runs.complete(sides, cases, [0])
        runs.complete(sides, [c for c in cases if compared(c).needs_seeds], range(1, given.seeds))
    finally:
        _report({case: compared(case) for case in CASES}, out, fingerprint(checkout))
    return not any(compared(case).misses for case in cases)


def _check(given: argparse.Namespace) -> None:
    if min(given.jobs, given.seeds) < 1:
        raise InputError("--jobs and --seeds must be 1 or more")
    for text in given.overrides:
        key, equals, _ = text.partition("=")
        if not equals:
            raise InputError(f"'{text}' is not key=value; cases go after --cases, with commas")
        if key.lstrip("+") in _OWN_KEYS:
            raise InputError(f"the comparison sets {key} itself; see --cases, --seeds and --out")


def _claim(out: Path, settings: dict[str, object]) -> None:
    """Runs may be used again only for the release and the overrides that they were made with."""
    path = out / "settings.json"
    if not path.exists():
        if any(out.glob("*")):
            raise InputError(f"{out} holds something other than a comparison; choose another --out")
        write_text(path, json.dumps(settings))
    elif (stored := json.loads(path.read_text())) != settings:
        raise InputError(f"{out} holds a comparison with {stored}; choose another --out")


def _report(comparisons: dict[str, Comparison], out: Path, code: str) -> None:
    """All that the folder holds, so that the pieces of a comparison add up to one table."""
    begun = {case: one for case, one in comparisons.items() if one.release or one.checkout}
    if not begun:
        return
    caption = f"Ratios are checkout over release, and at most {LIMIT} for error and CPU time."
    frame = pd.DataFrame([{"case": case} | one.row() for case, one in begun.items()])
    table = Table("compare", caption, frame)
    table.write(out)
    console.print(table, f"Table: {out / 'compare.csv'}")
    if older := [c for c, one in begun.items() if {r.code for r in one.checkout.values()} - {code}]:
        complaints.print(
            f"Notice: the checkout has changed since it ran {', '.join(older)}. To measure a case "
            f"again, delete its folder in {out / CHECKOUT}"
        )


if __name__ == "__main__":
    sys.exit(main())
