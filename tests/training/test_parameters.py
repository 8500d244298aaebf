"""Runs that solve a family, or fit unknowns."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

import wepinns
from tests.helpers import QUIET, ROOT, assert_same_run, first_training, metrics, riemann, train
from wepinns.cli import main
from wepinns.training.recorder import Recorder

SMALL = ("network.depth=2", "network.width=8", *QUIET)
TIMES = np.linspace(0.02, 1, 50)
SHOCK = {
    "law": "burgers",
    "domain": {"x": [-1, 1], "t": [0, 1]},
    "initial": [{"where": "x < place", "u": "left"}, {"u": 0}],
}
FAMILY = SHOCK | {"parameters": {"left": {"range": [0.5, 1.5]}, "place": {"range": [-0.5, 0]}}}


def gauge(x, u, **more):
    noisy = u + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
    return {
        "at": {"x": x},
        "table": {"t": TIMES.tolist(), "u": noisy.tolist()},
        "noise": 0.01,
    } | more


def shock_gauge(x, **more):
    """From left = 1.2 and place = -0.3, the shock runs at 0.6."""
    return gauge(x, 1.2 * (x < -0.3 + 0.6 * TIMES), **more)


UNKNOWN = SHOCK | {
    "parameters": {"left": {"unknown": [0.5, 1.5]}, "place": {"unknown": [-0.5, 0], "guess": -0.1}},
    "measurements": [shock_gauge(0.05), shock_gauge(0.2, fit=False, name="spare")],
}


def written(fields):
    Path("mine.yaml").write_text(yaml.safe_dump(fields))
    return "problem=mine.yaml"


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    folder = tmp_path_factory.mktemp("family") / "run"
    return wepinns.solve(wepinns.Problem(**FAMILY), folder=folder, steps=80, report=False)


def test_each_member_has_its_own_shock_and_parameters_broadcast(family):
    left, place = np.array([[0.6], [1.4]]), np.array([-0.4, -0.25, -0.1])
    x = np.linspace(-1, 1, 201)[:, None, None]
    exact = left * (x < place + left / 2 * 0.8)
    assert abs(family(x, 0.8, left=left, place=place)["u"] - exact).mean(0).max() < 0.05
    assert (family(x, 0, left=left, place=place)["u"] == left * (x < place))[1:].all()
    assert family.to_xarray(left=1.4, place=0)["u"].max() == pytest.approx(1.4, abs=0.01)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"left": [1, 1.6], "place": 0}, r"left = 1.6 is outside its range \[0.5, 1.5\]"),
        ({"left": np.nan, "place": 0}, "outside its range"),
        ({"left": 1}, r"takes \(x, t, left=..., place=...\)"),
        ({"left": 1, "place": 0, "other": 1}, "not 2 values and left and place and other"),
    ],
)
def test_a_member_outside_the_family_is_refused(family, values, complaint):
    with pytest.raises(wepinns.InputError, match=complaint):
        family(0, 0.5, **values)


def test_a_family_is_judged_on_its_corners_too(family):
    judged = family.metrics["family"]
    assert {"left": 1.5, "place": 0} in [member["values"] for member in judged["members"]]
    assert judged["worst"]["u"]["l1"] >= family.metrics["errors"]["u"]["l1"] > 0


@pytest.mark.parametrize(
    ("override", "complaint"),
    [("baseline=pinn", "need model=wepinn"), ("recipe=paper", "need network.ansatz=direct")],
)
def test_a_method_that_cannot_take_parameters_says_so(override, complaint, capsys):
    assert main([written(FAMILY), override]) == 2
    assert complaint in capsys.readouterr().err


def test_a_symmetric_family_is_told_of_the_jump_that_its_middle_member_lacks():
    problem = riemann("burgers", "a", "b", parameters={name: {"range": [-1, 1]} for name in "ab"})
    assert first_training(problem).model.network.features["fans"].places.numel() == 1


def test_a_fit_needs_a_step_for_each_round_and_window(capsys):
    assert main([written(UNKNOWN), "steps=5", "windows=2"]) == 2
    assert "6 or more" in capsys.readouterr().err


def test_a_run_with_no_loss_term_is_refused(capsys):
    assert main([f"model.weights.{term}=0" for term in ("conservation", "entropy", "tvd")]) == 2
    assert "at least one of the weights" in capsys.readouterr().err


def test_a_corner_that_is_no_problem_is_named(capsys):
    assert main(["problem=tube_family", "problem.parameters.gamma.range=[1,2]"]) == 2
    assert "with gamma = 1, " in capsys.readouterr().err


@pytest.mark.slow
def test_ranges_do_not_narrow_on_the_strength_of_an_easy_middle_member(monkeypatch):
    def only_the_middle_is_right(member, generator):
        is_middle = member.whole.problem.parameters["left"] == pytest.approx(1)
        return SimpleNamespace(share=1e-4 if is_middle else 1.0)

    monkeypatch.setattr("wepinns.training.search.estimate", only_the_middle_is_right)
    fitted = wepinns.solve(wepinns.Problem(**UNKNOWN), steps=150, report=False)
    assert fitted.metrics["rounds"][1]["ranges"]["place"] == [-0.5, 0]


@pytest.mark.slow
def test_a_state_and_the_place_of_a_jump_are_found_across_windows(capsys):
    folder = train("run", written(UNKNOWN), "windows=2", "steps=500", "logger=csv")
    found, solution = metrics(folder)["parameters"], wepinns.load(folder)
    # Least squares gives the mean reading behind the shock, which passes at t = 0.58 to 0.6.
    behind = np.array(shock_gauge(0.05)["table"]["u"])[TIMES > 0.59]
    assert found["left"]["high"] - found["left"]["low"] > 3.5 * 0.01 / len(behind) ** 0.5
    for name, best in {"left": behind.mean(), "place": 0.05 - 0.59 * behind.mean() / 2}.items():
        assert found[name]["low"] < best < found[name]["high"] < found[name]["low"] + 0.05
        assert solution.parameters[name] == pytest.approx(found[name]["value"])
    assert solution(-0.8, 0.9)["u"] == pytest.approx(1.2, abs=0.02)
    assert "parameters/left" in pd.read_csv(folder / "history.csv")
    assert " left 1." in capsys.readouterr().out
    assert {"held_out", "unknowns"} <= {path.stem for path in (folder / "figures").iterdir()}


@pytest.mark.slow
def test_an_unknown_side_is_read_from_a_gauge_downstream():
    carried = {"law": {"name": "scalar", "flux": "u"}, "domain": {"x": [0, 1], "t": [0, 1]}}
    sides, wave = {"x_min": "unknown", "x_max": "outflow"}, lambda s: np.sin(4 * s.clip(0)) ** 2
    readings = gauge(0.2, wave(TIMES - 0.2))
    problem = wepinns.Problem(**carried, initial={"u": 0}, boundary=sides, measurements=readings)
    solution, x = wepinns.solve(problem, steps=400, report=False), np.linspace(0.2, 1, 9)
    assert solution(x, 1)["u"] == pytest.approx(wave(1 - x), abs=0.06)


@pytest.mark.slow
def test_a_search_resumes_bit_for_bit_from_any_round(monkeypatch):
    settings = (written(UNKNOWN), "steps=20", "windows=2", "trainer.checkpoint_seconds=0", *SMALL)
    save, steps = Recorder.save, (4, 11, 20)

    def keeping_copies(self):
        save(self)
        if self.march.steps_done in steps and self.folder.path.name == "whole":
            shutil.copytree("whole", f"at{self.march.steps_done}", dirs_exist_ok=True)

    monkeypatch.setattr(Recorder, "save", keeping_copies)
    train("whole", *settings)
    for copy in (f"at{step}" for step in steps):
        assert main([f"resume={copy}"]) == 0
        assert_same_run("whole", copy)
        assert metrics(copy)["parameters"] == metrics("whole")["parameters"]
        assert metrics(copy)["steps"] == 20


@pytest.mark.parametrize("name", ["family", "unknowns"])
def test_a_stored_run_gives_what_it_gave(name):
    folder = shutil.copytree(ROOT / "tests/results" / f"format_2_{name}", "run")
    solution, stored = wepinns.load(folder), wepinns.load(folder).to_xarray().isel(t=-1)
    middle = solution.problem.declared.middle
    assert solution(stored.x, stored.t, **middle)["u"] == pytest.approx(stored["u"], abs=1e-4)
