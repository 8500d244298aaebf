"""The tracked model against exact solutions and facts of mathematics."""

import numpy as np
import pytest
import torch

from experiments.fronts import cases
from experiments.fronts.truth import from_finite_volumes
from tests.helpers import built_in, gas, riemann
from tests.tracked.helpers import at_end, error, solved, unit
from wepinns import Problem
from wepinns.tracked.track import KINDS

TRAFFIC = {"name": "scalar", "flux": "u*(1 - u)"}
CARRIED = {"name": "scalar", "flux": "u"}


def totals(solution, t):
    cuts = torch.cat([torch.linspace(0, 1, 4001).double(), solution.fronts(t)]).unique()
    state = solution(solution.place((cuts[1:] + cuts[:-1]) / 2), t)
    return (cuts.diff() @ solution.whole.law.conserved(state)).numpy()


def test_sods_tube_has_toros_star_state_between_a_fan_a_contact_and_a_shock():
    solution = solved(problem := built_in("sod")).trajectory
    (slab,) = solution.track.slabs
    assert [KINDS[kind] for kind in slab.kinds[1:]] == ["edge", "edge", "contact", "shock"]
    *_, contact, shock = solution.place(solution.fronts(problem.end))[:, 0].unique()[:-1]
    star = problem.law.fields(solution(((contact + shock) / 2).view(1, 1), problem.end))
    assert [float(star[name]) for name in ("rho", "u", "p")] == pytest.approx(
        [0.26557, 0.92745, 0.30313], abs=6e-6
    )


@pytest.mark.parametrize("name", ["burgers_pulse", "burgers_sine", "bl_compound", "leblanc"])
def test_a_tolerance_bounds_the_true_error(name):
    refinement = solved(built_in(name), tolerance=1e-5)
    assert max(error(refinement), refinement.error) < 1e-5


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_a_random_riemann_problem_meets_its_exact_solution(seed):
    assert error(solved(cases.riemann(seed), tolerance=1e-5)) < 1e-5


def test_a_strong_fan_leaves_through_an_outflow_side_without_an_echo():
    problem = riemann("euler", gas(0.15, -1, 14), gas(18, -0.5, 0.7), end=0.1)
    assert error(solved(problem)) < 1e-4


def test_a_jump_that_breaks_the_entropy_condition_opens_into_a_fan():
    x = [-0.4, -0.01, 0.01, 0.3]
    assert at_end(riemann("burgers", -1, 1), x)[:, 0] == pytest.approx(np.divide(x, 0.5), abs=1e-6)


def test_a_cubic_flux_joins_a_shock_to_a_fan_at_its_tangent():
    """From 1 to -1, the chord touches u³ at -1/2, and so moves at 3/4."""
    found = at_end(
        riemann({"name": "scalar", "flux": "u^3"}, 1, -1, end=0.25), [0.187, 0.188, 0.48]
    )
    assert found[:, 0] == pytest.approx([1, -np.sqrt(0.188 / 0.75), -0.8], abs=1e-4)


def test_two_shocks_merge_into_one_at_their_mean_speed():
    """They meet at x = 0.5 and t = 0.2."""
    initial = [{"where": "x < 0.2", "u": 2}, {"where": "x < 0.4", "u": 1}, {"u": 0}]
    problem = Problem(law="burgers", domain=unit(0.5), initial=initial)
    assert at_end(problem, [0.8 - 1e-6, 0.8 + 1e-6])[:, 0] == pytest.approx([2, 0], abs=1e-6)


def test_a_wall_stops_a_stream_behind_a_shock_that_balances():
    sides = {"x_min": "outflow", "x_max": "wall"}
    problem = Problem(
        law="shallow_water", domain=unit(0.1), initial={"h": 1, "u": 2}, boundary=sides
    )
    ((h, discharge),) = at_end(problem, [0.95])
    assert discharge == pytest.approx(0, abs=1e-6)
    assert (h - 1) * np.sqrt(9.81 * (h + 1) / (2 * h)) == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("boundary", ["wall", "periodic"])
def test_a_closed_gas_keeps_its_mass_and_energy_as_its_waves_meet(boundary):
    initial = [{"where": "x < 0.3", **gas(1, 0, 1)}, gas(0.5, 0, 0.4)]
    problem = Problem(law="euler", domain=unit(0.35), initial=initial, boundary=boundary)
    solution = solved(problem).trajectory
    assert totals(solution, 0.35)[::2] == pytest.approx([0.65, 0.58 / 0.4], rel=2e-5)
    assert from_finite_volumes(solution, 400) < from_finite_volumes(solution, 100) / 2


def test_a_queue_grows_from_a_jam_on_the_side_and_holds_every_car():
    assert at_end(built_in("platoon"), [0.9399, 0.9401])[:, 0] == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("side", "entered"),
    [
        ({"u": "sin(3*t)"}, lambda t: np.sin(3 * t)),
        ({"flux": {"u": "t^2"}}, np.square),
        ({"u": "where(t < 0.3, 1, 0.2)"}, lambda t: np.where(t < 0.3, 1, 0.2)),
        ({"table": {"t": [0, 0.4, 1], "u": [0, 1, 1]}}, lambda t: np.minimum(t / 0.4, 1)),
    ],
)
def test_what_a_side_gives_is_carried_in(side, entered):
    sides, x = {"x_min": side, "x_max": "outflow"}, np.linspace(0.03, 0.73, 8)
    problem = Problem(law=CARRIED, domain=unit(0.8), initial={"u": 0}, boundary=sides)
    assert at_end(problem, x)[:, 0] == pytest.approx(entered(0.8 - x), abs=2e-4)


def test_a_typed_system_in_primitive_variables_gives_the_built_in_answer():
    law = {"name": "system", "variables": ["h", "u"], "positive": ["h"]}
    law |= {"conserved": {"m": "h", "q": "h*u"}, "flux": {"m": "q", "q": "q*u + 9.81*h^2/2"}}
    x, sides = np.linspace(-0.9, 0.9, 10), ({"h": 2, "u": 0}, {"h": 0.5, "u": 0})
    typed, known = (at_end(riemann(one, *sides, end=0.15), x) for one in (law, "shallow_water"))
    assert typed[:, 0] == pytest.approx(known[:, 0], abs=1e-5)


def test_the_units_change_nothing():
    x = np.linspace(-0.9, 0.9, 10)
    plain = at_end(riemann("euler", gas(1, 0, 1), gas(0.1, 0, 0.2), end=0.4), x)
    scaled = at_end(riemann("euler", gas(1e-3, 0, 1e5), gas(1e-4, 0, 2e4), end=4e-5), x)
    assert scaled * [1e3, 1e-4, 1e-5] == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"quad": 5},
        {"quadrature": "lobatto"},
        {"sampler": "random"},
        {"sampler": "cartesian"},
        {"network": "siren"},
    ],
    ids=str,
)
def test_other_rules_samplers_and_bodies_find_the_same_answer(settings):
    problem = Problem(
        law="burgers",
        domain=unit(0.3),
        initial={"u": "x"},
        boundary={"x_min": {"u": 0}, "x_max": "outflow"},
    )
    x = np.linspace(0.05, 0.95, 7)
    assert at_end(problem, x, **settings)[:, 0] == pytest.approx(x / 1.3, abs=2e-4)


def test_a_tolerance_out_of_reach_ends_with_the_best_answer():
    refinement = solved(riemann(TRAFFIC, 1, 0), tolerance=1e-15)
    assert 1e-15 < refinement.error < 1e-6
    assert error(refinement) < 1e-6


@pytest.mark.slow
def test_the_echoes_in_a_thin_slab_do_not_breed_without_end(monkeypatch):
    monkeypatch.setattr("wepinns.training.refinement._WORK", (1, 2000))
    refinement = solved(problem := built_in("thin_slab"))
    start, end = (totals(refinement.trajectory, t)[::2] for t in (0.0, problem.end))
    assert end == pytest.approx(start, rel=refinement.error)
    assert refinement.error < 0.05
    assert max(len(slab.kinds) for slab in refinement.trajectory.track.slabs) < 150
