"""Relative errors, and the reference behind them."""

import math
from dataclasses import replace
from pathlib import Path

import pytest
import torch

import wepinns
from tests.helpers import ROOT, built_in, metrics, riemann
from wepinns import Problem
from wepinns.cli import main
from wepinns.reference import choose
from wepinns.reference.choose import choose_reference
from wepinns.results.scoring import QUICK_POINTS, Scorer, relative_errors
from wepinns.settings import flatten

LEAVING = {
    "law": {"name": "scalar", "flux": "u"},
    "domain": {"x": [0, 1], "t": [0, 1]},
    "initial": {"u": "exp(-((x - 0.5)/0.1)^2)"},
}


def test_errors_are_relative_in_each_norm():
    errors = relative_errors(torch.tensor([3.0, -5.0]), torch.tensor([3.0, -4.0]))
    assert errors == pytest.approx({"l1": 1 / 7, "l2": 1 / 5, "linf": 1 / 4})


def test_once_a_pulse_has_left_errors_are_relative_to_the_pulse():
    reference = choose_reference(Problem(**LEAVING))
    scorer = Scorer(reference, QUICK_POINTS, [0.1, 1])
    errors = scorer.by_time(lambda x, t: reference(x, t) + 1e-3)
    assert [at["u"]["l1"] for at in errors] == pytest.approx([1e-2 / math.pi**0.5] * 2, rel=1e-3)
    assert scorer.vanished() == {"u": [1]}


def test_windows_that_are_scored_once_have_the_errors_of_the_whole():
    solution = wepinns.load(ROOT / "tests/results/format_2_inputs/linear_marching")._trajectory
    problem, first = solution.whole.problem, solution.networks[0]
    times = [problem.start, solution.ends[0] / 2, solution.ends[0], problem.end]
    scorer = Scorer(choose_reference(problem, brief=True), QUICK_POINTS, times)
    for networks in ([first], solution.networks, solution.networks[1:], solution.networks):
        part = replace(solution, networks=networks)
        for quick, whole in zip(scorer.so_far(part), scorer.by_time(part), strict=True):
            assert flatten(quick) == pytest.approx(flatten(whole), rel=1e-4)


def test_the_table_says_so(capsys):
    wepinns.solve(Problem(**LEAVING), steps=2, report=False)
    assert "over the whole run" in " ".join(capsys.readouterr().out.split())


def test_a_variable_that_is_always_zero_is_measured_against_its_range_in_any_units():
    def error(p):
        still = riemann("euler", {"rho": 2, "u": 0, "p": p}, {"rho": 1, "u": 0, "p": p}, end=1e-3)
        reference, off = choose_reference(still), torch.tensor([0, 1e-3 * p**0.5, 0])
        scorer = Scorer(reference, QUICK_POINTS, [1e-3])
        return scorer.by_time(lambda x, t: reference(x, t) + off)[0]["u"]["l1"]

    assert error(1e6) == pytest.approx(error(1))


def test_two_grids_tell_the_error_of_a_finite_volume_reference():
    problem, settings = built_in("sod"), {"method": "muscl", "cells": 100}
    run = wepinns.solve(problem, steps=2, report=False, reference=settings)
    true = Scorer(choose_reference(problem), QUICK_POINTS, [0.2, 0.4]).by_time(
        choose_reference(problem, **settings)
    )
    stated = run.metrics["evaluation"]["reference_error"]["rho"]
    assert stated == pytest.approx(max(at["rho"]["l1"] for at in true), rel=0.5)


@pytest.mark.parametrize(
    "name", ["wall_reflection", pytest.param("lax_liu_12", marks=pytest.mark.slow)]
)
def test_a_run_finishes_and_reports_without_a_reference_that_is_too_slow(name, monkeypatch, capsys):
    monkeypatch.setattr(choose, "_SECONDS", {1: 1e-3, 2: 1e-3})
    monkeypatch.setattr(choose, "CELLS", {1: 201, 2: 21})
    small = ["steps=2", "reference.cells=null", "network.depth=2", "hydra.sweep.dir=sweep", "-m"]
    assert main([f"problem={name}", *small]) == 0
    held = metrics("sweep/0")
    assert held["errors"]["rho"]["l1"] is None
    assert "would take more than" in held["evaluation"]["reference"]
    assert "estimated at" in held["diagnostics"]["verdict"]["warnings"][0]
    assert "would take more than" in Path("sweep/0/report.html").read_text()
    assert "W&B could not" not in capsys.readouterr().err
