import math

import pytest
import torch

from tests.helpers import riemann
from tests.reference.solving import errors, on_unit_box, order, scalar, solved


def test_traffic_meets_a_speed_limit_as_vanishing_viscosity_says():
    problem = riemann(scalar("where(x < 0, 1, 2)*u*(1 - u)"), 0.7, 0.6, end=0.9)

    def exact(x):
        xi = x / 0.9
        return torch.where(
            xi < 0, ((1 - xi) / 2).clamp(max=0.7), 0.146447 + 0.453553 * (xi > 0.507107)
        )

    coarse, fine = errors(problem, exact, 51, 151)
    assert fine < min(coarse / 2.2, 0.01)


def test_a_flux_that_varies_in_space_and_time_keeps_the_second_order():
    problem = on_unit_box(
        scalar("2*t*x*u"),
        0.7,
        initial={"u": "x^2"},
        boundary={"x_min": {"u": 0}, "x_max": "outflow"},
    )
    assert order(problem, lambda x: x**2 * math.exp(-3 * 0.7**2), 24) > 1.7


def test_a_rotation_in_the_plane_turns_a_hill():
    hill = "exp(-60*((x - 0.65)^2 + (y - 0.5)^2))"
    flux = ["(0.5 - y)*u", "(x - 0.5)*u"]
    problem = on_unit_box(scalar(flux), math.pi / 2, "xy", initial={"u": hill}, boundary={"u": 0})
    coarse, fine = errors(problem, lambda x: problem.initial(x.flip(-1)), 20, 40)
    assert fine < min(coarse / 2.4, 0.1)


def test_a_ring_whose_flux_jumps_at_the_seam_loses_nothing():
    problem = on_unit_box(scalar("(1 + x)*u"), 0.5, initial={"u": 1}, boundary="periodic")
    assert float(solved(problem, 30)[1].mean()) == pytest.approx(1, abs=1e-13)


def test_sound_is_reflected_and_passed_on_by_the_impedances_of_two_layers():
    flux = {"s": "-m/where(x < 0, 1, 4)", "m": "-where(x < 0, 1, 2.25)*s"}
    law = {"name": "system", "variables": ["s", "m"], "flux": flux}
    pulse = "exp(-80*(x + 0.4)^2)"
    problem = riemann(law, {"s": pulse, "m": f"-{pulse}"}, {"s": 0, "m": 0}, end=0.8)

    def exact(x):
        """The impedances are 1 and 3, and the speeds 1 and 0.75."""
        back, on = (torch.exp(-80 * (way - 0.4) ** 2) for way in (-x, x / 0.75))
        return torch.cat([back / 2 + 1.5 * on / 2.25, back / 2 - 4 * 1.5 * on / 3], -1)

    coarse, fine = errors(problem, exact, 61, 181)
    assert fine < min(coarse / 2.5, 0.03)


def test_a_typed_system_may_multiply_by_a_coordinate():
    law = {"name": "system", "variables": ["a", "b"], "flux": {"a": "x*a", "b": "t*b"}}
    boundary = {"a": "x*exp(-2*t)", "b": "x - t^2/2"}
    problem = on_unit_box(law, 0.5, initial={"a": "x", "b": "x"}, boundary=boundary)
    assert errors(problem, lambda x: torch.cat([x / math.e, x - 0.125], -1), 16)[0] < 2e-3
