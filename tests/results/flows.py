"""Problems with bodies, and answers to them that are known without a solver."""

import math

import numpy as np
import torch
from scipy.optimize import brentq

from wepinns import Problem

GAMMA = 1.4
GAS = {"name": "euler", "gamma": GAMMA}
RAMP = math.radians(10)
_TURNS = np.linspace(0, 2 * math.pi, 400, endpoint=False)
CIRCLE = np.stack([np.cos(_TURNS), np.sin(_TURNS)], 1)


def air(mach, angle=0.0):
    """Its speed of sound is 1."""
    return {"rho": GAMMA, "u": mach * math.cos(angle), "v": mach * math.sin(angle), "p": 1}


def immersed(polygon, stream, law=GAS, reach=5, **fields):
    sides = {"x_min": stream} | dict.fromkeys(["x_max", "y_min", "y_max"], "outflow")
    given = {"domain": {"x": [-reach, reach], "y": [-reach, reach]}, "boundary": sides}
    given["bodies"] = {"body": {"polygon": np.asarray(polygon).tolist()}}
    return Problem(law=law, initial=stream, **given | fields)


def wedge(stream=None, law=GAS, **fields):
    stream = stream or air(2)
    given = {
        "domain": {"x": [0, 1.5], "y": [0, 1]},
        "bodies": {"ramp": {"polygon": [[0.5, 0], [1.5, 0], [1.5, math.tan(RAMP)]]}},
        "boundary": {"x_min": stream, "x_max": "outflow", "y_min": "wall", "y_max": "outflow"},
    }
    return Problem(law=law, initial=stream, **given | fields)


def oblique_shock(mach, turn):
    """Its angle, and the state behind it."""

    def compression(angle):
        return (GAMMA + 1) / (GAMMA - 1 + 2 / (mach * math.sin(angle)) ** 2)

    angle = brentq(
        lambda a: math.tan(a) - math.tan(a - turn) * compression(a), math.asin(1 / mach) + 1e-3, 1.1
    )
    speed = mach * math.cos(angle) / math.cos(angle - turn)
    p = 1 + 2 * GAMMA / (GAMMA + 1) * ((mach * math.sin(angle)) ** 2 - 1)
    return angle, [GAMMA * compression(angle), speed * math.cos(turn), speed * math.sin(turn), p]


def exact_wedge(x, t):
    angle, behind = oblique_shock(2, RAMP)
    is_behind = x[..., 1:] < math.tan(angle) * (x[..., :1] - 0.5)
    return x.new_tensor(behind).where(is_behind, x.new_tensor([GAMMA, 2, 0, 1]))


def potential(speed, angle=0.0, circulation=0.0):
    """Slow air round the unit circle. The circulation is clockwise."""

    def answer(x, t):
        z, turn = torch.view_as_complex(x.contiguous()), complex(math.cos(angle), math.sin(angle))
        w = speed * (1 / turn - turn / z**2) + 1j * circulation / (2 * math.pi * z)
        p = 1 + GAMMA * (speed**2 - w.abs() ** 2) / 2
        return torch.stack([GAMMA * p ** (1 / GAMMA), w.real, -w.imag, p], -1)

    return answer


def newtonian(mach, share=1.0):
    """Shocked gas along the unit circle, which stops at a `share` of the pitot pressure.

    Behind the body it is a still vacuum.
    """
    shocked = (2 * GAMMA * mach**2 - GAMMA + 1) / (GAMMA + 1)
    pitot = shocked * ((GAMMA + 1) * mach**2 / 2 / shocked) ** (GAMMA / (GAMMA - 1))
    hottest = 1 + (GAMMA - 1) / 2 * mach**2

    def answer(x, t):
        cos, sin = (x / x.norm(dim=-1, keepdim=True)).unbind(-1)
        p = 1 + (share * pitot - 1) * cos**2
        heat = hottest * (p / (share * pitot)) ** (1 - 1 / GAMMA)
        speed = (2 / (GAMMA - 1) * (hottest - heat)).relu().sqrt() * sin.sign()
        state = torch.stack([GAMMA * p / heat, speed * sin, -speed * cos, p], -1)
        return state.where(x[..., :1] < 0, x.new_tensor([1e-6, 0, 0, 1e-6]))

    return answer


def with_cone(answer, inside):
    """A constant state in a cone of 30° that touches the unit circle."""

    def changed(x, t):
        is_inside = (x[..., 1].abs() < (x[..., 0] + 2) / 3**0.5) & (x[..., 0] < -0.5)
        return x.new_tensor(inside).where(is_inside[..., None], answer(x, t))

    return changed


def constant(state):
    return lambda x, t: x.new_tensor(state).expand(*x.shape[:-1], -1)
