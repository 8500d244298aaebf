"""What a user gets from a few steps on a steady flow."""

import numpy as np
import pandas as pd
import pytest

import wepinns
from tests.results.flows import air, wedge
from wepinns import Problem
from wepinns.errors import InputError
from wepinns.reports.sweep import summarise
from wepinns.results.family import Film

BRIEF = {"steps": 2, "logger": "csv", "reference": {"cells": 16}}


def test_a_steady_line_shows_no_time():
    problem = Problem(
        law="burgers",
        domain={"x": [0, 1]},
        source="x",
        initial={"u": 1},
        boundary={"x_min": {"u": 1}, "x_max": "outflow"},
    )
    solution = wepinns.solve(problem, **BRIEF)
    fields = solution.to_xarray()
    assert set(fields.dims) == {"x"}
    np.testing.assert_allclose(solution(fields.x)["u"], fields["u"], atol=1e-5)
    with pytest.raises(InputError, match=r"steady solution takes \(x\), not 2 values"):
        solution(0.5, 0.1)
    with pytest.raises(InputError, match="no body named 'wing'"):
        solution.surface("wing")
    figures = {path.stem for path in (solution.folder / "figures").iterdir()}
    assert figures == {"profiles", "doubt", "history"}
    assert "t = " not in (solution.folder / "report.html").read_text().split("<details>")[0]


@pytest.mark.slow
def test_each_member_of_a_family_has_its_own_body_forces_and_checks():
    ramp = {"ramp": {"polygon": [[0.5, 0], [1.5, 0], [1.5, "height"]]}}
    problem = wedge(air(4), parameters={"height": {"range": [0.2, 0.6]}}, bodies=ramp)
    solution = wepinns.solve(problem, **BRIEF)
    assert np.isnan(solution(1.4, 0.3, height=[0.2, 0.6])["p"]).tolist() == [False, True]
    assert solution.surface("ramp", height=0.6).y.max() == pytest.approx(0.6, 1e-3)
    low, high = (solution.to_xarray(height=h)["p"].isnull().mean() for h in (0.2, 0.6))
    assert [low, high] == pytest.approx([0.1 / 1.5, 0.3 / 1.5], 0.02)

    metrics = solution.metrics
    member = metrics["family"]["members"][0]
    lift = solution.forces(**member["values"])["ramp"]["lift"]
    assert member["forces"]["ramp"]["lift"] == pytest.approx(lift, 1e-4)
    assert "through_wall" in member["walls"]["ramp"]
    assert "not physical" in member["warnings"][0]
    assert not metrics["diagnostics"]["verdict"]["trusted"]

    film = Film.read(solution.folder)
    assert [name for name, _ in film.axes["sliders"]] == ["height"]
    gaps = (film.levels == film.axes["gap"]).reshape(-1, 21, film.axes["points"])
    assert gaps[0, [0, -1]].any(1).tolist() == [False, True]

    summarise(solution.folder.parent, report=False)
    row = pd.read_csv(solution.folder.parent / "summary.csv").iloc[0]
    assert row["forces.ramp.drag"] == pytest.approx(metrics["forces"]["ramp"]["drag"])
