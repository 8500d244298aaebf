from pathlib import Path

import pytest
import torch

from tests.helpers import built_in, gas, riemann, tensor
from tests.reference.solving import on_unit_box, scalar
from wepinns import InputError, Problem
from wepinns.problems import members
from wepinns.problems.measurements import observables
from wepinns.problems.sides.given_flux import roe_dissipation
from wepinns.reference.switches import switch_times

AT = tensor([[0.5]]), tensor([0.25])
STATE = tensor([[2, 3, 5]])
FILE = """
define: {T: "p/rho", Area: "1 + x"}
law: euler
domain: {x: [0, 1], t: [0, 1]}
initial: {rho: "1/area", u: 0.1, p: 1}
boundary: {x_min: {T: 1.2, P: 1}, x_max: {p: 1}}
measurements:
  - {file: probe.csv, at: {x: 0.5}, columns: {T: {scale: 0.01, offset: 1}}}
"""


def still_gas(law="euler", **fields):
    return on_unit_box(law, 1, **{"initial": gas(1, 0, 1)} | fields)


def test_a_named_formula_is_reported_as_typed_and_a_gauge_or_a_side_may_give_it():
    Path("probe.csv").write_text("t,T\n0.5,20\n1,30\n")
    Path("duct.yaml").write_text(FILE)
    problem = Problem(**Problem.from_file("duct.yaml").to_dict())
    fields = problem.law_at(*AT).fields(STATE)
    assert (float(fields["T"]), float(fields["Area"])) == (2.5, 1.5)
    assert problem.measurements[0].values["T"].tolist() == pytest.approx([1.2, 1.3])
    rho, _, p = problem.prescribed(problem.sides[0], *AT)[0].tolist()
    assert (p / rho, p) == pytest.approx((1.2, 1))


def test_a_switch_within_a_named_formula_is_found():
    define = {"early": "t < 0.25", "left": "x < edge", "edge": "0.5"}
    initial = [{"where": "left", "u": 1}, {"u": 0}]
    problem = on_unit_box("burgers", 1, define=define, initial=initial, source={"u": "early"})
    assert (*problem.jumps, *switch_times(problem)) == pytest.approx((0.5, 0.25))


def test_each_member_of_a_family_has_its_own_named_and_conserved_quantities():
    fields = built_in("water_tube").to_dict()
    fields["parameters"]["gamma"] = {"range": [2, 5]}
    fields["define"]["far"] = "gamma*x"
    problem, shares = Problem(**fields), tensor([[0.0], [1.0]])
    at = {"x": AT[0][0].expand(2), "t": AT[1].expand(2)}
    found = members.derived(problem, observables, STATE.expand(2, -1), shares, at)
    for row, member in enumerate(map(problem.member, shares)):
        for name, value in observables(member.law_at(*AT), STATE).items():
            assert float(found[name][row]) == pytest.approx(float(value))


def test_a_side_that_uses_the_state_is_met_exactly_and_is_differentiable():
    problem = built_in("valve")
    side, inner = problem.sides[1], tensor([[55, 0.01]]).requires_grad_()
    face = problem.face(side, tensor([[600.0]]), tensor([0.75]))
    head, flow = side.condition.trace(face, inner)[0].tolist()
    assert flow == pytest.approx(0.025 * (head / 40) ** 0.5)
    assert torch.autograd.gradcheck(lambda state: side.condition.trace(face, state), inner)


def test_what_a_side_copies_from_the_state_stays_as_it_is():
    problem = still_gas(boundary=gas("rho", 0, "p"))
    assert problem.prescribed(problem.sides[0], *AT, STATE)[0].tolist() == pytest.approx([2, 0, 5])


def test_the_states_that_a_wall_forces_count_among_a_scalar_laws_data():
    jam = on_unit_box(scalar("-u*(1 - u)^2"), 1, initial={"u": 0.01}, boundary="wall")
    assert list(map(float, jam.data_states.aminmax())) == pytest.approx([0, 1], abs=1e-4)


def test_a_jam_counts_among_the_data_though_no_car_is_at_the_wall_yet():
    platoon = {"u": "where(abs(x - 0.3) < 0.15, 0.3, 0)"}
    road = on_unit_box(scalar("u*(1 - u)"), 1, initial=platoon, boundary="wall")
    assert list(map(float, road.data_states.aminmax())) == pytest.approx([0, 1], abs=1e-4)


def test_a_walls_dissipation_pulls_towards_a_jam_and_is_zero_for_a_solution():
    road = on_unit_box(scalar("u*(1 - u)"), 1, initial={"u": 0.1}, boundary="wall")
    side, inner = road.sides[1], tensor([[0.0], [0.1], [1.0]]).requires_grad_()
    face = road.face(side, tensor([[1.0]] * 3), tensor([0.5] * 3))
    extra = roe_dissipation(face, inner, side.condition.outer(face, inner), 0 * inner)[:, 0]
    # The shock from 0.1 to 1 has the speed -0.1.
    assert extra.tolist() == pytest.approx([0, 0.1 * (0.1 - 1), 0], abs=1e-4)
    assert torch.autograd.grad(extra[1], inner)[0][1, 0] == pytest.approx(0.1, abs=1e-4)


def test_a_flux_may_be_a_table_that_the_problem_keeps():
    Path("count.csv").write_text("t,cars\n0,0\n1,12\n")
    count = {"file": "count.csv", "columns": {"u": {"heading": "cars", "scale": "1/60"}}}
    sides = {"x_min": {"flux": count}, "x_max": "outflow"}
    stored = on_unit_box(scalar("u"), 1, initial={"u": 0}, boundary=sides).to_dict()
    Path("count.csv").unlink()
    problem = Problem(**stored)
    flux = problem.sides[0].condition.flux(problem.face(problem.sides[0], *AT), tensor([[0.0]]))
    assert float(flux) == pytest.approx(0.05)


def test_the_pressure_of_a_gas_is_found_in_conserved_variables_too():
    flux = {"rho": "m", "m": "m^2/rho + p", "E": "(E + p)*m/rho"}
    law = {"name": "system", "variables": "rho, m, E", "velocity": "m", "flux": flux}
    define, initial = {"p": "0.4*(E - m^2/(2*rho))"}, {"rho": 1, "m": 0, "E": 1}
    typed = still_gas(law, define=define, initial=initial, symmetry="spherical")
    known = still_gas(symmetry="spherical")
    conserved = known.law.conserved(STATE)
    assert typed.pressure(*AT, conserved)[0].tolist() == pytest.approx([0, 5, 0])
    assert known.source(*AT, STATE)[0].tolist() == pytest.approx([-24, -72, -318])
    assert not known.source(*AT, STATE, geometry=False).any()


def test_a_pressure_that_cannot_be_inferred_is_asked_for():
    fields = built_in("relativistic_tube").to_dict()
    with pytest.raises(InputError, match="symmetry: it needs to know which part"):
        Problem(**fields, symmetry="spherical")
    problem = Problem(**fields, symmetry={"name": "spherical", "pressure": {"momentum": "p"}})
    assert problem.pressure(*AT, tensor([[2, 0.5, 5]])).tolist() == [[0, 5, 0]]


@pytest.mark.parametrize(("pressure", "count"), [(1.1, 1), (1.1e5, 0), (1.1e8, 1)])
def test_readings_in_another_unit_bring_a_warning(pressure, count):
    gauge = {"table": {"t": [1], "p": [pressure], "u": [90]}, "at": {"x": 0}, "name": "tap"}
    warnings = riemann("euler", gas(1, 0, 2e5), gas(1, 0, 1e5), end=1, measurements=gauge).warnings
    assert ["readings of p in 'tap'" in text for text in warnings] == [True] * count


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"define": {"a": "b + 1", "b": "2*a"}}, "define is circular: a uses b uses a"),
        ({"define": {"rho": "1"}}, "define: 'rho' is one of the law's own quantities"),
        ({"define": {"a": "q"}}, "define: a: .*unknown name 'q'"),
        ({"define": ["p"]}, "define: needs names with formulas"),
        ({"define": {"a": "p"}, "initial": gas(1, 0, "a")}, "p: in the definition of a"),
        ({"define": {"a": "x"}, "boundary": {"a": 1}}, "a does not depend on the state"),
        ({"boundary": {"p": "p + 1"}}, "x_min: no state that the entering waves can make"),
        ({"boundary": {"flux": {"p": 1}}}, "x_min: flux: unknown variable 'p'"),
        ({"boundary": {"flux": {"rho": 0}, "p": 1}}, "a flux or values of the state, but not"),
        ({"symmetry": "round"}, "unknown symmetry 'round'"),
        ({"symmetry": "spherical", "axes": "xy"}, "symmetry: spherical needs a domain in x and t"),
        ({"symmetry": "spherical", "boundary": {"p": 1}}, "x_min: it is at the radius 0"),
        ({"law": "burgers", "initial": {"u": 1}, "boundary": "wall"}, "x_max: .* without bound"),
    ],
)
def test_a_bad_field_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        still_gas(**fields)


def test_a_negative_radius_is_refused():
    with pytest.raises(InputError, match="symmetry: x is the radius, which cannot be negative"):
        riemann("burgers", 1, 0, symmetry="cylindrical")
