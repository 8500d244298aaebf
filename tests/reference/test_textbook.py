import math

import pytest
import torch
from scipy.optimize import brentq

from tests.helpers import built_in, gas, riemann, tensor
from tests.reference.solving import distance, on_unit_box, order, scalar, solved
from wepinns import Problem
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import FiniteVolumes
from wepinns.reference.gas_riemann import EulerRiemann
from wepinns.reference.scalar_riemann import ScalarRiemann


def shells(problem, cells):
    edges = torch.linspace(*problem.domain["x"], cells + 1, dtype=torch.float64)
    return (edges ** (problem.terms.symmetry + 1)).diff() / (problem.terms.symmetry + 1)


def test_stiffened_water_is_an_ideal_gas_in_a_shifted_pressure():
    problem = built_in("water_tube")
    x, state = solved(problem, 100)
    wave = EulerRiemann(4.4, [1000, 0, 1.6e9], [1000, 0, 6.001e8])
    exact = tensor(wave((x[:, 0].numpy() - 0.5) / 1e-4)) - tensor([0, 0, 6e8])
    errors = (state - exact).abs().sum(0) / exact.abs().sum(0)
    assert (errors < tensor([6e-3, 0.04, 0.03])).all(), errors


def test_the_relativistic_tube_has_its_known_plateau_and_shock():
    x, state = solved(built_in("relativistic_tube"), 160)
    assert state[int(0.7 * 160), 1:].tolist() == pytest.approx([0.714, 1.448], rel=0.02)
    assert float(x[state[:, 1] > 0.36].max()) == pytest.approx(0.5 + 0.828 * 0.4, abs=0.012)
    assert 4.2 < state[int(0.75 * 160) :, 0].max() < 5.2


def test_a_langmuir_band_has_the_tail_of_its_characteristics_and_keeps_its_solute():
    problem = built_in("langmuir")
    x, state = solved(problem, 80)

    def tail(x):
        return (3 / (2 / x - 1)).sqrt().clamp(min=1) - 1

    # At the front, the solute that the tail holds is 6x·(c/(1 + c))²/2.
    front = brentq(lambda x: 3 * x * (1 - 1 / (1 + float(tail(tensor(x))))) ** 2 - 0.4, 0.5, 1)
    assert float(problem.law.conserved(state).mean()) == pytest.approx(0.4, rel=2e-3)
    assert distance(state, tail(x) * (x < front)) < 0.12


def test_the_exact_shock_of_a_primitive_law_moves_at_the_jump_of_f_over_that_of_u():
    law = {"name": "system", "variables": "c", "conserved": {"n": "c + 3*c/(1 + c)"}}
    reference = choose_reference(riemann(law | {"flux": {"n": "c"}}, {"c": 1}, {"c": 0}, end=1))
    assert reference(tensor([[0.399], [0.401]]), 1.0).tolist() == [[1], [0]]


def test_a_suspension_clears_from_the_top_and_packs_on_the_floor():
    problem = built_in("settling")
    x, state = solved(problem, 100)
    floor = tensor(ScalarRiemann(problem.law, 1, 0.1)(x[:, 0].numpy() / 0.7))
    assert float(state.mean()) == pytest.approx(0.1, rel=1e-12)
    assert distance(state, floor * (x < 1 - 0.7 * 0.9**5)) < 0.06


def test_cars_queue_at_a_red_light_and_leave_at_capacity_on_green():
    red, green = FiniteVolumes(built_in("traffic_light"), 50).solve([1, 1.4])
    assert distance(red[:, 0], tensor([0.1] * 45 + [1] * 5)) < 0.03
    assert float(red.mean()) == pytest.approx(0.19, rel=1e-9)
    assert float(green.mean()) == pytest.approx(0.19 + 0.4 * (0.09 - 0.25), rel=0.01)


def test_the_head_at_a_valve_obeys_allievis_relation():
    impedance = 1200 / (9.81 * 0.2)

    def at_valve(t):
        if t <= 0:
            return 40, 0.05
        head, flow = at_valve(t - 1)
        passed = lambda h: 0.05 * max(0, 1 - t / 1.5) * math.sqrt(h / 40)  # noqa: E731
        now = brentq(lambda h: h + head - 80 - impedance * (flow - passed(h)), 0, 200)
        return now, passed(now)

    times = [0.7, 1.25, 1.75]
    frames = FiniteVolumes(built_in("valve"), 16).solve(times)
    heads = 1.5 * frames[:, -1, 0] - 0.5 * frames[:, -2, 0]
    assert heads.tolist() == pytest.approx([at_valve(t)[0] for t in times], rel=5e-3)


def test_leblancs_tube_has_its_exact_solution():
    reference = choose_reference(built_in("leblanc"))
    rho, u, _ = reference(tensor([[6.5], [7.96], [7.99]]), 6.0).T
    assert rho.tolist() == pytest.approx([0.054079, 0.004, 0.001], rel=1e-4)
    assert u.tolist() == pytest.approx([0.621839, 0.621839, 0], rel=1e-5)


def test_sedovs_shock_reaches_radius_one_and_the_blast_keeps_its_energy():
    problem = built_in("sedov")
    fields = problem.to_dict() | {
        "initial": [{"where": "x < 0.15"} | gas(1, 0, 650.17 / 27), gas(1, 0, 1e-5)]
    }
    x, state = solved(problem := Problem(**fields), 48)
    energy = 4 * math.pi * shells(problem, 48) @ problem.law.conserved(state)[:, 2]
    assert float(energy) == pytest.approx(0.8511 + 1.8e-4, rel=1e-3)
    assert float(x[state[:, 0] > 2].max()) == pytest.approx(1, abs=0.04)


@pytest.mark.slow
def test_sedovs_shock_compresses_the_gas_about_sixfold():
    x, state = solved(built_in("sedov"), 240)
    assert float(x[state[:, 0] > 3.5].max()) == pytest.approx(1, abs=0.01)
    assert 4.7 < state[:, 0].max() < 6


@pytest.mark.parametrize(
    "geometry",
    [{"symmetry": "cylindrical"}, {"source": ["-rho*u/x", "-rho*u^2/x", "-u*(E + p)/x"]}],
)
def test_cold_gas_that_flows_to_an_axis_has_nohs_solution(geometry):
    sides = {"x_min": "wall", "x_max": gas("1 + t", -1, 1e-6)}
    problem = on_unit_box("euler", 0.5, initial=gas(1, -1, 1e-6), boundary=sides, **geometry)
    x, state = solved(problem, 100)
    assert distance(state[15:, 0], 1 + 0.5 / x[15:, 0]) < 5e-3
    assert float(x[state[:, 1] > -0.5].max()) == pytest.approx(0.1, abs=0.016)
    assert float(state[2:8, 2].mean()) == pytest.approx(7.2, rel=0.12)


def test_a_spherical_sound_wave_is_of_second_order_through_the_centre():
    law = {"name": "system", "variables": "p, u", "flux": {"p": "u", "u": "p"}, "velocity": "u"}
    initial = {"p": "exp(-30*x^2)", "u": 0}
    problem = on_unit_box(law, 0.3, initial=initial, symmetry="spherical")

    def exact(x):
        return sum(s * (-30 * s**2).exp() for s in (x - 0.3, x + 0.3))[:, 0] / (2 * x[:, 0])

    coarse, fine = ((s[:, 0] - exact(x)).abs() for x, s in (solved(problem, n) for n in (40, 80)))
    assert coarse.mean() > 3 * fine.mean()
    assert fine[0] < 0.01


def test_heat_leaves_a_ball_by_its_first_mode():
    sides = {"x_min": "wall", "x_max": {"u": 0}}
    fields = {"boundary": sides, "diffusion": {"u": 1}, "symmetry": "spherical"}
    problem = on_unit_box(scalar("0"), 0.1, initial={"u": "sin(pi*x)/(pi*x)"}, **fields)
    assert order(problem, lambda x: x.sinc() * math.exp(-0.1 * math.pi**2), 16) > 1.8


def test_a_round_lake_stays_at_rest_over_a_bed():
    law, initial = {"name": "shallow_water", "bed": "0.5*x^2"}, {"h": "1 - 0.5*x^2", "u": 0}
    problem = on_unit_box(law, 0.1, initial=initial, boundary="wall", symmetry="cylindrical")
    assert solved(problem, 20)[1][:, 1].abs().max() < 1e-12


def test_a_side_that_gives_only_the_flux_of_water_lets_in_just_that_much():
    sides = {"x_min": {"flux": {"h": 0.5}}, "x_max": "wall"}
    problem = on_unit_box("shallow_water", 0.1, initial={"h": 1, "u": 0}, boundary=sides)
    state = solved(problem, 30)[1]
    assert float(state[:, 0].mean()) == pytest.approx(1.05, rel=1e-9)
    assert float(state[1].prod()) == pytest.approx(0.5, rel=0.01)
