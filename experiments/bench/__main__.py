"""Run it on an idle computer: each measurement has a process, and the cores, to itself."""

import argparse
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from experiments.bench.summary import pictures, tables
from wepinns.console import console
from wepinns.machine import cores
from wepinns.reports.page import write_page
from wepinns.results.folder import Record

PUBLISHED = ["burgers_shock", "burgers_pulse", "burgers_sine", "bl_compound", "bl_pulse", "sod"]
CASES = [*PUBLISHED, "advect_long", "burgers_modes"]
MARCHED = ["burgers_sine", "advect_long", "burgers_modes"]
SHARES = {
    "fast": 1,
    "one window": 1,
    "bare loop": 0.25,
    "10x volumes": 0.02,
    "finite volumes": 1,
    "PyClaw": 1,
    "DeepXDE": 1,
    "paper": 0.02,
}
"""Of each method's own budget."""
_PACKAGES = {"DeepXDE": "deepxde", "PyClaw": "clawpack"}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.bench", description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES, choices=CASES)
    parser.add_argument("--methods", nargs="+", default=list(SHARES), choices=SHARES)
    parser.add_argument("--full-paper", nargs="+", default=[], choices=CASES, metavar="CASE")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every budget")
    parser.add_argument("--out", type=Path, default=Path("outputs/bench"))
    given = parser.parse_args(arguments)
    for method, package in _PACKAGES.items():
        if method in given.methods and not find_spec(package):
            parser.error(
                f"{method} is not installed: use `make bench`, or leave it out of --methods"
            )

    results: dict[str, dict[str, Record]] = {case: {} for case in given.cases}
    for case in given.cases:
        for method in (method for method in given.methods if _applies(method, case)):
            share = 1 if method == "paper" and case in given.full_paper else SHARES[method]
            results[case][method] = _measured(given.out, case, method, given.scale * share)
    shown = tables(results)
    write_page(given.out, "Benchmark", shown, pictures(results), facts={"cores": cores()})
    console.print(*shown, f"Report: {given.out / 'report.html'}")


def _applies(method: str, case: str) -> bool:
    """`one window` is the default recipe wherever that does not march."""
    if method == "one window":
        return case in MARCHED
    return case in PUBLISHED or method in ("fast", "finite volumes", "PyClaw")


def _measured(root: Path, case: str, method: str, share: float) -> Record:
    """A measurement already in `root` is kept, so that a long benchmark can be taken up again."""
    folder = root / case / f"{method.replace(' ', '_')}_{share:g}"
    path = folder / "measurement.json"
    if not path.exists():
        shutil.rmtree(folder, ignore_errors=True)
        console.print(f"Measuring {method} on {case}")
        command = ["-m", "experiments.bench.measure", method, case, str(folder), str(share)]
        start = time.perf_counter()
        subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
        whole = {"whole_seconds": time.perf_counter() - start}
        path.write_text(json.dumps(json.loads(path.read_text()) | whole))
    return dict(json.loads(path.read_text()), share=share)


if __name__ == "__main__":
    main()
