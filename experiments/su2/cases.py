"""The flows that both solvers are given, and what is measured in them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wepinns import Problem

GAMMA = 1.4
"""The free stream has this density and a pressure of 1, so its speed is its Mach number."""

Pressure = Callable[[np.ndarray], np.ndarray]
"""At some points of the fluid."""


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    mach: float
    degrees: float = 0.0

    @property
    def is_blunt(self) -> bool:
        """Whether a bow shock stands before the body."""
        return self.mach > 1


def cylinder(mach: float) -> Case:
    """The upper front quarter, of radius 1."""
    turn, stream = np.linspace(0, 2 * np.pi, 2048, endpoint=False), _stream(mach, 0)
    problem = Problem(
        law={"name": "euler", "gamma": GAMMA},
        domain={"x": [-3.2, 0], "y": [0, 4.6]},
        bodies={"cylinder": {"polygon": np.c_[np.cos(turn), np.sin(turn)].round(12).tolist()}},
        initial=stream,
        boundary={"x_min": stream, "x_max": "outflow", "y_min": "wall", "y_max": "outflow"},
    )
    return Case(f"cylinder, Mach {mach:g}", problem, mach)


def aerofoil(mach: float = 0.8, degrees: float = 1.25) -> Case:
    """NACA 0012 of chord 1, with a sharp trailing edge."""
    turn, stream = np.linspace(0, 2 * np.pi, 512, endpoint=False), _stream(mach, degrees)
    x = (1 + np.cos(turn)) / 2
    half = 0.6 * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    problem = Problem(
        law={"name": "euler", "gamma": GAMMA},
        domain={"x": [-50, 50], "y": [-50, 50]},
        bodies={"wing": {"polygon": np.c_[x, np.copysign(half, np.pi - turn)].tolist()}},
        initial=stream,
        boundary=stream,
    )
    return Case(f"NACA 0012, Mach {mach:g}", problem, mach, degrees)


def measured(case: Case, pressure: Pressure) -> dict[str, float]:
    """The forces are coefficients on a length of 1, of the wetted outline alone."""
    assert case.problem.fluid
    ends = case.problem.fluid.wetted(0)
    excess = pressure(ends.mean(1)) - 1
    force = -1j * excess @ ((ends[:, 1] - ends[:, 0]) @ [1, 1j])
    force *= np.exp(-1j * np.radians(case.degrees)) / (GAMMA * case.mach**2 / 2)
    if not case.is_blunt:
        return {"drag": force.real, "lift": force.imag}
    x = np.linspace(-3, -1 - 1e-9, 8001)
    on_axis = pressure(np.c_[x, np.zeros_like(x)])
    behind = (2 * GAMMA * case.mach**2 - GAMMA + 1) / (GAMMA + 1)
    shock = x[np.argmax(on_axis > (1 + behind) / 2)]
    return {"stagnation pressure": on_axis[-1], "stand-off": -1 - shock, "drag": force.real}


def pitot_pressure(mach: float) -> float:
    """Rayleigh's formula."""
    behind = (2 * GAMMA * mach**2 - GAMMA + 1) / (GAMMA + 1)
    return float(((GAMMA + 1) * mach**2 / 2) ** GAMMA / behind) ** (1 / (GAMMA - 1))


def _stream(mach: float, degrees: float) -> dict[str, Any]:
    velocity = complex(mach * np.exp(1j * np.radians(degrees)))
    return {"rho": GAMMA, "u": velocity.real, "v": velocity.imag, "p": 1}
