from pathlib import Path

import pytest

from tests.helpers import tensor
from wepinns import InputError, Problem
from wepinns.reading.table import MAX_ROWS

FILE = """\
name: tube
law: {name: euler, gamma: 1.4}
domain: {x: [0, 10], t: [0, 0.006]}
initial:
  - {where: "x**2 < 25", rho: 1.2, u: 0, p: 100000.0}
  - {rho: 0.15, u: 0, p: 10000.0}
boundary: outflow
"""
TABLE = "x,u\n0,1.5\n0.5,0.25\n1,-2\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]


def read(text, encoding="utf-8"):
    Path("tube.yaml").write_bytes(text.encode(encoding))
    return Problem.from_file("tube.yaml")


def read_table(text, encoding="utf-8"):
    Path("start.csv").write_bytes(text.encode(encoding))
    problem = read("law: burgers\ndomain: {x: [0, 1], t: [0, 1]}\ninitial: {file: start.csv}")
    return problem.initial(tensor([[0.25], [0.75]]))[:, 0].tolist()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        FILE.replace("\n", "\r\n"),
        FILE.upper(),
        FILE.replace("100000.0", "1e5").replace("**", "^").replace("1.4", "7/5"),
        "# Mon tube à choc\n\n" + FILE.replace("[0, 10]", "[0, 010]"),
    ],
    ids=["crlf", "upper", "notation", "comment"],
)
def test_a_file_as_people_write_it_is_the_clean_file(text, encoding):
    problem = read(text, encoding)
    assert (problem.law.gamma, problem.domain["x"]) == (1.4, [0, 10])
    assert problem.initial(tensor([[4.9], [5.1]])).tolist() == [[1.2, 0, 1e5], [0.15, 0, 1e4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILE.replace("1.2", "1,2"), "decimals with a point"),
        (FILE.replace("0.006", "0,006"), "decimal points"),
        (FILE + "boundary: wall\n", "line 8: the key 'boundary' appears twice"),
        (FILE.replace("}", "", 1), "line 3"),
        ("", "must hold the fields"),
        ("#" * 300_000, "larger than the limit"),
    ],
    ids=["comma", "comma in a list", "twice", "syntax", "empty", "large"],
)
def test_an_ambiguous_or_broken_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("\n", "\r\n\r\n"),
        TABLE.replace(",", ";").replace(".", ","),
        "Measured u, against x\n\n" + TABLE.upper(),
        "u [m/s]\tnote\tx (m)\n-2\t\t1e0\n2.5E-1\tmiddle\t.5\n1.5\t\t0\n",
    ],
    ids=["blank rows", "semicolons", "title", "reordered"],
)
def test_a_table_as_people_write_it_is_the_clean_table(text, encoding):
    assert read_table(text, encoding) == [0.875, -0.875]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;u\n0;1,000\n1;2,500\n", "ambiguous"),
        ("x,u\n0,1,5\n1,2,5\n", "separate the columns by semicolons"),
        (TABLE.replace("0.25", ""), "line 3"),
        (TABLE.replace("u", "speed"), "no header line"),
        ("x,u\n0,1\n0.1,1\n", "gap"),
        ("x,u" + "\n0,0" * MAX_ROWS, "limit"),
    ],
    ids=["thousands", "commas", "hole", "header", "short", "long"],
)
def test_an_ambiguous_or_broken_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_table(text)


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!"])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(cell):
    Path("start.csv").write_text(f"x,u\n0,1\n# a comment\n{cell},2\n1,3\n")
    with pytest.raises(InputError, match="line 4"):
        Problem(law="burgers", domain={"x": [0, 1], "t": [0, 1]}, initial={"file": "start.csv"})
