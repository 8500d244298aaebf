"""Flow round bodies and steady flow at default settings, each by the measure that suits it."""

import sys
from functools import partial

import numpy as np

import wepinns
from experiments import exact
from experiments.benchmark import Benchmark, Case, Figures, against, by_reference
from experiments.su2 import cases


def _bow_shock(solution: wepinns.Solution) -> Figures:
    mach = solution.parameters["mach"]
    found = cases.measured(cases.Case("", solution.problem, mach), lambda x: solution(*x.T)["p"])
    error = found["stagnation pressure"] / cases.pitot_pressure(mach) - 1
    return {"error of the stagnation pressure": error, "stand-off": found["stand-off"]}


def _aerofoil(solution: wepinns.Solution) -> Figures:
    surface, forces = solution.surface("wing").to_dataframe(), solution.metrics["forces"]["wing"]
    upper = surface.query("y > 0 and 0.2 < x < 0.9").sort_values("x")
    shock = upper.x.iloc[np.gradient(upper.cp, upper.x).argmax()]
    return {"lift": forces["lift"], "drag": forces["drag"], "upper shock": shock}


_MACH_8 = {"parameters": {"mach": 8}}
_WHOLE = {"domain": {"y": [-4.6, 4.6]}, "boundary": {"y_min": "outflow"}}

BENCHMARK = Benchmark(
    "bodies",
    "Errors are relative L1, over the fluid. The seconds are of training.",
    {
        "wedge": Case("wedge", partial(against, exact.wedge)),
        "reflection": Case("shock_reflection", partial(against, exact.reflection)),
        "cylinder": Case("cylinder", _bow_shock),
        "cylinder_8": Case("cylinder", _bow_shock, _MACH_8),
        "whole_cylinder": Case("cylinder", _bow_shock, _WHOLE),
        "whole_cylinder_8": Case("cylinder", _bow_shock, _WHOLE | _MACH_8),
        "family": Case("cylinder_family", by_reference),
        "aerofoil": Case("naca0012", _aerofoil),
        "step": Case("forward_step", by_reference),
    },
)

if __name__ == "__main__":
    sys.exit(BENCHMARK.main())
