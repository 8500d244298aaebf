"""Runs of several windows."""

from itertools import pairwise

import numpy as np
import pytest
import xarray

import wepinns
from tests.helpers import built_in, history, metrics, train
from wepinns import Problem
from wepinns.cli import main
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.results.records import WindowRecord
from wepinns.training.controller import Asked, Controller
from wepinns.training.strategy import Strategy
from wepinns.windows.window import Window

CARRIED = {"name": "scalar", "flux": "u"}
BUSY = {"residual": 1e-4, "waves": 0.3, "change": 0.4}


def ring(turns):
    domain = {"x": [0, 1], "t": [0, turns]}
    return Problem(law=CARRIED, domain=domain, initial={"u": "sin(2*pi*x)"}, boundary="periodic")


def inlet(u, end):
    sides = {"x_min": {"u": u}, "x_max": "outflow"}
    return Problem(
        law=CARRIED, domain={"x": [0, 1], "t": [0, end]}, initial={"u": 0}, boundary=sides
    )


def controller(whole, windows="auto", steps="auto"):
    overrides = ["model=wepinn", "strategy=marching", f"windows={windows}", f"steps={steps}"]
    job = Composer(Catalogue(), whole.problem).job(overrides)
    return Controller(Asked(windows, steps), Strategy(**job.config["strategy"]), newton=True)


def lasting(crossings, **fields):
    return WindowRecord(0, crossings, 1, {"speed": [1], "extent": [1, crossings]}, {}, {}, **fields)


def paced(problem, outcome=BUSY, windows="auto", steps="auto"):
    """The windows of a run in which each one starts from the data, and has the same outcome."""
    whole, records = Window(problem), []
    control = controller(whole, windows, steps)
    while (start := records[-1].end if records else problem.start) < problem.end:
        end, budget, _ = control(whole.during(start, problem.end, problem.initial), records)
        records.append(WindowRecord(start, end, budget, {}, {}, {}, outcome=outcome))
    return records


def test_ten_times_the_duration_takes_at_most_ten_times_the_steps():
    short, long = (sum(record.steps for record in paced(ring(turns))) for turns in (2, 20))
    assert 5 * short < long <= 10.5 * short


def test_windows_lengthen_once_the_flow_has_settled():
    assert len(paced(ring(1000), BUSY | {"change": 1e-4})) < 15


def test_windows_shorten_after_large_residuals():
    assert len(paced(ring(2), BUSY | {"residual": 0.1})) > 2 * len(paced(ring(2)))


def test_retries_cannot_shrink_the_windows_for_ever():
    whole, tiny = Window(ring(1)), lasting(1e-6, outcome=BUSY | {"residual": 1.0}, wasted=9)
    assert controller(whole)(whole.during(1e-6, 1, whole.problem.initial), [tiny]).end > 5e-3


def test_the_window_after_a_retried_one_does_not_grow():
    whole = Window(ring(1))
    ahead = whole.during(0.02, 1, whole.problem.initial)
    ends = [controller(whole)(ahead, [lasting(0.02, outcome=BUSY, wasted=n)]).end for n in (0, 9)]
    assert ends[0] > ends[1] == pytest.approx(0.04)


@pytest.mark.parametrize(("residual", "again"), [(1e-6, False), (0.1, True)])
def test_a_window_is_retried_if_its_residual_is_large_and_the_budget_free(residual, again):
    done, whole = [lasting(0.2, outcome=BUSY | {"residual": residual})], Window(ring(1))
    assert controller(whole).retries(done) is again
    assert not controller(whole, steps=1000).retries(done)


@pytest.mark.parametrize(("crossings", "again"), [(0.2, False), (5, True)])
def test_only_a_window_that_had_grown_long_is_retried_twice(crossings, again):
    records = [lasting(crossings, outcome=BUSY | {"residual": 0.1}, wasted=1)]
    assert controller(Window(ring(1))).retries(records) is again


def test_a_late_pulse_from_a_side_gets_short_windows_after_a_long_calm():
    records = paced(inlet("exp(-((t - 40)/0.05)^2)", 50), BUSY | {"change": 0})
    (peak,) = (record for record in records if record.start < 40 <= record.end)
    assert peak.end - peak.start < 0.3
    assert len(records) < 25


def test_a_2d_window_ends_just_after_a_wave_has_reached_a_wall():
    problem = Problem(
        law={"name": "shallow_water", "g": 1},
        domain={"x": [0, 1], "y": [0, 1], "t": [0, 0.15]},
        initial=[
            {"where": "(x - 0.5)^2 + (y - 0.2)^2 < 0.0324", "h": 1.01, "u": 0, "v": 0},
            {"h": 1, "u": 0, "v": 0},
        ],
        boundary="wall",
    )
    end = controller(Window(problem))(Window(problem), []).end
    assert 0.02 < end < 0.03  # The column stands 0.02 from the wall, and its waves have speed 1.


def test_windows_end_where_a_side_switches():
    ends = np.array([record.end for record in paced(built_in("signal"))])
    for switch in (0.4, 1, 1.4, 2, 2.4, 3, 3.4):
        assert np.abs(ends - switch).min() < 1e-9


@pytest.mark.parametrize(
    "fields",
    [
        {"source": "where(abs(x - 0.2 - 0.6*t) < 0.05, 1, 0)"},
        {"boundary": {"x_min": {"u": "1 + 1e-3*(t % 0.01 < 0.005)"}, "x_max": "outflow"}},
        {"boundary": {"x_min": {"u": "where(t > 0, 1, 0)"}, "x_max": "outflow"}},
    ],
    ids=["a moving source", "a faint ripple", "a switch at the start"],
)
def test_not_every_switch_makes_a_window(fields):
    domain = {"x": [0, 1], "t": [0, 1]}
    records = paced(Problem(law=CARRIED, domain=domain, initial={"u": "x"}, **fields))
    assert min(record.length for record in records) > 0.03


@pytest.mark.parametrize("name", ["burgers_oblique", "burgers_oblique_3d"])
def test_a_shock_that_runs_along_a_side_is_no_switch(name):
    assert min(record.length for record in paced(built_in(name))) > 0.15


def test_a_narrow_jet_that_opens_on_a_side_ends_a_window():
    jet = {"u": "where(abs(y - 0.3) < 0.02, 1, 0) * (t > 0.37)"}
    sides = dict.fromkeys(["x_max", "y_min", "y_max"], "outflow") | {"x_min": jet}
    domain = {"x": [0, 1], "y": [0, 1], "t": [0, 1]}
    problem = Problem(law={"name": "burgers"}, domain=domain, initial={"u": 0.1}, boundary=sides)
    assert min(abs(record.end - 0.37) for record in paced(problem)) < 1e-9


@pytest.mark.parametrize(("windows", "steps"), [("auto", 20), ("auto", 777), (3, 10), (7, 7)])
@pytest.mark.parametrize("name", ["signal", "advect_long"])
def test_the_steps_are_the_whole_budget(name, windows, steps):
    records = paced(built_in(name), windows=windows, steps=steps)
    assert sum(record.steps for record in records) == steps
    assert min(record.steps for record in records) > 0
    assert windows in ("auto", len(records))


def test_a_sine_comes_round_a_ring_as_one_solution_with_one_history():
    solution = wepinns.solve(ring(1), steps=250, report=False)
    windows, rows = solution.metrics["windows"], history(solution.folder)
    assert len(windows) > 2
    assert all(before["end"] == after["start"] for before, after in pairwise(windows))
    assert rows["step"].is_monotonic_increasing
    assert (rows["step"].iloc[-1], rows["window"].iloc[-1]) == (250, len(windows))
    x, t = np.linspace(0, 1, 200), np.linspace(0, 1, 37)[:, None]
    assert np.abs(solution(x, t)["u"] - np.sin(2 * np.pi * (x - t))).mean() < 0.005


@pytest.mark.slow
def test_a_short_pulse_from_a_side_arrives():
    pulse = inlet("exp(-((t - 0.1)/0.03)^2)", 0.5)
    solution, x = wepinns.solve(pulse, steps=240, report=False), np.linspace(0, 1, 1000)
    exact = np.exp(-(((0.4 - x) / 0.03) ** 2))
    assert np.abs(solution(x, 0.5)["u"] - exact).sum() < 0.1 * exact.sum()


@pytest.mark.slow
def test_cars_that_reach_a_wall_all_join_the_queue():
    road = Problem(
        law={"name": "scalar", "flux": "u*(1 - u)"},
        domain={"x": [0, 1], "t": [0, 1.5]},
        initial={"u": "where(abs(x - 0.3) < 0.15, 0.3, 0)"},
        boundary="wall",
    )
    solution, x = wepinns.solve(road, report=False), np.linspace(0, 1, 4000)
    queue = x > 1 - 0.3 * 0.3
    assert np.abs(solution(x, 1.5)["u"] - queue).sum() < 0.1 * queue.sum()


@pytest.mark.parametrize("settings", ["optimizer=adam network.ansatz=linear", "model=pinn"])
def test_any_method_can_march_and_loads_as_it_was_scored(settings):
    common = "problem=square_wave windows=3 steps=6 logger=csv report=false"
    solution = wepinns.load(train("run", *common.split(), *settings.split()))
    stored = xarray.load_dataset("run/solution.nc")
    np.testing.assert_allclose(solution(stored.x, 1.0)["u"], stored["u"][-1], atol=1e-4)
    assert len(metrics("run")["windows"]) == 3


def test_a_baseline_keeps_one_window_beside_a_marching_model():
    settings = "problem=square_wave windows=2 steps=4 baseline=pinn logger=csv report=false"
    train("run", *settings.split())
    assert [len(metrics(run)["windows"]) for run in ("run", "run/baselines/pinn")] == [2, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("windows=0", "windows should be greater than 0"),
        ("windows=many", "windows should be a valid integer"),
        ("windows=5 steps=3", "too few for windows=5"),
        ("optimizer=gauss_newton baseline=pinn", "cannot train PINN"),
        ("optimizer=gauss_newton sampler.space=2000", "past the limit"),
        ("problem=euler_radial optimizer=gauss_newton network.width=128", "square matrix"),
    ],
)
def test_bad_settings_are_refused_before_training(arguments, message, capsys):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
