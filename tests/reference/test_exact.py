import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from tests.helpers import built_in, gas, riemann, tensor
from wepinns import Problem
from wepinns.laws.buckley_leverett import BuckleyLeverett
from wepinns.laws.euler import Euler
from wepinns.reference.choose import choose_reference
from wepinns.reference.gas_riemann import EulerRiemann, ShallowWaterRiemann
from wepinns.reference.scalar_riemann import ScalarRiemann

# Toro, Riemann Solvers, table 4.3: p*, u*, and the density on each side of the contact.
TORO = [
    ((1, 0, 1), (0.125, 0, 0.1), (0.30313, 0.92745, 0.42632, 0.26557)),
    ((1, -2, 0.4), (1, 2, 0.4), (0.00189, 0, 0.02185, 0.02185)),
    ((1, 0, 1000), (1, 0, 0.01), (460.894, 19.5975, 0.57506, 5.99924)),
    ((1, 0, 0.01), (1, 0, 100), (46.0950, -6.19633, 5.99242, 0.57511)),
]
gases = st.tuples(st.floats(0.1, 5), st.floats(-6, 6), st.floats(0.1, 5))


@pytest.mark.parametrize(("left", "right", "star"), TORO)
def test_star_states_are_toros(left, right, star):
    wave = EulerRiemann(1.4, left, right)
    densities = wave(wave.star_velocity + np.array([-1e-6, 1e-6]))[:, 0]
    found = wave.star_pressure, wave.star_velocity, *densities
    np.testing.assert_allclose(found, star, rtol=1e-5, atol=1e-5)


@given(st.floats(1.1, 3), gases, gases)
def test_a_riemann_solution_conserves_for_any_gamma_with_or_without_vacuum(gamma, left, right):
    law, wave = Euler(gamma), EulerRiemann(gamma, left, right)
    reach = max(map(abs, wave.edges)) + 1
    xi = (np.arange(100_000) + 0.5) / 50_000 * reach - reach
    held = law.conserved(tensor(wave(xi))).mean(0) * 2 * reach
    sides = tensor([left, right])
    expected = reach * law.conserved(sides).sum(0) - law.flux(sides)[..., 0].diff(dim=0)[0]
    torch.testing.assert_close(held, expected, rtol=2e-3, atol=0.05)


def test_fast_fans_leave_a_vacuum():
    assert EulerRiemann(1.4, (1, -5, 0.4), (1, 5, 0.4))(np.zeros(1)).tolist() == [[0, 0, 0]]


def test_a_dam_break_has_the_middle_state_of_swashes():
    (middle,) = ShallowWaterRiemann(9.81, (0.005, 0), (0.001, 0))(np.array([0.1]))
    assert middle == pytest.approx([0.00253936, 0.127280], rel=1e-5)


def test_a_dry_dam_break_is_ritters():
    wave = ShallowWaterRiemann(1.0, (1, 0), (0, 0))
    np.testing.assert_allclose(wave(np.array([0, 2.01])), [[4 / 9, 2 / 3], [0, 0]])


def test_the_buckley_leverett_shock_is_welges():
    wave = ScalarRiemann(BuckleyLeverett(0.25), 1, 0)
    assert wave.edges[1] == pytest.approx(1.61803, abs=1e-5)
    assert wave(np.array([1.6180, 1.6181]))[:, 0] == pytest.approx([0.44721, 0], abs=2e-5)


@pytest.mark.parametrize("t", [0.01, 0.5, 1])
def test_lax_oleinik_carries_a_faint_sine_many_times_round_a_ring(t):
    domain, data = {"x": [0, 1], "t": [0, 1]}, {"u": "20 + 0.1*sin(2*pi*x)"}
    problem = Problem(law="burgers", domain=domain, initial=data, boundary="periodic")
    x = problem.grid(50)
    u = choose_reference(problem)(x, t)
    assert (u - problem.initial(x - u * t)).abs().max() < 1e-8


def test_lax_oleinik_follows_the_characteristics_of_a_sine_past_its_shock():
    x = np.array([0.01, 0.3, 0.9])
    feet = [brentq(lambda y, at: y - np.sin(np.pi * y) - at, 0.5, 1, (at,)) for at in x]
    reference = choose_reference(built_in("burgers_sine"))
    for sign in (1, -1):
        found = reference(tensor(sign * x)[:, None], 1.0)[:, 0]
        np.testing.assert_allclose(found, -sign * np.sin(np.pi * np.array(feet)), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sod", "exact Riemann"),
        ("bl_pulse", "exact Riemann"),
        ("burgers_sine", "Lax-Oleinik"),
        ("wall_reflection", "MUSCL"),
        ("bump", "MUSCL"),
    ],
)
def test_the_reference_follows_from_the_data(name, kind):
    assert kind in choose_reference(built_in(name)).name


def test_a_problem_named_sod_gets_the_solution_of_its_own_data():
    problem = riemann({"name": "euler", "gamma": 2}, gas(1, 1, 1), gas(3, 1, 1), name="sod")
    densities = choose_reference(problem)(tensor([[0.49], [0.51]]), 0.5)[:, 0]
    assert densities.tolist() == pytest.approx([1, 3])
