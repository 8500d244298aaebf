"""Forces and surfaces, against flows that are known exactly."""

import math

import numpy as np
import pytest

from tests.results.flows import (
    CIRCLE,
    RAMP,
    air,
    constant,
    exact_wedge,
    immersed,
    oblique_shock,
    potential,
    wedge,
)
from wepinns.results.forces import forces
from wepinns.results.outline import outlines
from wepinns.results.surface import surface

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
PRESSURE = "0.4*(E - (m^2 + n^2)/(2*rho))"
CONSERVED_GAS = {
    "name": "system",
    "variables": ["rho", "m", "n", "E"],
    "velocity": ["m", "n"],
    "positive": ["rho"],
    "flux": {
        "rho": ["m", "n"],
        "m": [f"m^2/rho + {PRESSURE}", "m*n/rho"],
        "n": ["m*n/rho", f"n^2/rho + {PRESSURE}"],
        "E": [f"(E + {PRESSURE})*m/rho", f"(E + {PRESSURE})*n/rho"],
    },
}


@pytest.mark.parametrize("typed", [False, True])
def test_a_wedge_bears_the_pressure_behind_its_shock_however_the_gas_is_written(typed):
    problem, answer = wedge(), exact_wedge
    if typed:
        law, problem = problem.law, wedge({"rho": 1.4, "m": 2.8, "n": 0, "E": 5.3}, CONSERVED_GAS)
        answer = lambda x, t: law.conserved(exact_wedge(x, t))  # noqa: E731
    p, height = oblique_shock(2, RAMP)[1][-1], math.tan(RAMP)
    cp, force = (p - 1) / 2.8, forces(problem, answer)["ramp"]
    assert force.pop("about") == pytest.approx({"x": 0.75, "y": 0})
    moment = cp * (0.25 + height**2 / 2)
    assert force == pytest.approx(
        {"x": p * height, "y": -p, "lift": -cp, "drag": cp * height, "moment": moment, "length": 1}
    )
    along = surface(problem, answer, outlines(problem)["ramp"])
    np.testing.assert_allclose(along["cp"], cp)
    np.testing.assert_allclose(along["arc_length"], np.hypot(along.x - 0.5, along.y))


@pytest.mark.parametrize(("angle", "circulation"), [(0.3, 0.2), (math.pi, -0.2)])
def test_potential_flow_has_no_drag_and_the_lift_of_kutta_and_joukowski(angle, circulation):
    problem = immersed(CIRCLE, air(0.1, angle), boundary=air(0.1, angle))
    force = forces(problem, potential(0.1, angle, circulation))["body"]
    assert math.hypot(force["x"], force["y"]) == pytest.approx(0.14 * abs(circulation), 1e-3, 1e-7)
    lift = abs(circulation) / 0.1
    expected = {"length": 2, "lift": lift, "drag": 0, "moment": -lift * abs(math.cos(angle)) / 4}
    assert {key: force[key] for key in expected} == pytest.approx(expected, 1e-3, 1e-6)


def test_a_whole_outline_goes_from_its_rear_along_its_underside():
    problem = immersed(CIRCLE, air(0.1))
    along = surface(problem, potential(0.1), outlines(problem)["body"])
    turn = along["arc_length"]
    np.testing.assert_allclose([along.x, along.y], [np.cos(turn), -np.sin(turn)], atol=1e-3)
    np.testing.assert_allclose(along["cp"], 1 - 4 * np.sin(turn) ** 2, atol=2e-3)


def test_a_pitched_aerofoil_keeps_its_chord():
    turn = np.array([[0.96, -0.28], [0.28, 0.96]])
    diamond = np.array([[0, 0], [1, 0.1], [2, 0], [1, -0.1]]) @ turn
    force = forces(immersed(diamond, air(2)), constant([1.4, 2, 0, 1]))["body"]
    assert [force["length"], *force["about"].values()] == pytest.approx([2, 0.48, -0.14])


def test_still_water_pushes_with_its_depth_and_has_no_coefficients():
    lake = {"h": "where(x < 0, 2, 1)", "u": 0, "v": 0}
    dam, domain = [[0, -6], [1, -6], [1, 6], [0, 6]], {"x": [-5, 5], "y": [-5, 5], "t": [0, 1]}
    problem = immersed(
        dam, lake, {"name": "shallow_water", "g": 10}, boundary="wall", domain=domain
    )
    force = forces(problem, lambda x, t: problem.initial(x - 1e-9))
    assert force == {"body": pytest.approx({"x": 10 * 10 * (4 - 1) / 2, "y": 0}, abs=1e-9)}
    assert outlines(problem)["body"].piece.unique().tolist() == [0, 1]


def test_a_sheared_stream_has_no_coefficients_and_a_scalar_law_no_force():
    sheared = immersed(SQUARE, air(2) | {"u": "2 + y/10"})
    assert set(forces(sheared, constant([1.4, 2, 0, 1]))["body"]) == {"x", "y"}
    assert forces(immersed(SQUARE, {"u": 1}, "burgers"), constant([1.0])) == {}
