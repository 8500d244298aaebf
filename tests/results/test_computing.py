"""A solution as something to compute with: gradients, fronts, totals, grids, and going on."""

import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import torch
from scipy.optimize import minimize

import wepinns
from tests.helpers import built_in, checkpoint
from wepinns import InputError, Problem
from wepinns.cli import main

STORED = Path(__file__).parent / "format_3"
QUIET = {"report": False}


@pytest.fixture(scope="module")
def sod(tmp_path_factory):
    return wepinns.solve("sod", folder=tmp_path_factory.mktemp("sod") / "run", **QUIET)


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    return wepinns.solve("bl_family", folder=tmp_path_factory.mktemp("f") / "run", steps=6, **QUIET)


def tensor(values):
    return torch.tensor(values, dtype=torch.float64, requires_grad=True)


def assert_gradients_are_differences(solution, points=12):
    """With SciPy's own step."""
    problem, random = solution.problem, np.random.default_rng(0)
    spans = {name: problem.domain[name] for name in problem.coordinates}
    spans |= {name: (span.low, span.high) for name, span in problem.ranges.items()}
    at = {name: random.uniform(*span, points) for name, span in spans.items()}

    def first(given):
        place = [given[name] for name in problem.coordinates]
        return solution(*place, **{name: given[name] for name in problem.ranges})[variable]

    variable, leaves = problem.law.variables[0], {name: tensor(row) for name, row in at.items()}
    first(leaves).nansum().backward()
    for name, (low, high) in spans.items():
        step = 1.5e-8 * (high - low)
        slopes = (first(at | {name: at[name] + step}) - first(at)) / step
        known = ~np.isnan(slopes)
        allowed = 1e-3 * np.abs(slopes[known]).max() + 1e-6 * np.nanmax(abs(first(at))) / (
            high - low
        )
        assert leaves[name].grad.numpy()[known] == pytest.approx(slopes[known], abs=allowed)


def test_in_a_fan_the_gradients_are_those_of_the_exact_solution(sod):
    x, t = tensor([-0.3, -0.2]), tensor(0.3)
    sod(x, t)["u"].sum().backward()
    assert x.grad.tolist() == pytest.approx([1 / 1.2 / 0.3] * 2, rel=1e-5)
    assert float(t.grad) == pytest.approx(0.5 / 1.2 / 0.3**2, rel=1e-5)
    assert_gradients_are_differences(sod)


def test_at_the_start_the_gradient_in_time_is_that_of_the_equation():
    ring = {"domain": {"x": [-1, 1], "t": [0, 0.1]}, "boundary": "periodic"}
    problem = Problem(law="burgers", initial={"u": "sin(pi*x)"}, **ring)
    wepinns.solve(problem, **QUIET)(0.25, t := tensor(0.0))["u"].backward()
    assert float(t.grad) == pytest.approx(-np.pi / 2, rel=1e-3)


def test_a_tracked_body_of_ones_own_has_gradients_too():
    assert_gradients_are_differences(wepinns.solve("burgers_fan", network="siren", **QUIET), 40)


def test_a_family_has_gradients_by_its_parameters(family):
    assert_gradients_are_differences(family, 60)


@pytest.mark.parametrize("name", ["marching_family", "body_family", "planar_bands", "siren"])
def test_a_stored_run_has_gradients_too(name):
    assert_gradients_are_differences(wepinns.load(STORED / name))


def test_scipy_finds_the_member_that_gave_some_values(family):
    x = np.linspace(-0.9, 0.9, 200)
    wanted = family(x, 0.3, a=1.3)["u"]

    def misfit(a):
        return 1e4 * np.square(family(x, 0.3, a=a[0])["u"] - wanted).sum()

    for start in (0.9, 1.8):
        assert minimize(misfit, [start], bounds=[(0.5, 2)]).x == pytest.approx(1.3, abs=1e-3)


def test_sods_fronts_and_totals_are_toros(sod):
    fronts = sod.fronts(0.2)
    assert fronts["kind"].values.tolist() == ["edge", "edge", "contact", "shock"]
    assert fronts["speed"].values == pytest.approx([-1.18322, -0.07027, 0.92745, 1.75216], abs=1e-5)
    assert fronts["x"].values == pytest.approx(0.2 * fronts["speed"].values)
    assert sod.integrals(0.2) == pytest.approx({"rho": 1.125, "rho_u": 0.18, "E": 2.75}, rel=1e-8)


def test_a_lone_shock_of_a_gas_is_its_only_front():
    assert wepinns.solve("wall_reflection", **QUIET).fronts(0.1)["kind"].values == ["shock"]


def test_gradients_are_finite_in_any_units():
    assert_gradients_are_differences(wepinns.solve("water_tube", **QUIET))


@pytest.mark.slow
def test_the_single_networks_shock_is_found_with_its_speed_and_its_mass():
    solution = wepinns.solve("burgers_shock", steps=400, **QUIET)
    fronts, start = solution.fronts(0.6), solution.problem.jumps[0]
    assert fronts["kind"].values.tolist() == ["shock"]
    assert [fronts["x"][0], fronts["speed"][0]] == pytest.approx([start + 0.3, 0.5], abs=0.01)
    assert solution.integrals(0.6)["u"] == pytest.approx(solution.integrals(0)["u"] + 0.3, abs=0.01)


def test_a_spheres_totals_count_whole_shells():
    still = {"initial": {"rho": 2, "u": 0, "p": 1}, "domain": {"x": [0, 1], "t": [0, 0.1]}}
    solution = wepinns.solve(Problem(law="euler", symmetry="spherical", **still), **QUIET)
    assert solution.integrals()["rho"] == pytest.approx(8 * np.pi / 3)


def test_any_grid_and_any_members_make_a_dataset(sod, family):
    fields = sod.to_xarray(x=[-0.2, 0.3, 0.6], t=[0.1, 0.3])
    assert fields["p"].dims == ("t", "x")
    assert fields["p"].sel(x=0.3, t=0.3) == sod(0.3, 0.3)["p"]
    members = family.to_xarray(t=0.2, a=[0.6, 1.0])["u"]
    assert members.sel(a=1.0).values == pytest.approx(family(members.x, 0.2, a=1.0)["u"])
    with pytest.raises(InputError, match="outside the domain"):
        sod.to_xarray(t=[0.5])


def test_a_plot_shows_the_times_that_it_is_given(sod):
    matplotlib.use("agg")
    assert [line.get_label() for line in sod.plot([0.1, 0.25]).axes[0].lines] == [
        "t = 0.1",
        "t = 0.25",
    ]


def files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_goes_on_to_a_later_end_and_needs_the_earlier_one_no_more():
    short = built_in("burgers_pulse").to_dict() | {"times": None}
    first = wepinns.solve(
        Problem(**short | {"domain": short["domain"] | {"t": [0, 0.3]}}), seed=2, **QUIET
    )
    before, x = files(first.folder), np.linspace(-0.9, 0.9, 50)
    later = [f"start_from={first.folder}", "problem.domain.t=[0,1]", "hydra.run.dir=later"]
    assert main([*later, "logger=csv", "report=false"]) == 0
    assert files(first.folder) == before
    early, inherited = first(x, 0.2)["u"], first.metrics["diagnostics"]["estimated_error"]["u"]
    shutil.rmtree(first.folder)
    solution = wepinns.load("later")
    assert solution(x, 0.2)["u"] == pytest.approx(early, abs=1e-12)
    assert solution.metrics["evaluation"]["worst_error"]["u"] < 1e-4
    assert solution.metrics["diagnostics"]["estimated_error"]["u"] > inherited
    assert solution.metrics["seed"] == 2


def test_a_side_may_switch_where_the_earlier_run_ended():
    def fed(end, inflow):
        sides = {"x_min": {"u": inflow}, "x_max": "outflow"}
        return Problem(
            law="burgers", domain={"x": [0, 1], "t": [0, end]}, initial={"u": 0}, boundary=sides
        )

    first = wepinns.solve(fed(0.3, 1), **QUIET)
    later = wepinns.solve(fed(1.5, "where(t < 0.3, 1, 0)"), start_from=first, **QUIET)
    assert later.fronts()["x"][-1] == pytest.approx((0.3 * 1.2) ** 0.5, abs=1e-4)
    with pytest.raises(InputError, match="its `boundary` differs"):
        wepinns.solve(fed(1.5, "where(t < 0.2, 1, 0)"), start_from=first)


def test_a_source_may_start_where_the_earlier_run_ended():
    def fed(end, source):
        law, domain = {"name": "scalar", "flux": "u"}, {"x": [0, 1], "t": [0, end]}
        return Problem(law=law, domain=domain, initial={"u": 0}, source=source)

    first = wepinns.solve(fed(0.2, "-u"), **QUIET)
    later = wepinns.solve(
        fed(0.6, "where(t < 0.2, -u, (x > 0.4)*(x < 0.6))"), start_from=first, **QUIET
    )
    assert later([0.3, 0.5, 0.7], 0.6)["u"] == pytest.approx([0, 0.1, 0.2], abs=1e-4)
    with pytest.raises(InputError, match="its `source` differs"):
        wepinns.solve(fed(0.6, "-2*u"), start_from=first)


def test_a_run_goes_on_to_a_smaller_tolerance():
    first = wepinns.solve("bl_pulse", tolerance=1e-2, **QUIET)
    finer = wepinns.solve(start_from=first.folder, tolerance=1e-6, **QUIET)
    assert finer.metrics["tolerance_met"]
    assert finer.metrics["solves"][0]["residual"] == min(
        s["residual"] for s in first.metrics["solves"]
    )
    errors = [one.metrics["evaluation"]["worst_error"]["u"] for one in (first, finer)]
    assert errors[1] < errors[0] / 3


def test_the_single_network_keeps_its_windows_or_trains_them_on():
    first, x = wepinns.solve("burgers_shock", steps=4, **QUIET), np.linspace(-1, 1, 50)
    later = wepinns.solve({"domain": {"t": [0, 1.3]}}, start_from=first, steps=3, **QUIET)
    assert later(x, 0.7)["u"] == pytest.approx(first(x, 0.7)["u"], abs=1e-12)
    assert ([w["end"] for w in later.metrics["windows"]], later.metrics["steps"]) == ([1, 1.3], 3)
    again = wepinns.solve(start_from=first, steps=1, optimizer={"lr": 1e-12}, **QUIET)
    weights = (checkpoint(run.folder)["windows"][0]["weights"] for run in (first, again))
    torch.testing.assert_close(*weights)
    both = wepinns.solve(start_from=later, steps=4, **QUIET).metrics["windows"]
    assert [(window["end"], window["steps"]) for window in both] == [(1, 2), (1.3, 2)]


@pytest.mark.parametrize("name", ["format_3/marching", "format_1/finished"])
def test_a_run_of_an_earlier_release_goes_on(name):
    first = wepinns.load(STORED.parent / name)
    end, x = first.problem.end, np.linspace(*first.problem.domain["x"], 30)
    settings = {"steps": 2, "reference.cells": 20} | QUIET
    later = wepinns.solve({"domain": {"t": [0, 1.2 * end]}}, start_from=first, **settings)
    for variable, values in first(x, 0.9 * end).items():
        assert later(x, 0.9 * end)[variable] == pytest.approx(values, abs=1e-12)


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (None, {}, "needs a smaller tolerance, or an end later"),
        ("lax", {}, "needs a smaller tolerance, or an end later"),
        ({"law": {"gamma": 1.5}, "domain": {"t": [0, 1]}}, {}, "its `law` differs"),
        (None, {"model": "wepinn", "tolerance": 1e-5}, "keeps the earlier run's model=tracked"),
    ],
)
def test_a_run_that_cannot_go_on_says_why(sod, problem, settings, message):
    with pytest.raises(InputError, match=message):
        wepinns.solve(problem, start_from=sod, **settings)
