import json
from pathlib import Path

import pytest

from tests.helpers import gas, riemann
from wepinns import InputError, Problem
from wepinns.problems import measurements

GAUGE = {"table": {"t": [0.1, 0.2], "h": [1, 2]}, "at": {"x": 0.5}}


def dam_break(*entries):
    return riemann("shallow_water", {"h": 2, "u": 0}, {"h": 1, "u": 0}, measurements=list(entries))


def test_a_gauge_holds_its_readings_inside_the_domain_and_outlives_its_file():
    Path("G4.csv").write_text("X,Y,hu,u\n0.3,1.5,,\n0.1,,2,\n0.3,1.25,3,\n0.2,,,\n,7,7,\n9,1,1,\n")
    entry = {"file": "G4.csv", "columns": {"t": "X", "h": "Y"}, "at": {"x": "1/2"}, "noise": 0.1}
    stored = json.dumps(dam_break(entry | {"fit": False}).to_dict(), allow_nan=False)
    Path("G4.csv").unlink()
    problem = Problem(**json.loads(stored))
    (gauge,) = problem.measurements
    assert (gauge.label, gauge.fit, gauge.left_out) == ("G4", False, 2)
    assert (gauge.x.tolist(), gauge.t.tolist()) == ([[0.5]] * 3, [0.3, 0.1, 0.3])
    values = {name: column.nan_to_num(-1).tolist() for name, column in gauge.values.items()}
    assert values == {"h": [1.5, -1, 1.25], "hu": [-1, 2, 3]}
    assert gauge.noise == {"h": 0.1, "hu": 0.1}
    assert problem.to_dict() == json.loads(stored)


def test_a_problem_without_measurements_stores_no_such_field():
    problem = dam_break()
    assert problem.measurements == []
    assert list(problem.to_dict()) == [
        "name",
        "law",
        "domain",
        "initial",
        "boundary",
        "times",
        "source",
    ]


def test_derived_and_conserved_variables_may_be_measured_each_with_its_noise():
    entry = {"table": {"x": [0], "t": [0], "e": [1], "rho_u": [2]}, "noise": {"E": 1, "rho_u": 2}}
    (gauge,) = riemann("euler", gas(1, 0, 1), gas(2, 0, 1), measurements=entry).measurements
    assert gauge.noise == {"E": 1, "rho_u": 2}


def test_labels_differ_and_are_one_line():
    problem = dam_break(GAUGE, GAUGE | {"name": "a\nb\x1b"}, GAUGE | {"name": "a b"})
    assert [gauge.label for gauge in problem.measurements] == ["entry 1", "a b", "a b (3)"]


def test_a_heading_that_is_the_time_is_not_also_the_place():
    Path("G4.csv").write_text("X,Y\n0.3,1.5\n")
    with pytest.raises(InputError, match="no header line with the columns x"):
        dam_break({"file": "G4.csv", "columns": {"t": "X", "h": "Y"}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"at": {"x": 5}}, r"no reading is inside the domain, x in \[-1, 1\].* x in \[5, 5\]"),
        ({"at": {"y": 0}}, "at: unknown coordinate 'y'"),
        ({"at": 0.5}, "at: needs the name"),
        ({"at": {"x": 0, "t": 0.1}}, "`at` fixes t = 0.1, but the table has other values"),
        ({"table": {"t": [0.1]}}, "has no column for any of h, u, hu"),
        ({"table": {"t": [0.1], "h": [None]}}, "has no readings of h"),
        ({"noise": 0}, "noise: h needs a standard deviation above 0"),
        ({"noise": {"u": 1}}, "noise: h needs"),
        ({"fit": "no"}, "fit must be true or false"),
        ({"nosie": 1}, "unknown key 'nosie'. Did you mean 'noise'"),
    ],
)
def test_a_bad_entry_is_refused_by_its_number(change, message):
    with pytest.raises(InputError, match=f"measurements: entry 2: {message}"):
        dam_break(GAUGE, GAUGE | change)


def test_entries_and_rows_have_limits(monkeypatch):
    with pytest.raises(InputError, match="the limit is 100"):
        dam_break(*[GAUGE] * 101)
    monkeypatch.setattr(measurements, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows in all"):
        dam_break(GAUGE, GAUGE)
