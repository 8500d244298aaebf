from itertools import product
from pathlib import Path

import numpy as np
import pytest

import wepinns
from tests.helpers import TINY, metrics, riemann, tensor, train
from wepinns import Problem
from wepinns.cli import report
from wepinns.reports import run as run_report
from wepinns.results.folder import RunFolder
from wepinns.results.gauge_curves import MOST_READINGS, split
from wepinns.results.gauges import score

NAME = "<b>G4</b> $x^$ ${a}"
FILE = f"""\
law: burgers
domain: {{x: [-1, 1], t: [0, 1]}}
initial: [{{where: "x < 0", u: 1}}, {{u: 0}}]
measurements:
  - {{file: lab.csv, columns: {{t: Time, u: G4}}, at: {{x: 0.21}}, name: '{NAME}', noise: 0.1}}
  - {{table: {{x: [-0.5, 0.5, 0], t: [0.1, 0.2, 0.3], u: [1, 0, 1]}}, fit: false}}
"""


def test_scores_are_of_the_computed_less_the_measured_values():
    entry = {"table": {"t": [0, 0.1, 0.2], "u": [1, None, -3]}, "at": {"x": 0}, "noise": 2.5}
    (gauge,) = riemann("burgers", 1, 0, measurements=[entry]).measurements
    expected = {"count": 2, "rms": 5, "bias": 3, "l1": 2, "rms_over_noise": 2}
    assert score(gauge, {"u": tensor([0, 4])})["variables"] == {"u": expected}


@pytest.mark.parametrize(
    ("events", "panels"),
    [
        (product([0.2], [0.5], [0.3, 0.1, 0.3]), [(2, 3)]),
        (product([0.2], [0.1, 0.5, 0.9], [0.3]), [(1, 3)]),
        (product([0.2, 0.4], [0.5], [0.1, 0.2, 0.3, 0.4]), [(2, 4)] * 2),
        (product([0.1, 0.2, 0.3, 0.4], [0.5], [0.1, 0.2, 0.3]), [(0, 4)] * 3),
        ([(0.2, 0.5, 0.1)], [(2, 1)]),
        (np.random.default_rng(0).random((3000, 3)), [(None, MOST_READINGS)]),
    ],
    ids=["station", "profile", "stations", "profiles", "one reading", "scattered"],
)
def test_readings_are_drawn_along_the_fewest_lines_that_hold_them(events, panels):
    x, y, t = zip(*events, strict=True)
    problem = Problem(
        law="burgers",
        domain={axis: [0, 1] for axis in "xyt"},
        initial={"u": 1},
        measurements=[{"table": {"x": x, "y": y, "t": t, "u": t}}],
    )
    parts = list(split(*problem.measurements))
    assert [(part.axis, len(part.values)) for part in parts] == panels
    assert all(part.values.equal(part.events[:, -1]) for part in parts)


def test_a_run_scores_and_draws_its_measurements_from_its_own_copy(capsys, monkeypatch):
    Path("lab.csv").write_text("Time,G4\ns,m/s\n0.9,1.1\n0.1,0.1\n7,1\n")
    Path("shock.yaml").write_text(FILE)
    train("run", *TINY, "problem=shock.yaml", "steps=2")
    Path("lab.csv").unlink()
    assert f"left out: 1 of {NAME}" in capsys.readouterr().out

    misfit = wepinns.load("run")(0.21, [0.9, 0.1])["u"] - [1.1, 0.1]
    scores = metrics("run")["measurements"]
    assert scores[NAME]["variables"]["u"]["bias"] == pytest.approx(misfit.mean(), abs=1e-6)
    assert [entry["fit"] for entry in scores.values()] == [True, False]

    station, scattered = RunFolder(Path("run")).gauges["panels"]
    times, exact = np.array(station["reference"])
    assert exact.tolist() == (times > 0.42).tolist()
    assert scattered["reference"] == [[1, 0, 1]] * 2

    monkeypatch.setattr(run_report, "field_figures", lambda fields: [])  # They only take time.
    assert report(["run"]) == 0
    figures = {path.name for path in Path("run/figures").iterdir()}
    assert {"measurements.png", "held_out.png"} <= figures
    page = Path("run/report.html").read_text()
    assert "&lt;b&gt;G4&lt;/b&gt; $x^$ ${a}" in page
    assert "<b>" not in page
