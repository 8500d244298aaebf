"""The benchmarks' exact answers and rival, against published values and our finite volumes."""

import numpy as np
import pytest

from experiments import exact
from experiments.functions import cases, rival
from experiments.functions.__main__ import main, scores
from tests.helpers import built_in
from tests.reference.solving import solved
from wepinns import Problem


def test_the_relativistic_answer_has_the_published_plateau_and_shock():
    found = exact.relativistic_tube(0.5 + 0.4 * np.array([0.6, 0.826, 0.830]))
    assert [found["p"][0], found["u"][0]] == pytest.approx([1.448, 0.714], rel=1e-3)
    assert found["rho"][1:] == pytest.approx([5.07, 1], rel=2e-3)


def test_the_valves_answer_is_that_of_finite_volumes():
    x, state = solved(built_in("valve"), 24)
    assert exact.valve(x[:, 0].numpy())["H"] == pytest.approx(state[:, 0].numpy(), rel=0.02)


def test_the_rivals_column_lets_the_solute_through_at_the_speed_of_its_shock():
    case = cases.isotherm()
    outlet = case.scheme.readings(case.truth, 400)
    assert case.gauges["t"][np.argmax(outlet > 0.5)] == pytest.approx(1 + 3 / 2, abs=0.03)


@pytest.mark.parametrize("name", cases.MADE)
def test_each_case_of_a_function_is_a_problem_with_readings(name):
    case = cases.MADE[name]()
    readings = case.scheme.readings(case.truth, 20)
    assert Problem(**case.problem(readings)).unknown_functions[0].name == case.name


def test_the_real_flume_needs_its_folder(tmp_path, capsys):
    assert main(["hamburg", f"--data={tmp_path}"]) != 0
    assert "hamburg_gauges.csv" in "".join(capsys.readouterr().err.split())


@pytest.mark.slow
def test_the_rival_finds_an_isotherm():
    case = cases.isotherm()
    assert scores(case, rival.fit(case, case.readings([0])[0], 400))["error"] < 0.02
