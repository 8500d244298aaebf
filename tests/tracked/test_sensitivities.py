"""The derivatives by a parameter, against those of exact solutions."""

import numpy as np
import pytest

import wepinns
from tests.tracked.helpers import unit
from wepinns import InputError, Problem
from wepinns.reference.gas_riemann import EulerRiemann

STEP = 1e-4
RIGHT = [0.125, 0, 0.1]


def solved(name, value, **fields):
    problem = Problem(parameters={name: value}, **fields)
    solution = wepinns.solve(problem, sensitivities=[name], report=False)
    return solution, solution.sensitivity(name)


def derivative(function, at):
    return (np.array(function(at + STEP)) - function(at - STEP)) / (2 * STEP)


def last_jump(gas):
    """The speed of its rightmost wave, by bisection."""
    low, high = -5.0, 5.0
    for _ in range(60):
        is_ahead = np.allclose(gas(np.array([(low + high) / 2])), gas(np.array([5.0])), 1e-12)
        low, high = (low, (low + high) / 2) if is_ahead else ((low + high) / 2, high)
    return low


@pytest.mark.parametrize("seed", [0, 3])
def test_sods_tube_changes_with_gamma_as_the_exact_solution_does(seed):
    by_gamma = wepinns.solve("sod", sensitivities=["gamma"], seed=seed, report=False).sensitivity(
        "gamma"
    )
    x = np.array([-0.8, -0.4, -0.2, -0.1, 0.2, 0.5, 0.9])

    def gas(gamma):
        return EulerRiemann(gamma, [1, 0, 1], RIGHT)

    def speeds(gamma):
        rho, u, p = gas(gamma)(np.array([0.5]))[0]
        return [-(gamma**0.5), u - (gamma * p / rho) ** 0.5, u, last_jump(gas(gamma))]

    exact, found = derivative(lambda gamma: gas(gamma)(x / 0.4), 1.4), by_gamma(x, 0.4)
    assert np.stack([found[name] for name in ("rho", "u", "p")], 1) == pytest.approx(
        exact, abs=1e-4
    )
    assert found["E"][0] == pytest.approx(-1 / 0.4**2, rel=1e-4)
    assert by_gamma.fronts(0.4)["x"].values == pytest.approx(
        0.4 * derivative(speeds, 1.4), abs=1e-5
    )


def test_a_reflected_shock_shifts_with_the_pressure_that_drove_it():
    initial = [{"where": "x < 0.5", "rho": 1, "u": 0, "p": "a"}, {"rho": 0.125, "u": 0, "p": 0.1}]
    _, by_a = solved("a", 1, law="euler", domain=unit(0.38), initial=initial, boundary="wall")

    def reflected(a):
        gas = EulerRiemann(1.4, [1, 0, a], RIGHT)
        behind = gas(np.array([1.5]))[0]
        echo = EulerRiemann(1.4, behind, behind * [1, -1, 1])
        return 1 - last_jump(echo) * (0.38 - 0.5 / last_jump(gas)), echo(np.array([0.0]))[0, 2]

    shift, pressure = derivative(reflected, 1)
    assert by_a.fronts(0.38)["x"][-1] == pytest.approx(shift, rel=1e-4)
    assert by_a(0.99, 0.38)["p"] == pytest.approx(pressure, rel=1e-4)


def steps(*pairs):
    return [*({"where": f"x < {x}", "u": u} for x, u in pairs), {"u": 0}]


@pytest.mark.parametrize(
    ("fields", "value", "shift"),
    [
        # Two shocks merge, and the mass then gives a(x − at/2) = 0.2a + 0.5.
        ({"domain": {"x": [0, 3], "t": [0, 1]}, "initial": steps((0.2, "a"), (0.7, 1))}, 3, 4 / 9),
        # A fan catches a shock, which is then at √(0.8at).
        (
            {"domain": {"x": [-1, 2], "t": [0, 2]}, "initial": steps((0, 0), (0.4, "a"))},
            1,
            0.4**0.5,
        ),
        # The place of a jump.
        ({"domain": unit(1), "initial": steps(("a", 1))}, 0.2, 1),
        # The inflow stops at t = a, and its fan catches the shock, at √(a(t − a)).
        (
            {
                "domain": unit(1.5),
                "initial": {"u": 0},
                "boundary": {"x_min": {"u": "where(t < a, 1, 0)"}, "x_max": "outflow"},
            },
            0.3,
            0.75,
        ),
    ],
    ids=["merging", "caught", "place", "switch"],
)
def test_a_shock_of_burgers_shifts_as_its_mass_demands(fields, value, shift):
    solution, by_a = solved("a", value, law="burgers", **fields)
    assert solution.fronts()["kind"][-1] == "shock"
    assert by_a.fronts()["x"][-1] == pytest.approx(shift, rel=1e-4)


def test_a_pulse_that_grows_from_nothing_is_carried_by_the_stream():
    initial = {"u": "1 + a*exp(-200*(x - 0.2)^2)"}
    _, by_a = solved("a", 0, law="burgers", domain=unit(0.6), initial=initial)
    x = np.linspace(0.6, 1, 41)
    assert by_a(x, 0.6)["u"] == pytest.approx(np.exp(-200 * (x - 0.8) ** 2), abs=1e-3)


@pytest.mark.slow
def test_a_shock_that_forms_is_carried_by_the_mean():
    ring = {"domain": {"x": [-1, 1], "t": [0, 0.8]}, "boundary": "periodic"}
    solution, by_a = solved("a", 0.3, law="burgers", initial={"u": "a - sin(pi*x)"}, **ring)
    assert solution.fronts()["x"].values == pytest.approx([0.24], abs=1e-5)
    assert by_a.fronts()["x"].values == pytest.approx([0.8], rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivities": ["b"]}, "unknown parameter 'b'"),
        ({"sensitivities": ["length"]}, "length sets the domain"),
        ({"sensitivities": ["a"], "steps": 5}, "need model=tracked"),
    ],
)
def test_a_sensitivity_that_cannot_be_found_is_refused(settings, message):
    fields = {"law": "burgers", "initial": steps((0.2, "a"))}
    domain = {"x": [0, "length"], "t": [0, 1]}
    with pytest.raises(InputError, match=message):
        wepinns.solve(
            Problem(parameters={"a": 1, "length": 2}, domain=domain, **fields), **settings
        )
