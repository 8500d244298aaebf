import json
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.interpolate import PchipInterpolator

from tests.helpers import tensor
from tests.reference.solving import distance, on_unit_box, scalar, solved
from tests.training.simulated_gpu import CUDA, SimulatedGpu
from wepinns import InputError, Problem
from wepinns.formulas import Formula
from wepinns.functions import Tabulated
from wepinns.laws.slopes import Linearised
from wepinns.problems import members
from wepinns.problems.calls import strays
from wepinns.reference.cache import kept
from wepinns.reference.choose import choose_reference
from wepinns.reference.switches import switch_times

STEP = [0, 1, 1.5, 2, 4], [0, 0.1, 5, 5.2, 6]
AT = tensor([[0.5]]), tensor([0.25])


def table(function, low=0, high=1, rows=41):
    s = np.linspace(low, high, rows)
    return {"table": {"argument": s.tolist(), "value": function(s).tolist()}}


def with_k(law="burgers", **fields):
    """k(s) = 1 − s, on [0, 1]."""
    defaults = {"functions": {"k": table(lambda s: 1 - s)}, "initial": {"u": 0.5}}
    return on_unit_box(law, 1, **defaults | fields)


def test_a_function_is_the_monotone_cubic_of_its_table_and_goes_on_along_its_tangents():
    k, cubic = Tabulated("k", *STEP), PchipInterpolator(*STEP)
    s = torch.linspace(0, 4, 401, dtype=torch.float64)
    assert k(s).numpy() == pytest.approx(cubic(s.numpy()))
    assert (k(s).diff() >= 0).all()
    assert k(tensor([-1e6, 14])).tolist() == pytest.approx(
        [-1e6 * cubic(0, 1), 6 + 10 * cubic(4, 1)]
    )


def test_a_formula_with_a_function_has_two_derivatives():
    formula = Formula("u*K(u^2)", ["u"], {"k": Tabulated("k", *STEP)})
    u = tensor([[0.3], [1.1], [-1.7], [3]]).requires_grad_()
    assert torch.autograd.gradcheck(formula.at, u)
    assert torch.autograd.gradgradcheck(formula.at, u)
    slopes = pickle.loads(pickle.dumps(Linearised([formula], ["u"])))({"u": u[:, 0]})[1]
    torch.testing.assert_close(slopes[:, 0], torch.autograd.grad(formula.at(u).sum(), u)[0])


def test_a_function_keeps_the_device_and_the_precision():
    k = Tabulated("k", *STEP)
    with SimulatedGpu():
        values = k(torch.ones(2, 3).to(CUDA))
        assert (values.device, values.dtype) == (CUDA, torch.float32)


def test_every_field_may_call_a_function_and_the_problem_keeps_its_table():
    Path("line.csv").write_text("s,value\n0,0\n10,10\n")
    Path("mine.yaml").write_text("""
functions: {Same: {file: line.csv}}
parameters: {a: "same(2)"}
define: {level: "h + Same(x)/10"}
law: {name: shallow_water, g: "same(9)", bed: "same(x)/10"}
domain: {x: [0, 1], t: [0, "same(1)"]}
initial: [{where: "same(x) < 0.3", h: a, u: 0}, {h: "same(1 + x)", u: 0}]
source: {h: "same(h)*(same(t) < 0.4)"}
diffusion: {hu: "same(x)"}
boundary: {x_min: {level: "3 + same(t)"}, x_max: wall}
""")
    stored = json.dumps(Problem.from_file("mine.yaml").to_dict())
    Path("line.csv").unlink()
    problem, state = Problem(**json.loads(stored)), tensor([[2, 0]])
    assert list(problem.functions) == ["Same"]
    assert (*problem.jumps, *switch_times(problem)) == pytest.approx((0.3, 0.4))
    assert problem.initial(tensor([[0.1], [0.5]]))[:, 0].tolist() == pytest.approx([2, 1.5])
    assert problem.source(*AT, state)[0].tolist() == pytest.approx([2, -9 * 2 / 10])
    assert problem.diffusivity(*AT, state)[0].tolist() == pytest.approx([0, 0.5])
    assert float(problem.law_at(*AT).fields(state)["level"]) == pytest.approx(2.05)
    assert float(problem.prescribed(problem.sides[0], *AT)[0, 0]) == pytest.approx(3.2)


def test_a_tabulated_flux_has_the_fan_of_its_formula():
    queue = [{"where": "x < 0.5", "u": 0.75}, {"u": 0.25}]
    reference, x = choose_reference(with_k(scalar("u*k(u)"), initial=queue)), tensor([[0.4], [0.7]])
    assert reference.name == "exact Riemann solution"
    assert reference(x, 1)[:, 0].tolist() == pytest.approx([0.55, 0.4], abs=1e-3)


def test_a_tabulated_isotherm_has_the_shock_speed_of_its_formula():
    law = {"name": "system", "variables": ["c"], "conserved": {"total": "c + c*ratio(c)"}}
    problem = on_unit_box(
        law | {"flux": {"total": "c"}},
        1,
        functions={"ratio": table(lambda c: 2 / (1 + c))},
        initial={"c": 0},
        boundary={"x_min": {"c": 1}, "x_max": "outflow"},
    )
    x, state = solved(problem, 50)
    assert distance(state, (x < 0.5).double()) < 0.05


def test_a_stored_reference_is_not_taken_for_that_of_another_table():
    for last in (1, 2):
        functions = {"k": {"table": {"t": [0, 0.5, 1], "k": [0, 0, last]}}}
        problem = with_k(functions=functions, source={"u": "k(t)"})
        assert kept(problem, [], partial(np.full, 1, last)).tolist() == [last]


def test_each_member_of_a_family_calls_the_function_with_its_own_parameters():
    parameters = {"a": {"range": [0, 2]}, "b": "k(a/4)"}
    problem = with_k(parameters=parameters, initial={"u": "b + k(a)"})
    states = members.initial_states(problem, AT[0].expand(2, 1), tensor([[0], [0.5]]))
    assert states[:, 0].tolist() == pytest.approx([2, 0.75])
    with pytest.raises(InputError, match=r"with a = 2: .*k is called at 2, which is outside"):
        problem.member(tensor([1]))


def test_a_branch_that_is_not_taken_needs_no_table():
    regions = [{"where": "x < 0.5", "u": "k(2*x)"}, {"u": "where(x > 0.75, k(4*x - 3), 0)"}]
    state = with_k(initial=regions).initial(tensor([[0.1], [0.6], [0.8]]))
    assert state[:, 0].tolist() == pytest.approx([0.8, 0, 0.8])


@pytest.mark.parametrize(("peak", "count"), [(1.03, 0), (1.5, 1)])
def test_a_solution_that_goes_past_a_table_brings_a_warning(peak, count):
    warnings = strays(with_k(scalar("u*k(u)")), lambda _, t: peak * t[:, None])
    assert ["k is called at 1.5" in text for text in warnings] == [True] * count


WATER = {"initial": {"h": 1, "u": 0}}
ONE = table(np.cos)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"initial": {"u": "k(3)"}}, r"u: the function k is called at 3, .* its range \[0, 1\]"),
        ({"initial": {"u": "where(x < 0.5, k(4*x), 0)"}}, "initial: .* called at (2|1.99)"),
        ({"initial": {"u": "k(-x) > 1.5"}}, "initial: .* called at -1,"),
        ({"law": scalar("k(u)"), "initial": {"u": "2*x"}}, "law: .* called at 2,"),
        ({"law": scalar("-k(u)"), "boundary": {"u": "3*t"}}, "law: .* called at 3,"),
        ({"boundary": {"u": "k(2*t)"}}, "boundary x_min: .* called at 2,"),
        ({"source": {"u": "k(2*sin(pi*t))"}}, "source: .* called at 2,"),
        ({"diffusion": {"u": "k(-u)"}}, "diffusion: .* called at -0.5,"),
        ({"define": {"a": "k(x + t)"}}, "define: .* called at 2,"),
        ({"law": {"name": "shallow_water", "bed": "k(2*x)"}} | WATER, "bed: .* called at 2,"),
        ({}, "functions: no formula uses k"),
        ({"initial": {"u": "k*x"}}, "k is a function, so give it an argument"),
        ({"initial": {"u": "k(x, 1)"}}, r"k takes 1 argument\(s\), not 2"),
        ({"initial": {"u": "q(x)"}}, "unknown function 'q'. Choose from: k, sin"),
        ({"parameters": {"k": 1}}, "parameters: 'k' is a function already"),
        ({"define": {"k": "x"}}, "functions: 'k' is a named formula already"),
        ({"functions": {"u": ONE}}, "functions: 'u' is one of the law's own quantities"),
        ({"functions": {"g": ONE}, "law": "shallow_water"} | WATER, "'g' is one of the law's own"),
        ({"functions": {"Exp": ONE}}, "'Exp' is a built-in function"),
        ({"functions": {"x": ONE}}, "the name 'x' already has a meaning"),
        ({"functions": {"k": "1 - u"}}, "functions: k: needs a table"),
    ],
)
def test_a_bad_function_or_call_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        with_k(**fields)
