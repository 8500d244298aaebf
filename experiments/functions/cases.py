"""Each case as a problem, as a scheme of the rival's, and with the true function that scores it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from experiments.functions.scheme import Array, Curve, Scheme
from wepinns.errors import InputError

_FINE = 1600
"""Cells on which the readings are made."""
_DEPTH, _G = 0.3, 9.81


@dataclass(frozen=True)
class Case:
    fields: dict[str, Any]
    """The problem, without its measurements."""
    scheme: Scheme
    truth: Curve
    scored: Array
    """The arguments at which the fit is compared with the truth."""
    gauges: dict[str, Array]
    """The places and times of the readings, in the scheme's order."""
    variable: str
    noise: float | None
    measured: Array | None = None

    @property
    def name(self) -> str:
        return str(next(iter(self.fields["functions"])))

    def readings(self, draws: Sequence[int]) -> list[Array]:
        if self.measured is not None:
            return [self.measured for _ in draws]
        clean, noise = self.scheme.readings(self.truth, _FINE), self.noise or 0
        return [np.random.default_rng(draw).normal(clean, noise) for draw in draws]

    def problem(self, readings: Array) -> dict[str, Any]:
        columns = self.gauges | {self.variable: readings}
        entry: dict[str, Any] = {"table": {key: row.tolist() for key, row in columns.items()}}
        return self.fields | {
            "measurements": [entry | ({"noise": self.noise} if self.noise else {})]
        }


def _gauges(places: Array, times: Array) -> dict[str, Array]:
    return {"x": np.repeat(places, len(times)), "t": np.tile(times, len(places))}


def diagram() -> Case:
    """How fast cars go at each density, from three detectors and the count of those that enter."""
    places, times, inflow = np.array([0.25, 0.55, 0.85]), np.arange(1, 61) / 60, 0.15931
    fields = {
        "functions": {"speed": {"over": [0, 1], "unknown": [0, 2]}},
        "law": {"name": "scalar", "flux": "u*speed(u)"},
        "domain": {"x": [0, 1], "t": [0, 1]},
        "initial": {"u": "0.15 + 0.7*exp(-((x - 0.4)/0.17)^4)"},
        "boundary": {"x_min": {"flux": {"u": inflow}}, "x_max": "outflow"},
    }
    scheme = Scheme(
        span=(0, 1),
        speed=1.3,
        start=lambda x: 0.15 + 0.7 * np.exp(-(((x - 0.4) / 0.17) ** 4))[None],
        flux=lambda k, u, x: u * k(u[..., 0, :])[..., None, :],
        entering=lambda k, u, t: inflow + 0 * u,
        places=places,
        times=times,
    )
    scored, gauges = np.linspace(0.15, 0.85, 141), _gauges(places, times)
    return Case(
        fields, scheme, lambda u: 1.2 * (1 - u) ** 2 * (1 + 1.5 * u), scored, gauges, "u", 0.01
    )


def isotherm() -> Case:
    """How much a column adsorbs, from its outlet. The scheme marches in x, so inverts nothing."""
    times = np.arange(1, 261) / 40
    fields = {
        "functions": {"ratio": {"over": [0, 1], "unknown": [0, 6]}},
        "law": {
            "name": "system",
            "variables": ["c"],
            "conserved": {"total": "c + c*ratio(c)"},
            "flux": {"total": "c"},
        },
        "domain": {"x": [0, 1], "t": [0, 6.5]},
        "initial": {"c": 0},
        "boundary": {"x_min": {"c": "where(t < 2, 1, 0)"}, "x_max": "outflow"},
    }
    scheme = Scheme(
        span=(0, 8),
        speed=4.5,
        start=lambda t: np.where(t < 2, 1.0, 0.0)[None],
        flux=lambda k, c, t: c * (1 + k(c[..., 0, :])[..., None, :]),
        entering=lambda k, c, x: 0 * c,
        places=times,
        times=np.ones(1),
    )
    scored, gauges = np.linspace(0, 1, 201), _gauges(np.ones(1), times)
    return Case(fields, scheme, lambda c: 3 / (1 + c), scored, gauges, "c", 0.01)


def core_flood() -> Case:
    """The share of water in the flow through a core, from three probes that a front passes."""
    places, times = np.array([0.15, 0.4, 0.8]), np.arange(1, 61) / 50
    fields = {
        "functions": {"k": {"over": [0, 1], "unknown": [0, 2]}},
        "law": {"name": "scalar", "flux": "u*k(u)"},
        "domain": {"x": [0, 1], "t": [0, 1.2]},
        "initial": {"u": 0},
        "boundary": {"x_min": {"u": 1}, "x_max": "outflow"},
    }
    scheme = Scheme(
        span=(0, 1),
        speed=2.5,
        start=lambda x: 0 * x[None],
        flux=lambda k, u, x: u * k(u[..., 0, :])[..., None, :],
        entering=lambda k, u, t: k(1 + 0 * u[..., 0, :])[..., None, :],
        places=places,
        times=times,
    )

    def truth(u: Array) -> Array:
        return abs(u) ** 1.5 / (abs(u) ** 2.5 + 0.4 * (1 - u) ** 2)

    scored, gauges = np.linspace(0.66, 0.9, 49), _gauges(places, times)
    return Case(fields, scheme, truth, scored, gauges, "u", 0.005)


def _tank(span: list[float], end: float, **more: Any) -> dict[str, Any]:
    return {
        "functions": {"ground": {"over": span, "unknown": [0, 0.25], "guess": 0}},
        "define": {"surface": "h + ground(x)"},
        "law": {"name": "shallow_water", "g": _G, "bed": "ground(x)"},
        "domain": {"x": span, "t": [0, end]},
    } | more


def _water(
    span: tuple[float, float], side: Callable[[float], float] | None, drag: float, **more: Any
) -> Scheme:
    """In the surface and the velocity, whose smooth waves need no source for the bed."""

    def flux(k: Curve, state: Array, x: Array) -> Array:
        surface, u = state[..., 0, :], state[..., 1, :]
        return np.stack([(surface - k(x)) * u, u**2 / 2 + _G * surface], -2)

    def ghosts(state: Array, t: float) -> tuple[Array, Array]:
        left, right = state[..., 1::-1], state[..., :-3:-1]
        mirror = np.array([[1], [-1]])
        given = -mirror * left + [[2 * side(t)], [0]] if side else mirror * left
        return given, mirror * right

    return Scheme(span, 1.8, flux=flux, ghosts=ghosts, decay=np.array([[0], [drag]]), **more)


def hill() -> Case:
    """A hump of water runs to and fro in a tank, past three gauges."""
    places, times = np.array([1, 3.5, 6]), np.arange(1, 141) / 20
    start = {"h": "0.3 + 0.01*exp(-(x/0.6)^2) - ground(x)", "u": 0}

    def hump(x: Array) -> Array:
        return np.stack([_DEPTH + 0.01 * np.exp(-((x / 0.6) ** 2)), 0 * x])

    return Case(
        _tank([0, 8], 7, initial=start, boundary="wall"),
        _water((0, 8), None, 0, start=hump, places=places, times=times),
        lambda x: 0.2 * np.exp(-(((x - 3) / 0.6) ** 2)),
        np.linspace(0, 8, 201),
        _gauges(places, times),
        "surface",
        5e-5,
    )


def hamburg(folder: Path) -> Case:
    """The wave flume of Angel, Behrens, Götschel, Hollm, Ruprecht and Seifried (2024).

    Its first gauge drives the side. It is scored as they score it, at Chebyshev points.
    """
    try:
        read, bed = (pd.read_csv(folder / f"hamburg_{name}.csv") for name in ("gauges", "bed"))
    except OSError as error:
        raise InputError(f"cannot read {error.filename}; see docs/method/inverse.md") from None
    places, times, driven = np.array([3.5, 5.5, 7.5]), read.t.to_numpy(), read.G1.to_numpy()
    side = {"table": {"t": times.tolist(), "surface": driven.tolist()}}
    more = {"initial": {"h": "0.3 - ground(x)", "u": 0}, "source": {"hu": "-0.2*h*u"}}
    return Case(
        _tank([1.5, 15], 10, boundary={"x_min": side, "x_max": "wall"}, **more),
        _water(
            (1.5, 15),
            lambda t: float(np.interp(t, times, driven)),
            0.2,
            start=lambda x: np.stack([_DEPTH + 0 * x, 0 * x]),
            places=places,
            times=times,
        ),
        PchipInterpolator(bed.x, bed.bed),
        8.25 - 6.75 * np.cos(np.pi * (np.arange(67) + 0.5) / 68),
        _gauges(places, times),
        "surface",
        None,
        read[["G2", "G3", "G4"]].to_numpy().T.ravel(),
    )


MADE = {"diagram": diagram, "isotherm": isotherm, "hill": hill, "core_flood": core_flood}
"""The cases whose readings are computed, with fresh noise for each draw."""
