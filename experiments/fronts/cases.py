"""The benchmark's problems."""

import numpy as np

from wepinns.launch.catalogue import Catalogue
from wepinns.problems.problem import Problem
from wepinns.tracked.obstacles import obstacle
from wepinns.windows.window import Window

PUBLISHED = ["burgers_shock", "burgers_pulse", "burgers_sine", "bl_compound", "bl_pulse", "sod"]
WAVES = ["slow_shock", "polymer_flood", "water_air", "detonation", "thacker_bowl", "junction"]
WAVES += ["platoon", "lane_drop", "thin_slab"]
"""Those that the single network gets wrong, or cannot finish."""
RACED = ["sod", "closed_tube", "shu_osher"]


def built_in(name: str) -> Problem:
    return Problem.from_file(Catalogue().problem_file(name))


def gallery() -> list[Problem]:
    """The other built-in 1D problems that have no ranges."""
    names = sorted(Catalogue().groups["problem"].keys() - {*PUBLISHED, *WAVES})
    return [one for one in map(built_in, names) if one.dim == 1 and not one.ranges]


def is_tracked(problem: Problem) -> bool:
    return problem.dim == 1 and not (problem.ranges or obstacle(Window(problem)))


def riemann(seed: int) -> Problem:
    """Of Burgers, Buckley-Leverett, shallow water or a gas, in turn, with no vacuum.

    Each depth, density and pressure lies within 1e±3, and each speed within twice that of sound.
    """
    random = np.random.default_rng(seed)
    law: dict[str, object] = {
        "name": ("burgers", "buckley_leverett", "shallow_water", "euler")[seed % 4]
    }
    if seed % 4 == 0:
        states = {"u": random.uniform(-2, 2, 2)}
    elif seed % 4 == 1:
        law["a"], states = (
            10 ** random.uniform(-1, 1),
            {"u": random.uniform(-0.2, 1.2, 2).clip(0, 1)},
        )
    else:
        gamma, (amount, p) = random.uniform(1.1, 2), 10 ** random.uniform(-3, 3, (2, 2))
        if seed % 4 == 2:
            gamma, states, sound = 2, {"h": amount}, np.sqrt(9.81 * amount)
        else:
            law["gamma"], states, sound = (
                gamma,
                {"rho": amount, "p": p},
                np.sqrt(gamma * p / amount),
            )
        while np.diff(u := random.uniform(-2, 2, 2) * sound) > 1.6 * sound.sum() / (gamma - 1):
            continue
        states["u"] = u
    left, right = ({name: float(pair[k]) for name, pair in states.items()} for k in (0, 1))

    def until(end: float) -> Problem:
        initial = [{"where": "x < 0", **left}, right]
        return Problem(
            name=f"riemann_{seed}", law=law, domain={"x": [-1, 1], "t": [0, end]}, initial=initial
        )

    return until(0.8 / _fastest(until(1)))


def tube(seed: int) -> Problem:
    """Three gases at rest between walls, for as long as sound takes to cross."""
    random = np.random.default_rng(seed)
    cuts, (rho, p) = np.sort(random.uniform(0.1, 0.9, 2)), 10 ** random.uniform(-1, 0, (2, 3))
    initial: list[dict[str, object]] = [
        {"rho": a, "u": 0, "p": b} for a, b in zip(rho.tolist(), p.tolist(), strict=True)
    ]
    for region, cut in zip(initial, cuts, strict=False):
        region["where"] = f"x < {cut}"
    domain = {"x": [0, 1], "t": [0, float(1 / np.sqrt(1.4 * p / rho).max())]}
    return Problem(
        name=f"tube_{seed}", law="euler", domain=domain, initial=initial, boundary="wall"
    )


def scaled() -> list[Problem]:
    """A signal that goes on for longer, and a ring of sine waves that breaks in more places."""
    signal, sine = (
        built_in(name).to_dict() | {"times": None} for name in ("signal", "burgers_sine")
    )
    longer = [
        signal | {"name": f"signal_{k}", "domain": {"x": [0, 1], "t": [0, 4 * k]}} for k in (1, 10)
    ]
    wider = [
        sine | {"name": f"sine_{k}", "domain": {"x": [-1, 2 * k - 1], "t": [0, 1]}} for k in (1, 10)
    ]
    return [Problem(**fields) for fields in longer + wider]


def _fastest(problem: Problem) -> float:
    states = problem.data_states
    between = states[0].lerp(states[-1], problem.grid(21) / 2 + 0.5)
    return float(problem.law.all_speeds(between, 0).abs().max()) + 0.01
