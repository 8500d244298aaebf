"""What a tolerance does to a run's budget, and what the run says of it."""

from functools import partial

import pytest

import wepinns
from tests.helpers import QUIET, built_in, metrics, train
from wepinns import Problem
from wepinns.cli import main
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.problems.members import corners
from wepinns.results.records import WindowRecord
from wepinns.training.fit import Hardware, fit
from wepinns.training.strategy import Strategy

SINE = "problem=burgers_sine"


def march(*overrides):
    job = Composer(Catalogue()).job(["model=wepinn", *overrides, *QUIET])
    return build_run(job.config, job.whole).march


def after(error, work):
    outcome = {"error": error, "elapsed": 1.0}
    return [WindowRecord(0, 1, 1, {}, {}, {}, outcome=outcome, work=work)]


def test_a_tighter_tolerance_gets_more_steps_and_cells_in_a_shorter_window():
    loose, usual, tight = (march(SINE, f"tolerance={t}").records[0] for t in (1e-2, "auto", 1e-4))
    assert loose.steps < usual.steps < tight.steps
    assert loose.end > usual.end > tight.end
    assert loose.settings["sampler.space"] < tight.settings["sampler.space"]


def test_the_work_rises_with_the_estimated_error():
    controller = march(SINE).controller
    small, large = (controller.work(after(error, 0.4)) for error in (1e-9, 1))
    assert small < 0.4 < large
    assert controller.falls_short(after(0.1, 0.4))
    assert not controller.falls_short(after(0.1, large))


def test_an_error_counts_for_more_the_earlier_it_is_made():
    controller, late = march("problem=closed_tube").controller, after(9e-4, 0.1)
    early = after(9e-4, 0.1)
    early[0].outcome["elapsed"] = 0.01
    assert controller.work(early) > controller.work(late)


def test_a_rejected_window_gets_more_than_the_usual_work_but_no_more_than_four_times():
    controller = march(SINE).controller
    assert controller.work(after(0.009, 1)) == 1
    assert not controller.falls_short(after(0.009, 1))
    assert controller.falls_short(after(0.011, 1))
    assert controller.work(after(0.011, 1)) == 2
    assert controller.work(after(1, 2)) == 4
    assert not controller.falls_short(after(1, 4))
    assert not march(SINE, "tolerance=0.02").controller.falls_short(after(0.011, 1))


def test_an_old_error_buys_no_more_work():
    done = [*after(0.05, 1), *after(0.05, 1)]
    done[0].outcome["elapsed"] = 0.5
    assert march(SINE).controller.work(done) == 1


def test_a_family_is_steered_by_its_corners_from_window_to_window(monkeypatch):
    monkeypatch.setattr(Strategy, "window_steps", lambda *_: 2)
    family = march("problem=bl_family", "windows=2")
    family.run(partial(fit, callbacks=[], hardware=Hardware("cpu", 1, 1, 1, 0)))
    count = len(corners(family.whole.problem))
    assert [len(window.sums["amounts"]) for window in family.records] == [count, count]
    assert family.records[0].work == 4


def test_a_riemann_problem_of_many_crossings_marches():
    assert march("problem=slow_shock").controller.strategy.name == "marching"
    assert march("problem=sod").controller.strategy.name == "one_window"


@pytest.mark.parametrize("seed", range(3))
def test_a_queue_thinner_than_a_cell_starts_at_a_jammed_side(seed):
    problem = Problem(
        law={"name": "scalar", "flux": "u*(1 - u)"},
        domain={"x": [0, 1], "t": [0, 0.1]},
        initial={"u": 0.1},
        boundary={"x_min": {"u": 0.1}, "x_max": {"u": 1}},
    )
    solution = wepinns.solve(
        problem, strategy="marching", steps=100, windows=1, seed=seed, report=False
    )
    assert solution([0.98, 0.997], 0.1)["u"] == pytest.approx([0.1, 1], abs=0.05)


def test_a_lone_window_is_tried_cheaply_before_a_tight_tolerance_gets_its_work():
    usual, tight = (march("problem=burgers_shock", f"tolerance={t}") for t in ("auto", 2e-5))
    assert (tried := tight.records[0]).steps == usual.records[0].steps
    assert not tight.controller.falls_short(after(1.8e-5, tried.work))
    assert tight.controller.falls_short(after(2.2e-5, tried.work))


def test_a_tolerance_out_of_reach_is_given_bounded_work():
    controller = march(SINE, "tolerance=1e-30").controller
    assert controller.work(after(1, most := controller.work([]))) == most
    assert not controller.falls_short(after(1, most))


@pytest.mark.parametrize("kept", ["steps=70", "recipe=paper", "model=pinn"])
def test_typed_steps_the_papers_recipe_and_the_baselines_keep_their_budgets(kept):
    loose, tight = (march("problem=burgers_shock", kept, f"tolerance={t}") for t in (0.1, 1e-5))
    assert loose.records[0].steps == tight.records[0].steps
    assert not loose.controller.steers


@pytest.mark.parametrize("given", ["0", "-1e-3", "tight", "null", "nan", "true"])
def test_a_tolerance_that_is_no_positive_number_is_refused(given, capsys):
    assert main([SINE, f"tolerance={given}", *QUIET]) == 2
    assert "tolerance" in capsys.readouterr().err


def test_a_run_meets_a_loose_tolerance_in_truth_and_says_so(capsys):
    found = metrics(train("run", SINE, "model=wepinn", "tolerance=2e-2", *QUIET))
    assert found["tolerance_met"]
    assert found["evaluation"]["errors_by_time"][-1]["u"]["l1"] < 2e-2
    assert found["windows"][-1]["end"] == built_in("burgers_sine").end
    assert "The tolerance of 0.02 is met" in capsys.readouterr().out


def test_a_typed_budget_still_reports_that_the_tolerance_is_not_met(capsys):
    assert metrics(train("run", SINE, "steps=2", *QUIET))["tolerance_met"] is False
    assert "is not met" in capsys.readouterr().out
