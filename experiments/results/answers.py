"""The 2D problems whose right answers are known better than finite volumes know them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import wepinns
from experiments import exact
from experiments.su2 import cases
from wepinns.results.scoring import POINTS

Measures = Iterator[tuple[str, float, str]]
"""What is measured, its value, and what it should be."""


def against(answer: Callable[..., exact.Fields], solution: wepinns.Solution) -> Measures:
    """Over the fluid, at the end."""
    problem = solution.problem
    x = [*problem.grid(POINTS[problem.dim]).numpy().T, *[problem.end][problem.is_steady :]]
    for name, true in answer(*x).items():
        ours = solution(*x)[name]
        error = np.nansum(abs(ours - true)) / np.nansum(abs(true) + 0 * ours)
        yield f"relative L1 error of {name}", float(error), "0, by its exact solution"


def _bow_shock(solution: wepinns.Solution) -> Measures:
    mach = solution.parameters["mach"]
    found = cases.measured(cases.Case("", solution.problem, mach), lambda x: solution(*x.T)["p"])
    right = f"{cases.pitot_pressure(mach):.4g}, by Rayleigh's formula"
    yield "stagnation pressure", found["stagnation pressure"], right
    yield "stand-off", found["stand-off"], "0.696, by SU2"


def _aerofoil(solution: wepinns.Solution) -> Measures:
    surface, forces = solution.surface("wing").to_dataframe(), solution.metrics["forces"]["wing"]
    upper = surface.query("y > 0 and 0.2 < x < 0.9").sort_values("x")
    yield "lift", forces["lift"], "0.351, by SU2"
    yield "drag", forces["drag"], "0.0224, by SU2"
    yield "upper shock", upper.x.iloc[np.gradient(upper.cp, upper.x).argmax()], "0.64, by SU2"


MEASURES: dict[str, Callable[[wepinns.Solution], Measures]] = {
    "slotted_disk": partial(against, exact.slotted_disk),
    "wedge": partial(against, exact.wedge),
    "shock_reflection": partial(against, exact.reflection),
    "cylinder": _bow_shock,
    "naca0012": _aerofoil,
}
