"""Fits through the tracked model, on problems whose answers are known."""

import numpy as np
import pytest

import wepinns
from experiments.functions.cases import core_flood
from tests.helpers import checkpoint
from wepinns import Problem
from wepinns.cli import main
from wepinns.errors import Interrupted
from wepinns.training.fitting import Fitting
from wepinns.training.tracked_fit import TrackedFit

TIMES = np.linspace(0.01, 0.6, 60)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TIMES))


def carried(speed, readings, unknown, **more):
    """A step of 1 at this speed, past a gauge at x = 0.3."""
    gauge = {"table": {"t": TIMES.tolist(), "u": list(readings)}, "at": {"x": 0.3}, "noise": 0.01}
    return Problem(
        parameters={"a": {"unknown": unknown}},
        law={"name": "scalar", "flux": f"{speed}*u^2"},
        domain={"x": [-0.1, 1], "t": [0, 0.6]},
        initial=[{"where": "x < 0", "u": 1}, {"u": 0}],
        measurements=gauge,
        **more,
    )


def fitted(problem, **settings):
    return wepinns.solve(problem, report=False, **settings).metrics


def test_a_shock_between_two_readings_leaves_the_speeds_between_them_open():
    metrics = fitted(carried("a", (TIMES > 0.245) + noise(0.01), [0.2, 4]))
    found = metrics["parameters"]["a"]
    assert 0.3 / 0.25 < found["value"] < 0.3 / 0.24
    assert found["low"] < 0.3 / 0.25 < 0.3 / 0.24 < found["high"] < found["low"] + 1.5 * 0.05
    assert (metrics["model"], metrics["diagnostics"]["verdict"]["trusted"]) == ("tracked", True)


def test_of_two_solutions_the_interval_holds_both():
    metrics = fitted(carried("(0.2 + a^2)", (TIMES > 0.245) + noise(0.01), [-1.5, 1.5]))
    found = metrics["parameters"]["a"]
    assert (found["low"], abs(found["value"]), found["high"]) == pytest.approx((-1, 1, 1), abs=0.04)
    assert "do not fix a" in metrics["diagnostics"]["verdict"]["warnings"][0]


def level(readings, stated):
    gauge = {"table": {"t": TIMES.tolist(), "u": list(readings)}, "at": {"x": 0.5}, "noise": stated}
    return Problem(
        parameters={"a": {"unknown": [0, 1]}},
        law="burgers",
        domain={"x": [0, 1], "t": [0, 0.6]},
        initial={"u": "a"},
        measurements=gauge,
    )


@pytest.mark.parametrize("stated", [0.02, None, 0.002])
def test_the_interval_of_a_mean_is_that_of_the_true_noise_whatever_is_stated(stated):
    found = fitted(level(0.3 + noise(0.02), stated))["parameters"]["a"]
    assert found["value"] == pytest.approx(0.3 + noise(0.02).mean(), abs=1e-3)
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 * 0.02 / 60**0.5, rel=0.4)


def test_two_snapshots_with_no_stated_noise_give_an_interval_of_their_true_noise():
    x, t = np.random.default_rng(0).random(60), np.repeat([0, 0.3], 30)
    u = np.sin(2 * np.pi * (x - 1.3 * t)) + noise(0.002)
    found = fitted(
        Problem(
            parameters={"a": {"unknown": [0.5, 2]}},
            law={"name": "scalar", "flux": "a*u"},
            domain={"x": [0, 1], "t": [0, 0.3]},
            initial={"u": "sin(2*pi*x)"},
            boundary="periodic",
            measurements={"table": {"x": x.tolist(), "t": t.tolist(), "u": u.tolist()}},
        )
    )["parameters"]["a"]
    deviation = 0.002 / (0.3 * 2 * np.pi * 15**0.5)
    assert found["value"] == pytest.approx(1.3, abs=3 * deviation)
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 * deviation, rel=0.4)


def test_one_wild_reading_decides_nothing():
    found = fitted(level(0.3 + noise(0.01) + 5 * (TIMES[20] == TIMES), 0.01))["parameters"]["a"]
    assert found["value"] == pytest.approx(0.3, abs=4e-3)


def test_a_stopped_fit_resumes_to_the_same_answer(monkeypatch):
    problem = level(0.3 + noise(0.02), 0.02)
    whole, progress = fitted(problem), Fitting.progress

    def stopping(self):
        if self.steps_done > 9:
            raise Interrupted("stopped", 15)
        return progress(self)

    with monkeypatch.context() as patched:
        patched.setattr(Fitting, "progress", stopping)
        with pytest.raises(Interrupted):
            fitted(problem, folder="run", trainer={"checkpoint_seconds": 0})
    assert checkpoint("run")["fit"]["trials"]
    with pytest.raises(wepinns.InputError, match="has not fitted its unknowns yet"):
        wepinns.load("run")
    assert main(["resume=run"]) == 0
    assert wepinns.load("run").metrics["parameters"] == whole["parameters"]


@pytest.mark.slow
def test_if_tracking_finds_nothing_the_single_network_fits(monkeypatch, capsys):
    answer = TrackedFit._answer

    def without_slopes(self, at, work):
        answer(self, None if len(self._request.directions) else at, work)

    monkeypatch.setattr(TrackedFit, "_answer", without_slopes)
    metrics = fitted(level(0.3 + noise(0.02), 0.02))
    notice = " ".join(capsys.readouterr().err.split())
    assert "no solution" in notice
    assert "The single network fits instead" in notice
    assert metrics["model"] == "wepinn"
    assert metrics["parameters"]["a"]["value"] == pytest.approx(0.3, abs=0.01)


@pytest.mark.slow
def test_a_number_and_a_function_are_found_together():
    """A pulse of height a is carried at the speed k(x) = 1 + x, so u·k is constant on its way."""
    x, t = (part.ravel() for part in np.meshgrid([0.3, 0.6, 0.9], TIMES))
    foot = (1 + x) * np.exp(-t) - 1
    u = 0.7 * np.exp(-100 * (foot - 0.3) ** 2) * np.exp(-t)
    u += np.random.default_rng(0).normal(0, 0.005, len(u))
    problem = Problem(
        parameters={"a": {"unknown": [0.2, 2]}},
        functions={"k": {"over": [0, 1], "unknown": [0.5, 3]}},
        law={"name": "scalar", "flux": "k(x)*u"},
        domain={"x": [0, 1], "t": [0, 0.6]},
        initial={"u": "a*exp(-100*(x - 0.3)^2)"},
        measurements={"table": {"x": x.tolist(), "t": t.tolist(), "u": u.tolist()}, "noise": 0.005},
    )
    fit, s = wepinns.solve(problem), np.linspace(0.3, 0.9, 7)
    assert fit.parameters["a"] == pytest.approx(0.7, rel=0.02)
    assert fit.functions["k"](s) == pytest.approx(1 + s, rel=0.02)


@pytest.mark.slow
def test_the_band_of_a_cores_flux_holds_the_truth():
    case = core_flood()
    fit = wepinns.solve(Problem(**case.problem(case.readings([0])[0])), report=False)
    low, high = fit.functions["k"].band(case.scored)
    assert ((low < case.truth(case.scored)) & (case.truth(case.scored) < high)).all()
    assert fit.functions["k"](case.scored) == pytest.approx(case.truth(case.scored), rel=0.005)
