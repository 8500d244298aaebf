"""Solve each case with SU2 and with the reference, one at a time, and compare them."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import torch

from experiments.su2 import peer
from experiments.su2.cases import Case, Pressure, aerofoil, cylinder, measured, pitot_pressure
from wepinns.console import exit_status
from wepinns.errors import InputError, WepinnsError
from wepinns.reference.choose import choose_reference

Row = dict[str, str | float]


def main() -> bool:
    parser = argparse.ArgumentParser("python -m experiments.su2")
    parser.add_argument("program", type=Path, help="the path of SU2_CFD")
    parser.add_argument("--mach", type=float, nargs="*", default=[3, 8], help="of the cylinder")
    parser.add_argument("--cells", type=int, help="a side, for the reference")
    parser.add_argument("--su2-cells", type=int, default=48, help="from the cylinder outwards")
    parser.add_argument("--no-aerofoil", action="store_true")
    parser.add_argument("--out", type=Path, default=Path("outputs", "su2"))
    given = parser.parse_args()
    if not (given.program.is_file() and os.access(given.program, os.X_OK)):
        raise InputError(f"{given.program} is not a program. SU2_CFD is in conda-forge's su2")
    if min(given.mach, default=2) < 2:
        raise InputError("below Mach 2, the bow shock does not fit the domain")
    torch.set_num_threads(1)
    given.out.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = []
    for case in [*map(cylinder, given.mach), *([] if given.no_aerofoil else [aerofoil()])]:
        found = list(_compared(case, given.program, given.su2_cells, given.cells))
        table = pd.DataFrame(found).to_string(index=False, na_rep="", float_format="{:.5g}".format)
        print(case.name, table, "", sep="\n", flush=True)
        rows += [{"case": case.name} | row for row in found]
        pd.DataFrame(rows).to_csv(given.out / "su2.csv", index=False)
    return True


def _compared(case: Case, program: Path, su2_cells: int, cells: int | None) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        os.environ["WEPINNS_CACHE"] = folder  # A stored reference would take no time.
        yield _timed(case, partial(peer.solve, program, case, su2_cells, Path(folder)))
        yield _timed(case, partial(_reference, case, cells))
    if case.is_blunt:
        yield {"solver": "Rayleigh's formula", "stagnation pressure": pitot_pressure(case.mach)}


def _timed(case: Case, solve: Callable[[], tuple[str, Pressure]]) -> Row:
    """The seconds include the meshing, and a child process."""
    began = sum(os.times()[:4])
    name, pressure = solve()
    return {"solver": name, "CPU seconds": sum(os.times()[:4]) - began, **measured(case, pressure)}


def _reference(case: Case, cells: int | None) -> tuple[str, Pressure]:
    reference = choose_reference(case.problem, cells=cells)
    if reference.failure:
        raise WepinnsError(f"{case.name}: {reference.failure}")
    return reference.name, lambda x: reference.solver(torch.tensor(x), 0)[:, -1].numpy()


if __name__ == "__main__":
    sys.exit(exit_status(main))
