"""Short, real trainings on the further equations, against their known solutions."""

import numpy as np
import pytest

import wepinns

QUICK = {"report": False, "reference.cells": 20}
BOX = {"x": [0, 1], "t": [0, 0.1]}
X = np.linspace(0, 1, 101)


def test_heat_decays_between_two_held_sides():
    problem = wepinns.Problem(
        parameters={"k": 0.5},
        law={"name": "system", "variables": ["T"], "flux": {"T": 0}},
        diffusion="k",
        domain=BOX,
        initial={"T": "x + sin(pi*x)"},
        boundary={"T": "x"},
    )
    exact = X + np.exp(-0.05 * np.pi**2) * np.sin(np.pi * X)
    assert wepinns.solve(problem, steps=100, **QUICK)(X, 0.1)["T"] == pytest.approx(exact, abs=3e-3)


def test_a_lake_stays_at_rest_round_an_island_and_loads_so():
    bed = "1.5*exp(-40*(x - 0.5)^2) + 0.3*(x > 0.8)"
    problem = wepinns.Problem(
        law={"name": "shallow_water", "bed": bed, "manning": 0.02},
        domain=BOX,
        initial={"h": f"max(0, 1 - ({bed}))", "u": 0},
    )
    solution = wepinns.solve(problem, steps=20, **QUICK)
    assert solution(X, 0.1)["h"] == pytest.approx(solution(X, 0)["h"], abs=2e-5)
    assert abs(solution(X, 0.1)["u"]).max() < 1e-4


@pytest.mark.slow
def test_a_thin_pulse_of_a_typed_system_comes_back_from_a_wall():
    def pulse(x):
        return np.exp(-900 * (x - 0.85) ** 2)

    problem = wepinns.Problem(
        law={"name": "system", "variables": "p, u", "flux": {"p": "u", "u": "p"}, "velocity": "u"},
        domain={"x": [0, 1], "t": [0, 0.3]},
        initial=dict.fromkeys("pu", "exp(-900*(x - 0.85)^2)"),
        boundary="wall",
    )
    solution = wepinns.solve(problem, steps=180, **QUICK)
    assert solution(X, 0.3)["u"] == pytest.approx(-pulse(2 - X - 0.3), abs=0.07)
    assert "wave speeds alone" in solution.metrics["shocks_selected_by"]


@pytest.mark.slow
def test_a_narrow_source_leaves_its_total_over_the_speed():
    problem = wepinns.Problem(
        law={"name": "scalar", "flux": "2*u"},
        domain=BOX,
        initial={"u": 0},
        source="exp(-((x - 0.3)/0.002)^2)/(0.002*sqrt(pi))",
    )
    u = wepinns.solve(problem, steps=200, **QUICK)([0.2, 0.4, 0.7], 0.1)["u"]
    assert u == pytest.approx([0, 0.5, 0], abs=0.01)


@pytest.mark.slow
def test_a_system_without_an_entropy_pair_opens_a_transonic_fan():
    fluxes = {"u": "u^2/2", "v": "2*v"}
    problem = wepinns.Problem(
        law={"name": "system", "variables": list(fluxes), "flux": fluxes},
        domain={"x": [-1, 1], "t": [0, 0.4]},
        initial={"u": "sign(x)", "v": 1},
    )
    u = wepinns.solve(problem, steps=400, **QUICK)([-0.2, 0.1], 0.4)["u"]
    assert u == pytest.approx([-0.5, 0.25], abs=0.05)
