"""Flow round bodies and steady flow at default settings, each by the measure that suits it."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wepinns
from experiments.su2.cases import Case, measured, pitot_pressure
from wepinns.console import console, exit_status
from wepinns.errors import InputError, unknown
from wepinns.launch.catalogue import Catalogue
from wepinns.problems.problem import Problem
from wepinns.reports.table import Table

Figures = dict[str, float]

_POINTS = 509
_CAPTION = "Errors of the density are relative L1, over the fluid. The seconds are of training."


def _against(exact: Callable[..., np.ndarray], solution: wepinns.Solution) -> Figures:
    x, y = solution.problem.grid(_POINTS).numpy().T
    ours = solution(x, y)["rho"]
    true = np.where(np.isnan(ours), np.nan, exact(x, y))
    return {"error": float(np.nansum(abs(ours - true)) / np.nansum(true))}


def _tan(degrees: float) -> float:
    return float(np.tan(np.radians(degrees)))


def _wedge(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """From the relations of an oblique shock, as the reflection's is."""
    return 1.4 * np.where(y < (x - 0.5) * _tan(39.3139), 1.45843, 1)


def _reflection(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    behind = np.where(y < (x - 1 / _tan(29)) * _tan(23.279), 2.6872, 1.69997)
    return np.where(y < 1 - x * _tan(29), 1, behind)


def _bow_shock(solution: wepinns.Solution) -> Figures:
    mach = solution.parameters["mach"]
    found = measured(Case("", solution.problem, mach), lambda x: solution(*x.T)["p"])
    error = found["stagnation pressure"] / pitot_pressure(mach) - 1
    return {"error of the stagnation pressure": error, "stand-off": found["stand-off"]}


def _aerofoil(solution: wepinns.Solution) -> Figures:
    surface, forces = solution.surface("wing").to_dataframe(), solution.metrics["forces"]["wing"]
    upper = surface.query("y > 0 and 0.2 < x < 0.9").sort_values("x")
    shock = upper.x.iloc[np.gradient(upper.cp, upper.x).argmax()]
    return {"lift": forces["lift"], "drag": forces["drag"], "upper shock": shock}


def _by_reference(solution: wepinns.Solution) -> Figures:
    """At the end, or the median over a family's members that were not trained on."""
    metrics = solution.metrics
    evaluation = metrics["evaluation"]
    errors = evaluation.get("errors_by_time", [metrics["errors"]])[-1]
    return {"error": errors["rho"]["l1"], "the reference's": evaluation["reference_error"]["rho"]}


_MACH_8 = {"parameters": {"mach": 8}}
_WHOLE = {"domain": {"y": [-4.6, 4.6]}, "boundary": {"y_min": "outflow"}}
CASES: dict[str, tuple[str, dict[str, Any], Callable[[wepinns.Solution], Figures]]] = {
    "wedge": ("wedge", {}, partial(_against, _wedge)),
    "reflection": ("shock_reflection", {}, partial(_against, _reflection)),
    "cylinder": ("cylinder", {}, _bow_shock),
    "cylinder_8": ("cylinder", _MACH_8, _bow_shock),
    "whole_cylinder": ("cylinder", _WHOLE, _bow_shock),
    "whole_cylinder_8": ("cylinder", _WHOLE | _MACH_8, _bow_shock),
    "family": ("cylinder_family", {}, _by_reference),
    "aerofoil": ("naca0012", {}, _aerofoil),
    "step": ("forward_step", {}, _by_reference),
}
"""Each one's built-in problem, what is changed in it, and its measure."""


def run(case: str, seed: int, root: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """A run that is there already is measured again."""
    name, changes, measure = CASES[case]
    fields = Problem.from_file(Catalogue().problem_file(name)).to_dict()
    fields.pop("time_unit", None)
    problem = Problem(**fields | {key: fields[key] | more for key, more in changes.items()})
    if (folder := root / f"{case}-{seed}").exists():
        solution = wepinns.load(folder)
    else:
        solution = wepinns.solve(problem, folder=folder, seed=seed, **settings)
    metrics = solution.metrics
    if metrics["status"] != "finished":
        raise InputError(f"{folder} is unfinished; finish it with resume={folder}")
    facts = {"steps": metrics["steps"], "seconds": metrics["train_seconds"]}
    trusted = metrics["diagnostics"]["verdict"]["trusted"]
    return {"case": case, "seed": seed, **facts, "trusted": trusted, **measure(solution)}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.bodies", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; by default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--steps", type=int, help="for a quick trial")
    parser.add_argument("--cells", type=int, help="a side, for the references")
    parser.add_argument("--out", type=Path, default=Path("outputs/bodies"))
    given = parser.parse_args(arguments)

    def command() -> bool:
        for case in set(given.cases) - CASES.keys():
            raise InputError(unknown("case", case, CASES))
        settings = {"steps": given.steps, "reference.cells": given.cells, "trainer.threads": 1}
        settings = {key: value for key, value in settings.items() if value}
        cases = given.cases or CASES
        rows = [run(case, seed, given.out, settings) for case in cases for seed in given.seeds]
        table = Table("bodies", _CAPTION, pd.DataFrame(rows))
        table.write(given.out)
        console.print(table)
        return True

    return exit_status(command)


if __name__ == "__main__":
    sys.exit(main())
