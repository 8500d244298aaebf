"""Short, real trainings that must reach a stated error."""

import pytest

import wepinns
from tests.helpers import gas, riemann

SMALL = {"network": {"depth": 3, "width": 16}, "report": False}
SMOOTH = {
    "scalar": {"law": "burgers", "initial": {"u": "0.5 + 0.25*sin(2*pi*x)"}},
    "system": {"law": "euler", "initial": gas("1 + 0.5*sin(2*pi*x)", 1, 1)},
}
FEWER_POINTS = {
    "wepinn": {"recipe.refinements": 0},
    "pinn": {"data.sampler": {"inside": 300, "start": 100}},
    "cipinn": {"data.sampler": {"inside": 100, "start": 50}, "steps": 700},
    "cvpinn": {"data.sampler": {"space": 40, "time": 16}, "model.quadrature.rule.nodes": 1},
}


def final_error(solution):
    return next(iter(solution.metrics["evaluation"]["errors_by_time"][-1].values()))["l1"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", SMOOTH)
@pytest.mark.parametrize("model", FEWER_POINTS)
def test_every_method_converges_on_a_smooth_problem(model, kind):
    domain = {"x": [0, 1], "t": [0, 0.3]}
    problem = wepinns.Problem(**SMOOTH[kind], domain=domain, boundary="periodic")
    settings = SMALL | {"steps": 250, "reference.cells": 400} | FEWER_POINTS[model]
    assert final_error(wepinns.solve(problem, model=model, **settings)) < 0.02


def test_a_short_training_solves_sods_tube():
    solution = wepinns.solve("sod", steps=500, report=False)
    assert solution.metrics["errors"]["rho"]["l1"] < 0.005
    star = solution(0.15, 0.3)  # Between two report times, and between the contact and the fan.
    assert (star["p"], star["u"]) == pytest.approx((0.30313, 0.92745), rel=0.02)


def test_a_transonic_fan_opens_in_any_units_and_far_from_the_origin():
    plain = riemann("burgers", -0.5, 1)
    far = wepinns.Problem(
        law="burgers",
        domain={"x": [1e6 - 1e-2, 1e6 + 1e-2], "t": [100, 100 + 5e-7]},
        initial=[{"where": "x < 1e6", "u": -5e3}, {"u": 1e4}],
    )
    assert final_error(wepinns.solve(far, steps=300, **SMALL)) < 0.02
    # Rounding parts two long trainings, as another seed would.
    early = [wepinns.solve(p, steps=20, optimizer="adam", **SMALL) for p in (plain, far)]
    assert final_error(early[1]) == pytest.approx(final_error(early[0]), rel=0.01)


def test_an_inflow_that_varies_in_time_is_carried_in():
    problem = wepinns.Problem(
        law={"name": "scalar", "flux": "2*u"},
        domain={"x": [0, 1], "t": [0, 1]},
        initial={"u": 1},
        boundary={"x_min": {"u": "1 + t^2"}, "x_max": "outflow"},
    )
    solution = wepinns.solve(problem, steps=250, reference={"cells": 200}, **SMALL)
    assert solution([0.2, 0.9], 0.8)["u"] == pytest.approx([1.49, 1.1225], abs=0.02)
