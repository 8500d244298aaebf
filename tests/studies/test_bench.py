import os

import pandas as pd
import pytest

from experiments.bench.__main__ import main
from experiments.bench.ours import bare_loop, finite_volumes
from experiments.bench.pyclaw_volumes import pyclaw_volumes
from experiments.bench.summary import seconds_to
from experiments.bench.trial import Trial
from experiments.fronts.__main__ import main as fronts
from tests.helpers import ROOT


@pytest.mark.slow
def test_the_benchmark_measures_a_run_in_its_own_process(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    main(["--cases", "burgers_shock", "--methods", "fast", "--scale", "0.001", "--out", "out"])
    (row,) = pd.read_csv("out/tables/bench.csv").to_dict("records")
    assert row["steps"] == 3
    assert row["peak MB"] > 50


def test_finite_volumes_halve_their_error_at_a_shock_with_each_grid(tmp_path):
    errors = finite_volumes(Trial("burgers_shock", tmp_path, 0.16)).errors
    assert errors[0] / errors[3] == pytest.approx(8, rel=0.3)


def test_pyclaw_converges_on_a_gas_and_on_a_compound_wave(tmp_path):
    pytest.importorskip("clawpack")
    for case in ("sod", "bl_compound"):
        errors = pyclaw_volumes(Trial(case, tmp_path, 0.25)).errors
        assert errors[-1] < errors[0] / 10


def test_the_bare_loop_takes_its_share_of_the_steps(tmp_path):
    assert bare_loop(Trial("sod", tmp_path, 0.001)).steps == 6


def test_the_time_to_an_error_is_when_it_is_first_reached():
    assert seconds_to({"seconds": [1, 2, 3], "errors": [0.5, 0.1, 0.2]}, 0.2) == 2


def test_the_tracked_models_benchmark_counts_its_random_problems():
    fronts(["--parts", "riemann", "--count", "2", "--out", "out"])
    (row,) = pd.read_csv("out/tables/riemann.csv").to_dict("records")
    assert (row["cases"], row["within it"], row["stalled"]) == (2, 2, 0)
