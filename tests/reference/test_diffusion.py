import math

import pytest
import torch

from tests.helpers import riemann, tensor
from tests.reference.solving import distance, errors, on_unit_box, order, scalar, solved
from wepinns import Problem
from wepinns.reference.choose import choose_reference

HEAT_DOMINATED = {
    "law": "burgers",
    "end": 0.1,
    "diffusion": {"u": 1},
    "initial": {"u": "2*pi*sin(pi*x)/(2 + cos(pi*x))"},
    "boundary": {"u": 0},
}


def heat_dominated(x):
    decay = math.exp(-(math.pi**2) * 0.1)
    return 2 * math.pi * decay * torch.sin(math.pi * x) / (2 + decay * torch.cos(math.pi * x))


def test_burgers_with_strong_diffusion_converges_at_second_order():
    assert order(on_unit_box(**HEAT_DOMINATED), heat_dominated, 24) > 1.8


@pytest.mark.parametrize(
    ("axes", "boundary", "wave"),
    [
        ("x", "periodic", "sin(2*pi*x + 1)"),
        ("x", "outflow", "cos(2*pi*x)"),
        ("xy", "periodic", "sin(2*pi*x + 1)*cos(2*pi*y)"),
        ("xy", {"u": 0}, "sin(2*pi*x)*sin(2*pi*y)"),
        ("x", {"u": "exp(-4*pi^2*t)*sin(2*pi*x + 1)"}, "sin(2*pi*x + 1)"),
    ],
)
def test_a_mode_of_the_heat_equation_decays_at_second_order(axes, boundary, wave):
    problem = on_unit_box(
        scalar(0), 0.02, axes, diffusion=1, initial={"u": wave}, boundary=boundary
    )
    decay = math.exp(-4 * math.pi**2 * 0.02 * len(axes))
    assert order(problem, lambda x: decay * problem.initial(x), 16) > 1.8


def test_a_jump_smooths_out_without_ringing():
    x, u = solved(riemann(scalar(0), 1, 0, end=0.01, diffusion=1), 200)
    assert u.diff(dim=0).max() < 1e-9
    assert distance(u, torch.erfc(x / 0.2) / 2) < 1e-4


def test_diffusion_that_vanishes_spreads_as_barenblatt_found():
    fields = {"diffusion": "2*u", "initial": {"u": "max(0, 1 - x^2/12)"}}
    problem = Problem(law=scalar(0), domain={"x": [-10, 10], "t": [1, 8]}, **fields)
    coarse, fine = errors(problem, lambda x: (1 - x**2 / 48).clamp(min=0) / 2, 25, 100)
    assert fine < min(coarse / 4, 2e-3)


def test_a_wall_holds_the_normal_velocity_and_lets_nothing_else_diffuse():
    law = {"name": "system", "variables": ["p", "u"], "flux": {"p": 0, "u": 0}, "velocity": ["u"]}
    initial = {"p": "cos(pi*x)", "u": "sin(pi*x)"}
    problem = on_unit_box(law, 0.1, diffusion=[1, 1], initial=initial, boundary="wall")
    assert errors(problem, lambda x: problem.initial(x) * math.exp(-0.987), 32)[0] < 2e-3


def test_a_side_holds_only_the_variables_that_it_gives():
    law = {"name": "system", "variables": ["a", "b"], "flux": {"a": 0, "b": 0}}
    initial = {"a": "sin(pi*x)", "b": "cos(pi*x)"}
    problem = on_unit_box(law, 0.1, diffusion=[1, 1], initial=initial, boundary={"a": 0})
    assert errors(problem, lambda x: problem.initial(x) * math.exp(-0.987), 32)[0] < 2e-3


def test_cole_and_hopf_are_offered_by_the_data_and_are_exact():
    problem = on_unit_box(**HEAT_DOMINATED | {"law": scalar("0.5*u^2")})
    x = problem.grid(50)
    assert distance(choose_reference(problem)(x, 0.1), heat_dominated(x)) < 1e-8


def test_the_viscous_shock_is_as_steep_as_basdevant_found():
    fields = {"diffusion": "0.01/pi", "initial": {"u": "-sin(pi*x)"}, "boundary": {"u": 0}}
    problem = Problem(law="burgers", domain={"x": [-1, 1], "t": [0, 0.99]}, **fields)
    u = choose_reference(problem)(tensor([[1e-6]]), 1.6037 / math.pi)
    assert float(u) / 1e-6 == pytest.approx(-152.00516, rel=1e-6)


def test_cole_and_hopf_agree_with_finite_volumes_on_a_ring_that_drifts():
    initial = {"u": "1 + sin(2*pi*x)"}
    problem = on_unit_box("burgers", 0.2, diffusion=0.05, initial=initial, boundary="periodic")
    reference = choose_reference(problem)
    assert "Cole" in reference.name
    assert errors(problem, lambda x: reference(x, 0.2), 64)[0] < 2e-3


@pytest.mark.parametrize(
    "change",
    [
        {"boundary": {"u": "t"}},
        {"boundary": "outflow"},
        {"diffusion": "1 + u"},
        {"source": "-u"},
        {"law": scalar("u^2")},
    ],
)
def test_cole_and_hopf_are_not_offered_to_other_problems(change):
    assert "MUSCL" in choose_reference(on_unit_box(**HEAT_DOMINATED | change), cells=8).name
