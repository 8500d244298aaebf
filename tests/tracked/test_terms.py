"""The tracked model with sources, beds, varying fluxes, diffusion, dry ground and hard laws."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import erfc

from experiments import exact
from experiments.fronts import draws
from experiments.fronts.training import solved as solved_again
from tests.helpers import built_in, gas, riemann, tensor
from tests.tracked.helpers import at_end, solved, unit
from wepinns import Problem
from wepinns.results.two_solves import distances
from wepinns.tracked.obstacles import obstacle
from wepinns.tracked.outputs import Outputs
from wepinns.windows.window import Window

G = 9.81
SILL = "max(0, 0.2 - 5*(x - 0.5)^2)"


def scalar(flux):
    return {"name": "scalar", "flux": flux}


def test_a_damped_shock_slows_as_its_states_decay():
    problem = riemann("burgers", 1, 0, end=1, source={"u": "-2*u"})
    shock = (1 - np.exp(-2)) / 4
    found = at_end(problem, [-0.9, shock - 1e-4, shock + 1e-4])[:, 0]
    assert found == pytest.approx([np.exp(-2), np.exp(-2), 0], abs=1e-5)


def test_a_source_that_switches_in_space_and_time_leaves_its_footprint():
    source = {"u": "where(0.2 < x < 0.4 and t < 0.3, 1, 0)"}
    problem = Problem(law=scalar("u"), domain=unit(0.5), initial={"u": 0}, source=source)
    x = np.linspace(0.3, 0.95, 14)
    inside = np.minimum(0.9 - x, 0.3) - np.maximum(0.7 - x, 0)
    assert at_end(problem, x)[:, 0] == pytest.approx(inside.clip(0), abs=2e-5)


@pytest.mark.parametrize(
    "fields",
    [
        {"source": {"u": "exp(-((x - 0.31)/0.001)^2)/0.001"}},
        {"source": {"u": "exp(-((t - 0.21)/0.001)^2)/0.001"}},
    ],
    ids=["in space", "in time"],
)
def test_a_narrow_source_is_not_overlooked(fields):
    problem = Problem(law=scalar("u"), domain=unit(0.5), initial={"u": 0}, **fields)
    assert at_end(problem, [0.6], tolerance=1e-2)[0, 0] == pytest.approx(np.pi**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "x", "u"),
    [
        ({"source": {"u": "where(0.32 < x < 0.33 and 0.2 < t < 0.205, 100, 0)"}}, 0.625, 0.5),
        ({"source": {"u": "where(0.3 < x < 0.301 and t > 0.2, 1000, 0)"}}, 0.5, 1),
        ({"source": {"u": "where(0.3 < x < 0.301 and 0.2 < t < 0.2005, 1000, 0)"}}, 0.60025, 0.5),
    ],
    ids=["brief too", "between two close posts", "between all samples"],
)
def test_a_narrow_source_that_starts_late_is_not_overlooked(fields, x, u):
    problem = Problem(law=scalar("u"), domain=unit(0.5), initial={"u": 0}, **fields)
    assert at_end(problem, [x], tolerance=1e-2)[0, 0] == pytest.approx(u, abs=5e-3)


def test_a_flux_may_jump_where_a_ring_closes():
    law = scalar("where(x < 0.5, 1, 2)*u")
    problem = Problem(law=law, domain=unit(0.1), initial={"u": 1}, boundary="periodic")
    assert at_end(problem, [0.05, 0.3, 0.6, 0.9])[:, 0] == pytest.approx([2, 1, 0.5, 1], abs=1e-5)


def test_a_drop_spreads_from_smooth_shores_with_its_depth_a_parabola():
    problem = Problem(
        law="shallow_water", domain=unit(0.1), initial={"h": "max(0, 0.09 - (x - 0.5)^2)", "u": 0}
    )
    middle, near, far = at_end(problem, [0.5, 0.6, 0.7])[:, 0]
    assert middle < 0.085
    assert middle - far == pytest.approx(4 * (middle - near), rel=1e-3)


def test_a_brief_pulse_on_a_side_is_not_overlooked():
    sides = {"x_min": {"u": "exp(-((t - 0.21)/0.001)^2)"}, "x_max": "outflow"}
    problem = Problem(law=scalar("u"), domain=unit(0.5), initial={"u": 0}, boundary=sides)
    assert at_end(problem, [0.29], tolerance=1e-2)[0, 0] == pytest.approx(1, abs=1e-2)


def test_stiff_relaxation_keeps_the_state_that_enters_through_an_outflow_side():
    law = {"name": "system", "variables": ["u", "v"], "flux": {"u": "v", "v": "4*u"}}
    initial = [{"where": "x < 0.3", "u": 1, "v": 0}, {"u": 0, "v": 0}]
    source = {"v": "1000*(u^2/2 - v)"}
    problem = Problem(law=law, domain=unit(0.4), initial=initial, source=source)
    found = at_end(problem, [0.02, 0.3, 0.7], tolerance=1e-2)
    assert found.ravel() == pytest.approx([1, 0.5, 1, 0.5, 0, 0], abs=2e-3)


def test_what_spreads_from_a_sphere_thins_as_its_area_grows():
    domain, sides = {"x": [1, 2], "t": [0, 0.6]}, {"x_min": {"u": 1}, "x_max": "outflow"}
    problem = Problem(
        law=scalar("u"), symmetry="spherical", domain=domain, initial={"u": 0}, boundary=sides
    )
    assert at_end(problem, [1.2, 1.599, 1.601])[:, 0] == pytest.approx(
        [1.2**-2, 1.599**-2, 0], abs=1e-4
    )


@pytest.mark.parametrize("boundary", ["wall", "outflow", "periodic"])
def test_a_lake_stays_at_rest(boundary):
    law, initial = {"name": "shallow_water", "bed": SILL}, {"h": f"0.5 - {SILL}", "u": 0}
    x = np.linspace(0.01, 0.99, 30)
    h, u = at_end(Problem(law=law, domain=unit(3), initial=initial, boundary=boundary), x).T
    assert h + np.maximum(0, 0.2 - 5 * (x - 0.5) ** 2) == pytest.approx(0.5, abs=1e-9)
    assert u == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("length", [1, 1e8])
def test_a_dam_breaks_over_a_step_with_the_same_discharge_and_head_on_both_sides(length):
    problem = Problem(
        law={"name": "shallow_water", "bed": "where(x < 0, 0, 1)"},
        domain={"x": [-length, length], "t": [0, 0.1 * length]},
        initial={"h": "where(x < 0, 4, 1)", "u": 0},
    )
    h, u = at_end(problem, [-0.01 * length, 0.01 * length]).T
    assert h[0] * u[0] == pytest.approx(h[1] * u[1], rel=1e-5)
    assert h[0] + u[0] ** 2 / (2 * G) == pytest.approx(1 + h[1] + u[1] ** 2 / (2 * G), rel=1e-5)
    assert u[0] == pytest.approx(2 * np.sqrt(G) * (2 - np.sqrt(h[0])), rel=1e-5)


def test_a_river_settles_where_friction_balances_its_slope():
    law = {"name": "shallow_water", "bed": "-0.01*x", "manning": 0.1}
    problem = Problem(law=law, domain=unit(80), initial={"h": 1, "u": 0}, boundary="periodic")
    assert at_end(problem, [0.3])[0] == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_queue_grows_back_from_a_lane_drop(seed):
    tail = 7 - 0.2 * 1400 / 106
    found = at_end(built_in("lane_drop"), [tail - 1e-3, tail + 1e-3, 6.999, 7.001], seed=seed)
    assert found[:, 0] == pytest.approx([54, 160, 160, 40], rel=1e-4)


def test_a_stiffer_layer_reflects_a_third_of_a_step():
    law = {"name": "system", "variables": ["e", "m"]}
    law["flux"] = {"e": "-m", "m": "-where(x < 0.5, 1, 4)*e"}
    initial = [{"where": "x < 0.4", "e": 1, "m": -1}, {"e": 0, "m": 0}]
    found = at_end(Problem(law=law, domain=unit(0.3), initial=initial), [0.29, 0.31, 0.89, 0.91])
    assert found[:, 0] == pytest.approx([1, 4 / 3, 1 / 3, 0], abs=1e-5)


def test_a_jump_diffuses_into_the_error_function():
    problem, x = riemann(scalar("u/2"), 1, 0, diffusion={"u": 0.01}), np.linspace(0, 0.5, 11)
    assert at_end(problem, x)[:, 0] == pytest.approx(erfc((x - 0.25) / 0.02**0.5) / 2, abs=2e-4)


def test_a_viscous_shock_has_the_solution_of_cole_and_hopf():
    problem, nu = built_in("viscous_burgers"), 0.01 / np.pi
    x, y = np.array([-0.5, -0.02, -0.005, 0.001, 0.01, 0.8]), np.linspace(-3, 3, 60_001)[:, None]
    exponents = -np.cos(np.pi * y) / (2 * np.pi * nu) - (x - y) ** 2 / (4 * nu * problem.end)
    weights = np.exp(exponents - exponents.max(0))
    true = -(np.sin(np.pi * y) * weights).sum(0) / weights.sum(0)
    assert at_end(problem, x, tolerance=1e-6)[:, 0] == pytest.approx(true, abs=2e-5)


@pytest.mark.parametrize("way", [1, -1])
def test_a_dam_breaks_onto_dry_ground_as_ritter_found(way):
    states, sound = [{"h": 0.5, "u": 0}, {"h": 0, "u": 0}][::way], np.sqrt(G * 0.5)
    speeds = sound * np.array([-0.9, 0, 1, 1.99, 2.01])
    h, u = at_end(riemann("shallow_water", *states, end=0.2), way * speeds * 0.2).T
    assert h == pytest.approx((2 * sound - speeds).clip(0) ** 2 / (9 * G), abs=1e-6)
    assert way * u == pytest.approx(2 * (sound + speeds) / 3 * (speeds < 2 * sound), abs=1e-3)


def test_a_gas_spreads_into_a_vacuum_as_a_simple_wave():
    sound = np.sqrt(1.4)
    speeds = sound * np.array([-0.9, 0, 1, 3, 5.5])
    rho, u, _ = at_end(riemann("euler", gas(1, 0, 1), gas(0, 0, 0), end=0.1), speeds * 0.1).T
    assert rho == pytest.approx(((5 - speeds / sound) / 6).clip(0) ** 5, abs=1e-5)
    assert u == pytest.approx((sound + speeds) / 1.2 * (speeds < 5 * sound), rel=1e-3)


def test_gas_with_no_pressure_is_not_reported_as_the_vacuum_beside_it():
    outputs = Outputs.of(Window(riemann("euler", gas(1, 0, 1), gas(0, 0, 0), end=0.1)))
    cold, empty = outputs.reported(outputs.values(tensor([[1, 0.5, 0], [0, 0.5, 0]]))).tolist()
    assert cold == pytest.approx([1, 0.5, 0], abs=1e-8)
    assert empty == [0, 0, 0]


def test_water_sways_in_a_bowl_as_thacker_found():
    problem, x = built_in("thacker_bowl"), np.linspace(-1.9, 1.9, 39)
    depth = (1 - (x + np.cos(np.sqrt(G) * problem.end) / 2) ** 2) / 2
    assert at_end(problem, x, tolerance=1e-3)[:, 0] == pytest.approx(depth.clip(0), abs=2e-4)


def test_a_polymers_front_joins_its_fan_where_two_speeds_coincide():
    def pace(s, c):
        water = (s - 0.2) ** 2 / (1 + 7 * c)
        return water / (water + (0.8 - s) ** 2 / 8) / (s + 0.2)

    fan = minimize_scalar(lambda s: -pace(s, 1), bounds=(0.3, 0.8), method="bounded")
    bank, front = brentq(lambda s: pace(s, 0) + fan.fun, 0.3, 0.5), -0.3 * fan.fun
    found = at_end(built_in("polymer_flood"), [front - 1e-4, front + 1e-4])
    assert found.ravel() == pytest.approx([fan.x, 1, bank, 0], abs=2e-4)


def test_water_and_air_share_their_velocity_and_pressure_at_the_contact():
    def water(p):
        sound = np.sqrt(4.4 * 1.6e9 / 1000)
        return 2 * sound / 3.4 * (1 - ((p + 6e8) / 1.6e9) ** (3.4 / 8.8))

    def air(p):
        return (p - 1e5) * np.sqrt(2 / (2.4 * 50) / (p + 1e5 / 6))

    p = brentq(lambda p: water(p) - air(p), 1e5, 1e9)
    found = at_end(built_in("water_air"), 0.7 + 2.4e-4 * air(p) + np.array([-1e-3, 1e-3]))
    assert found[:, 1:].ravel() == pytest.approx([air(p), p, 1, air(p), p, 0], rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["water_tube", "relativistic_tube", "langmuir", "settling", "traffic_light", "valve"]
)
def test_a_textbook_problem_has_its_exact_answer(name):
    x = (problem := built_in(name)).grid(2003)[:, 0].numpy()
    found = dict(zip(problem.law.variables, at_end(problem, x).T, strict=True))
    for variable, true in getattr(exact, name)(x).items():
        assert np.abs(found[variable] - true).sum() < 1e-3 * np.abs(true).sum()


def test_a_pulse_enters_each_branch_of_a_junction_with_eight_sevenths_of_its_height():
    found = at_end(built_in("junction"), [0.5], tolerance=1e-2)
    assert found[0, [2, 4]] == pytest.approx(8 / 7, abs=1e-3)


@pytest.mark.slow
def test_a_detonation_runs_at_its_own_speed():
    solution = solved(built_in("detonation"), tolerance=1e-2).trajectory
    behind, ahead = solution(tensor([[0.635], [0.637]]), 0.4)[:, 2]
    assert behind > 1.5
    assert ahead == pytest.approx(0.191709, rel=1e-4)


def test_a_given_state_holds_as_a_source_changes_the_gas_that_leaves_by_it():
    fields = {"law": "euler", "domain": unit(0.15), "initial": gas(0.26, 0.07, 0.71)}
    fields["boundary"] = {"x_min": "outflow", "x_max": gas(0.66, 0.04, 0.3)}
    refinement = solved(Problem(**fields, source={"rho_u": "-rho", "E": "-rho*u"}), tolerance=1e-2)
    assert refinement.error < 5e-4


@pytest.mark.parametrize(
    ("law", "fields", "cause"),
    [
        ({"name": "shallow_water", "bed": "0.01*abs(sin(300*x))"}, {}, "places or more"),
        ("shallow_water", {"diffusion": {"hu": 0.1}}, "diffusion"),
        ("shallow_water", {"diffusion": {"h": 1e-6, "hu": 1e-6}}, "diffusion"),
    ],
)
def test_what_cannot_be_tracked_is_told_from_the_data(law, fields, cause):
    problem = Problem(law=law, domain=unit(0.1), initial={"h": 1, "u": 0.1}, **fields)
    assert cause in obstacle(Window(problem))


@pytest.mark.parametrize(
    "seed",
    [1000, 1001, 1002, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1003, 1008))],
)
def test_a_drawn_problem_conserves_makes_no_entropy_and_agrees_with_a_finer_solve(seed):
    refinement = solved(problem := draws.drawn(seed), tolerance=1e-2)
    solution = refinement.trajectory
    assert draws.imbalance(solution) < 1e-3
    assert draws.entropy_production(solution) < 1e-4
    finer = solved_again(refinement, refinement.solves[-1]["tolerance"] / 3)
    assert max(n["l1"] for n in distances(finer, solution, [problem.end])[0].values()) < 1e-2
