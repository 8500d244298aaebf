"""Problems with unknowns. But for the flume's, their readings are a known solution and noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from wepinns import Problem
from wepinns.launch.catalogue import Catalogue
from wepinns.reading.files import read_problem_file
from wepinns.reference.choose import choose_reference

Array = NDArray[np.float64]
DETECTORS = np.linspace(0.1, 0.9, 5)
TRAFFIC_TIMES = np.linspace(0, 1.5, 76)
TRAFFIC = {"law": {"name": "scalar", "flux": "u*(1 - u)"}, "domain": {"x": [0, 1], "t": [0, 1.5]}}
_FLUME_GAUGES = {"G4": 19.5, "G10": 25.5, "G13": 28.5, "G20": 35.5}


@dataclass(frozen=True)
class Case:
    fields: Callable[[int], dict[str, Any]]
    """The problem, for a draw of the noise."""
    truth: dict[str, float]
    draws: int


def tube(places: Sequence[float], draw: int) -> dict[str, Any]:
    """Pressure gauges in Sod's tube. The one at x = -0.2 is in the fan."""
    fields = {
        "law": {"name": "euler", "gamma": "gamma"},
        "domain": {"x": [-1, 1], "t": [0, 0.4]},
        "initial": [
            {"where": "x < 0", "rho": 1, "u": 0, "p": "p_left"},
            {"rho": 0.125, "u": 0, "p": 0.1},
        ],
    }
    x, t = np.meshgrid(places, np.linspace(0.008, 0.4, 50), indexing="ij")
    pressure = _exact(Problem(**fields, parameters=CASES["tube"].truth), x, t)[..., 2]
    return fields | {
        "parameters": {"gamma": {"unknown": [1.1, 2.1]}, "p_left": {"unknown": [0.5, 2.5]}},
        "measurements": _noisy(draw, 0.009, x=x, t=t, p=pressure),
    }


def raissi(draw: int) -> dict[str, Any]:
    """2,000 of the 256 × 100 points on which Raissi et al. (2019) give viscous Burgers."""
    known = read_problem_file(Catalogue().problem_file("viscous_burgers"))
    x, t = np.meshgrid(np.linspace(-1, 1, 256), np.linspace(0, 0.99, 100))
    u = _exact(Problem(**known), x, t)[..., 0]
    chosen = np.random.default_rng([draw, 1]).choice(u.size, 2000, replace=False)
    x, t, u = (values.ravel()[chosen] for values in (x, t, u))
    return known | {
        "parameters": {"lambda_1": {"unknown": [0.5, 2]}, "nu": {"unknown": [0.001, 0.02]}},
        "law": {"name": "scalar", "flux": "lambda_1*u^2/2"},
        "diffusion": {"u": "nu"},
        "measurements": _noisy(draw, 0.01 * float(u.std()), x=x, t=t, u=u),
    }


def traffic_truth(places: Array) -> Array:
    """The density by time, as the back of a queue runs up the road. 1 − 2u solves Burgers."""
    flowing, queued = "0.3 + 0.1*sin(7*x)", "0.98 - 0.1*sin(5*x)^2"
    start = f"{flowing} + ({queued} - ({flowing}))*(1 + tanh(12*(x - 0.85)))/2"
    domain = {"x": [-1.5, 2.5], "t": [0, 1.5]}
    longer = Problem(law="burgers", domain=domain, initial={"u": f"1 - 2*({start})"})
    return (1 - _exact(longer, *np.meshgrid(places, TRAFFIC_TIMES))[..., 0]) / 2


def traffic(draw: int) -> dict[str, Any]:
    (x, t), u = np.meshgrid(DETECTORS, TRAFFIC_TIMES), traffic_truth(DETECTORS)
    readings = _noisy(draw, 0.01 * float(np.ptp(u)), x=x, t=t, u=u)
    return TRAFFIC | {"initial": "unknown", "boundary": "unknown", "measurements": readings}


def flume(folder: Path, draw: int) -> dict[str, Any]:
    """The CADAM gauges, of which G13, on the sill, is held out."""
    known = read_problem_file(Catalogue().problem_file("flume"))
    gauges = [
        {"file": str(folder / f"cadam_{name}.csv"), "columns": {"t": "X", "h": "Y"}, "at": {"x": x}}
        | {"name": name, "fit": name != "G13"}
        for name, x in _FLUME_GAUGES.items()
    ]
    unknown = {"parameters": {"n": {"unknown": [0.005, 0.03]}}, "measurements": gauges}
    return known | unknown | {"law": known["law"] | {"manning": "n"}}


def _exact(problem: Problem, x: Array, t: Array) -> Array:
    reference, states = choose_reference(problem), np.empty((*x.shape, len(problem.law.variables)))
    for time in np.unique(t):
        states[t == time] = reference(torch.tensor(x[t == time, None]), float(time))
    return states


def _noisy(draw: int, noise: float, x: Array, t: Array, **readings: Array) -> dict[str, Any]:
    random = np.random.default_rng(draw)
    noisy = {name: values + random.normal(0, noise, x.shape) for name, values in readings.items()}
    table = {name: values.ravel().tolist() for name, values in {"x": x, "t": t, **noisy}.items()}
    return {"name": "gauges", "table": table, "noise": noise}


_SOD = {"gamma": 1.4, "p_left": 1.0}
CASES = {
    "tube": Case(partial(tube, (-0.2, 0.2, 0.5)), _SOD, draws=20),
    "tube_without_fan": Case(partial(tube, (0.2, 0.5)), _SOD, draws=3),
    "raissi": Case(raissi, {"lambda_1": 1.0, "nu": 0.01 / np.pi}, draws=5),
    "traffic": Case(traffic, {}, draws=3),
}
