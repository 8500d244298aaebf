"""Problems as people write them: textbook laws and sides, many decades, and marching in 2D."""

import sys
from functools import partial

import torch

import wepinns
from experiments import exact
from experiments.benchmark import Benchmark, Case, Figures, against, by_reference
from wepinns.reference.choose import choose_reference


def _tunnel(solution: wepinns.Solution) -> Figures:
    on_the_way = solution.metrics["evaluation"]["errors_by_time"][1]["rho"]["l1"]
    return against(exact.reflection, solution) | {"on the way": on_the_way}


def _disk(solution: wepinns.Solution) -> Figures:
    """The worst of its report times."""
    times = solution.problem.times[1:]
    return {"u": max(against(partial(exact.slotted_disk, t=t), solution, t)["u"] for t in times)}


def _by_named_geometry(solution: wepinns.Solution) -> Figures:
    problem = _SEDOV.built()
    reference = choose_reference(problem, cells=_SEDOV.cells)
    return against(
        lambda x: {"rho": reference(torch.tensor(x)[:, None], 1.0)[:, 0].numpy()}, solution
    )


_SEDOV = Case("sedov", by_reference, cells=2400)
_TYPED_GEOMETRY = {
    "symmetry": None,
    "source": {"rho": "-2*rho*u/x", "rho_u": "-2*rho*u^2/x", "E": "-2*u*(E + p)/x"},
}

BENCHMARK = Benchmark(
    "ordinary",
    "Relative L1 errors at the end. The seconds are of training.",
    {
        "sedov": _SEDOV,
        "sedov_sources": Case("sedov", _by_named_geometry, _TYPED_GEOMETRY),
        "tunnel": Case(
            "shock_reflection", _tunnel, {"domain": {"t": [0, 3]}, "times": [0, 1, 3]}, 256
        ),
        "slotted_disk": Case("slotted_disk", _disk, cells=128),
    },
)

if __name__ == "__main__":
    sys.exit(BENCHMARK.main())
