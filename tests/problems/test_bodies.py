from math import nan, pi

import pytest
import torch

from tests.helpers import built_in, tensor
from wepinns import InputError, Problem

STREAM = {"rho": 1, "u": 2, "v": 0, "p": 1}
BOX = {"x": [-2, 2], "y": [-2, 2]}
DISC, CORNER = {"where": "x^2 + y^2 < 1"}, {"polygon": [[0, 0], [1, 0], [0, 1]]}
TUBE = {"law": "burgers", "domain": {"x": [0, 2]}, "initial": {"u": 1}}


def flow(body=CORNER, **fields):
    given = {"law": "euler", "domain": BOX | {"t": [0, 1]}, "initial": STREAM}
    return Problem(**given | {"bodies": {"B": body}} | fields)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "crosses .* at x = 0.5, y = 0.5"),
        ({"polygon": [[0, 0], [1, 1], [0, 0]]}, "at least three"),
        ({"polygon": [[0, 0], [1, 1], [2, 2]]}, "empty"),
        ({"polygon": [[0, 0], [1, nan], [0, 1]]}, "point 2: .* not a finite"),
        ({"polygon": [[0, 0]] * 5001}, "limit is 5,000"),
        ({"where": "x^2 + y^2 < -1"}, "holds nowhere"),
        ({"where": "x + y"}, "not a condition"),
        ({"where": "x < 9"}, "whole domain"),
        ({"where": "x > 2"}, "wholly outside"),
        (CORNER | {"shift": [5, 0]}, "wholly outside"),
        (CORNER | {"scale": 0}, "scale: must not be 0"),
        (CORNER | DISC, "exactly one .* where and polygon"),
        ({}, "exactly one"),
        ({"where": "x < t"}, "moving walls"),
        (CORNER | {"velocity": [1, 0]}, "moving walls"),
        (CORNER | {"boundary": "periodic"}, "cannot be 'periodic'"),
        (CORNER | {"boundary": {"_target_": "my.Side"}}, "class of your own"),
        (CORNER | {"boundary": {"p": "rho^2"}}, "uses the state"),
        (CORNER | {"boundary": {"flux": {"rho": 1}}}, "one for each"),
        (CORNER | {"boundary": {"p": -1}}, "p is negative"),
        (CORNER | {"boundary": {"u": "sqrt(x - 0.5)"}}, "u is not finite"),
    ],
)
def test_a_bad_body_is_refused_by_name(body, message):
    with pytest.raises(InputError, match=f"bodies: B: .*{message}"):
        flow(body)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"bodies": [DISC]}, "a name for each shape"),
        ({"bodies": DISC}, "a name for each shape"),
        ({"bodies": {"<b>/..": DISC}}, "is no name"),
        ({"bodies": {"big": CORNER, "small": CORNER | {"scale": 0.5, "shift": [0.1, 0.1]}}}, "hid"),
        (TUBE, "only in 2D"),
        ({"measurements": {"table": {"x": [0.2], "y": [0.2], "t": [1], "p": [1]}}}, "body 'B'"),
        (
            {
                "law": {
                    "name": "system",
                    "variables": ["a", "b"],
                    "flux": {"a": [0, 0], "b": [0, 0]},
                },
                "initial": {"a": 1, "b": 1},
            },
            "B: .* a boundary of its own",
        ),
    ],
)
def test_bodies_that_do_not_fit_the_problem_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        flow(**fields)


def test_a_stored_problem_needs_none_of_its_files(tmp_path):
    files = {
        "wing.dat": "wing\n1 0\n0 0.5\n0 -0.5",
        "jet.csv": "t,p\n0,1\n1,7",
        "case.yaml": "law: euler\ndomain: {x: [-2, 2], y: [-2, 2], t: [0, 1]}\n"
        f"initial: {STREAM}\nBodies:\n  Wing: {{File: wing.dat, boundary: {{file: jet.csv}}}}",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    stored = Problem.from_file(tmp_path / "case.yaml").to_dict()
    for name in files:
        (tmp_path / name).unlink()
    again = Problem(**stored)
    assert again.to_dict() == stored
    assert (again.bodies[0].name, again.bodies[0].shape.area) == ("Wing", 0.5)
    assert again.data_states[:, 3].max() == 7


def test_data_need_make_no_sense_inside_a_body():
    problem = flow(
        DISC,
        initial=STREAM | {"rho": "2 - 1/(x^2 + y^2)", "u": "1/sqrt(x^2 + y^2)"},
        source={"rho": "log(x^2 + y^2 - 0.5)"},
    )
    states = problem.initial(tensor([[0, 0], [0.1, 0.2], [2, 0]]))
    assert states[:, 0].tolist() == pytest.approx([1, 1, 1.75], rel=1e-3)


def test_the_edge_of_a_body_that_lies_on_a_side_is_not_in_the_fluid():
    fluid = built_in("wedge").fluid
    points = tensor([[1, 0], [1.5, 0.1], [0.2, 0], [1, 0.5 * torch.tan(tensor(pi / 18))]])
    assert fluid.in_body(points).tolist() == [True, True, False, False]
    assert len(fluid.wetted(0)) == 1


def test_each_member_has_its_own_shape_and_all_share_one_time():
    family = flow(
        {"where": "radius < r"},
        parameters={"r": {"range": [0.5, 1.5]}, "speed": {"range": [1, 3]}},
        define={"radius": "sqrt(x^2 + y^2)"},
        initial=STREAM | {"u": "speed"},
        domain=BOX,
    )
    member = family.member(tensor([0, 1]))
    assert member.fluid.region.area == pytest.approx(16 - pi / 4, rel=1e-4)
    assert family.end == pytest.approx(4 / (2 + 1.4**0.5))
    others = [member, family.narrowed({"r": [1, 1.5], "speed": [1, 2]}), member.with_numbers({})]
    assert {it.end for it in [*others, Problem(**member.to_dict())]} == {family.end}


@pytest.mark.parametrize(
    "fields",
    [
        {"initial": {"u": "1 + t"}},
        {"initial": "unknown"},
        {"source": "T"},
        {"diffusion": "t"},
        {"define": {"late": "t > 1"}},
        {"law": {"name": "scalar", "flux": "t*u"}},
        {"boundary": {"u": "sin(t)"}},
        {"boundary": {"x_min": {"table": {"t": [0, 9], "u": [1, 1]}}, "x_max": "outflow"}},
        {"measurements": {"table": {"x": [1], "t": [0], "u": [1]}}},
        {"measurements": {"table": {"x": [1], "u": [1]}, "at": {"t": 1}}},
        {"domain": BOX, "bodies": {"B": CORNER | {"boundary": {"u": "t"}}}},
    ],
)
def test_a_steady_problem_has_no_time(fields):
    with pytest.raises(InputError, match="the flow is steady"):
        Problem(**TUBE | fields)


def test_steady_readings_are_at_the_end():
    problem = Problem(**TUBE, measurements={"table": {"x": [0.5, 1], "u": [1, 1]}})
    again = Problem(**problem.to_dict())
    assert again.to_dict() == problem.to_dict()
    assert again.measurements[0].t.tolist() == [problem.end] * 2 == [2, 2]
    assert again.measurements[0].x.tolist() == [[0.5], [1]]


def test_a_problem_in_time_stores_nothing_of_bodies_or_steadiness():
    assert not built_in("sod").to_dict().keys() & {"bodies", "time_unit"}


def test_blocks_in_a_row_each_own_their_part_of_a_common_edge():
    block = {"polygon": [[0, -2 + 1e-13], [1, -2 + 1e-13], [1, 0], [0, 0]]}
    fluid = flow(bodies={"a": block, "b": block | {"shift": [0.5, 0]}}).fluid
    assert (len(fluid.rings), fluid.region.length) == (1, 20)
    assert [abs(fluid.wetted(k)[:, 1] - fluid.wetted(k)[:, 0]).sum() for k in (0, 1)] == [3, 2.5]


def test_a_known_function_may_give_a_shape():
    hill = {"table": {"s": [-2, -1, 0, 1, 2], "h": [0, 0, 1, 0, 0]}}
    problem = flow({"where": "y < h(x)"}, functions={"h": hill})
    x = torch.linspace(-2, 2, 4001, dtype=torch.float64)
    above = float(torch.trapezoid(2 - problem.functions["h"](x), x))
    assert problem.fluid.region.area == pytest.approx(above, rel=1e-4)
