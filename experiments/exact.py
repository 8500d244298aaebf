"""The exact answers of some built-in problems for the benchmarks, at their ends."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from wepinns.launch.catalogue import Catalogue
from wepinns.problems.problem import Problem
from wepinns.reference.gas_riemann import EulerRiemann
from wepinns.reference.scalar_riemann import ScalarRiemann

Array = NDArray[np.float64]
Fields = dict[str, Array]


def _tan(degrees: float) -> float:
    return float(np.tan(np.radians(degrees)))


def wedge(x: Array, y: Array) -> Fields:
    """From the relations of an oblique shock, as the reflection's is."""
    return {"rho": 1.4 * np.where(y < (x - 0.5) * _tan(39.3139), 1.45843, 1)}


def reflection(x: Array, y: Array) -> Fields:
    behind = np.where(y < (x - 1 / _tan(29)) * _tan(23.279), 2.6872, 1.69997)
    return {"rho": np.where(y < 1 - x * _tan(29), 1, behind)}


def slotted_disk(x: Array, y: Array, t: float) -> Fields:
    start = (x - 0.5 + 1j * (y - 0.5)) * np.exp(-2j * np.pi * t)
    is_slot = (abs(start.real) < 0.025) & (start.imag < 0.35)
    return {"u": 1.0 * ((abs(start - 0.25j) < 0.15) & ~is_slot)}


def water_tube(x: Array) -> Fields:
    """A stiffened gas is an ideal one in p + p∞."""
    rho, u, p = EulerRiemann(4.4, [1000, 0, 1.6e9], [1000, 0, 6.001e8])((x - 0.5) / 1e-4).T
    return {"rho": rho, "u": u, "p": p - 6e8}


def relativistic_tube(x: Array) -> Fields:
    """A fan, a contact and a shock into cold gas, after Martí and Müller (1994)."""
    gamma, root = 5 / 3, (2 / 3) ** 0.5
    pressures = np.geomspace(13.3333, 1, 20_001)
    densities = 10 * (pressures / 13.3333) ** (1 / gamma)
    sound = np.sqrt(gamma * pressures / (densities + 2.5 * pressures))
    speeds = np.tanh(2 / root * (np.arctanh(sound[0] / root) - np.arctanh(sound / root)))
    lorentz = (1 - speeds**2) ** -0.5
    shocked = (gamma * lorentz + 1) / (gamma - 1)
    star = int(np.argmax((gamma - 1) * shocked * (lorentz - 1) > pressures))
    mass = shocked[star] * lorentz[star]
    xi, fan = (x - 0.5) / 0.4, ((speeds - sound) / (1 - speeds * sound))[: star + 1]
    rho, u, p = (np.interp(xi, fan, row[: star + 1]) for row in (densities, speeds, pressures))
    behind = xi < mass * speeds[star] / (mass - 1)
    rho = np.where(xi < speeds[star], rho, np.where(behind, shocked[star], 1))
    return {"rho": rho, "u": u * behind, "p": np.where(behind, p, 1e-6)}


def langmuir(x: Array) -> Fields:
    """The tail's characteristics, up to a front that leaves the solute in the column."""

    def tail(x: Array) -> Array:
        return np.sqrt(3 / (2 / x - 1)).clip(min=1) - 1

    front = brentq(lambda x: 3 * x * (1 - 1 / (1 + tail(np.array(x)))) ** 2 - 0.4, 0.5, 1)
    return {"c": tail(x) * (x < front)}


def settling(x: Array) -> Fields:
    law = Problem.from_file(Catalogue().problem_file("settling")).law
    return {"u": ScalarRiemann(law, 1, 0.1)(x / 0.7)[..., 0] * (x < 1 - 0.7 * 0.9**5)}


def traffic_light(x: Array) -> Fields:
    """By Lax and Hopf, the least count of cars: the free stream's, or that since the last green."""
    speed = ((x - 1) / 0.3).clip(min=-1)
    queued = 0.08 + np.where(speed > -1, 0.3 * (1 - speed) ** 2 / 4, 1 - x)
    return {"u": np.where(0.09 * 3.3 - 0.1 * x < queued, 0.1, (1 - speed) / 2)}


def valve(x: Array) -> Fields:
    """By Allievi's relation. A wave takes 0.5 s from one end of the pipe to the other."""
    impedance = 1200 / (9.81 * 0.2)

    def leaving(t: Array) -> Array:
        """H − BQ at the valve, where Q = k√H."""
        if (t <= 0).all():
            return 0 * t + 40 - impedance * 0.05
        arriving = 80 - leaving(t - 1)
        k = impedance * 0.05 * (1 - t / 1.5).clip(0, 1) / 40**0.5
        return np.asarray(2 * (np.sqrt(k**2 / 4 + arriving) - k / 2) ** 2 - arriving)

    up, down = leaving(3.5 + x / 1200), 80 - leaving(3.5 - x / 1200)
    return {"H": (up + down) / 2, "Q": (down - up) / (2 * impedance)}
