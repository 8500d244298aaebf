"""Typed systems, parameters, partial sides, diffusion and the ground, as a user writes them."""

from pathlib import Path

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import built_in, gas, tensor
from wepinns import InputError, Problem
from wepinns.laws.shallow_water import ShallowWater
from wepinns.windows.scales import Scales

BOX = {"domain": {"x": [0, 1], "t": [0, 1]}}
WATER = BOX | {"law": {"name": "shallow_water", "g": 1}, "initial": {"h": 1, "u": 0.5}}
TYPED = {"name": "system", "variables": ["h", "q"], "flux": {"h": "q", "q": "q^2/h + h^2/2"}}
ENERGY = {"entropy": "q^2/(2*h) + h^2/2", "entropy_flux": "q^3/(2*h^2) + h*q"}
SYSTEM = BOX | {"law": TYPED, "initial": {"h": 1, "q": 0}}


@given(st.floats(0.1, 5), st.floats(-3, 3))
def test_shallow_water_typed_as_a_system_has_its_flux_speeds_and_energy(h, u):
    typed, known = Problem(**SYSTEM | {"law": TYPED | ENERGY}).law, ShallowWater(g=1)
    ours, theirs = tensor([[h, h * u]]), tensor([[h, u]])
    torch.testing.assert_close(typed.flux(ours), known.flux(theirs))
    torch.testing.assert_close(typed.wave_speeds(ours, 0), known.wave_speeds(theirs, 0))
    torch.testing.assert_close(typed.entropy_pair(ours), known.entropy_pair(theirs))


def test_a_system_has_a_flux_for_each_direction():
    fluxes = {"p": ["u", "v"], "u": ["p", 0], "v": [0, "4*p"]}
    problem = Problem(
        law={"name": "system", "variables": list(fluxes), "flux": fluxes},
        domain={"x": [0, 1], "y": [0, 1], "t": [0, 1]},
        initial={"p": "x", "u": 0, "v": 0},
    )
    speeds = problem.law.all_speeds(tensor([1, 2, 3]), 1)
    assert speeds.tolist() == pytest.approx([-2, 0, 2], abs=1e-12)


def test_a_parameter_stands_wherever_a_number_may():
    Path("p.yaml").write_text(
        "parameters: {L: 2, T: L/4, lambda: 5/3, at: 0.5}\nlaw: {name: euler, gamma: lambda}\n"
        "domain: {x: [0, L], t: [0, T]}\ntimes: [0, T]\nsource: {rho: T*t}\n"
        "initial: [{where: x < at, rho: L, u: 0, p: 1}, {rho: 1, u: 0, p: 1}]"
    )
    for problem in (read := Problem.from_file("p.yaml"), Problem(**read.to_dict())):
        assert (problem.law.gamma, problem.end) == pytest.approx((5 / 3, 0.5))
        assert problem.jumps == pytest.approx([0.5])
        x = tensor([[0.1]])
        assert problem.source(x, tensor([0.2]), problem.initial(x)).tolist() == [[0.1, 0, 0]]


@pytest.mark.parametrize(
    ("flux", "value", "speed"),
    [("1/(1 + (1 - u)/(5*u))", 0, 5), ("sin(u)/u", 1, 0), ("u^2/(u + u^2)", 0, 1)],
)
def test_a_flux_that_is_singular_only_as_typed_takes_its_limit(flux, value, speed):
    law = Problem(**BOX, law={"name": "scalar", "flux": flux}, initial={"u": "x > 0.5"}).law
    assert law.flux(tensor([0])).item() == pytest.approx(value, abs=1e-8)
    assert law.wave_speeds(tensor([0]), 0)[0].item() == pytest.approx(speed, abs=1e-5)


def test_a_flux_with_no_meaning_below_zero_keeps_its_variable_positive():
    problem = Problem(**BOX, law={"name": "scalar", "flux": "u^(5/3)"}, initial={"u": 0}, source=1)
    assert problem.law.positive == ("u",)
    assert Scales.of(problem).low[0] >= 0


def test_friction_that_is_0_over_0_on_dry_ground_is_0_there():
    dry = {"initial": {"h": "x < 0.5", "u": 0}, "source": {"hu": "-u*abs(u)/h^(1/3)"}}
    problem, x = Problem(**WATER | dry), tensor([[0.9]])
    assert problem.source(x, tensor([0]), problem.initial(x)).abs().max() < 1e-12


def test_a_side_changes_only_what_it_gives():
    sides = {"x_min": {"rho": 2, "rho_u": 1}, "x_max": {"E": 3}}
    problem = Problem(**BOX, law="euler", initial=gas(1, 0.5, 1), boundary=sides)
    at, inner = (tensor([[0]]), tensor([0.5])), tensor([[1, 1, 7]])
    assert problem.prescribed(problem.sides[0], *at, inner).tolist() == [[2, 0.5, 7]]
    assert problem.prescribed(problem.sides[1], *at, inner)[0].tolist() == pytest.approx([1] * 3)


def test_tables_of_a_side_and_a_bed_are_kept_when_their_files_are_gone():
    Path("in.csv").write_text("Time,Q\ns,m2/s\n1,0.7\n0,0.5\n0.5,0.9\n")
    Path("bed.csv").write_text("x,bed\n0,0.2\n1,0\n")
    inflow = {"file": "in.csv", "columns": {"t": "Time", "hu": "Q"}}
    law = WATER["law"] | {"bed": {"file": "bed.csv"}}
    fields = Problem(**WATER | {"law": law}, boundary={"x_min": inflow, "x_max": "wall"}).to_dict()
    Path("in.csv").unlink()
    Path("bed.csv").unlink()
    problem, x, t = Problem(**fields), tensor([[0.0]]), tensor([0.25])
    assert problem.prescribed(problem.sides[0], x, t)[0].tolist() == pytest.approx([1, 0.7])
    assert problem.source(x + 0.5, t, problem.initial(x))[0].tolist() == pytest.approx([0, 0.2])


def test_at_its_normal_depth_a_river_feels_no_force_even_beyond_its_ends():
    law = {"name": "shallow_water", "bed": "-0.001*x", "manning": 0.03}
    problem = Problem(**BOX, law=law, initial={"h": 2, "u": 2 ** (2 / 3) * 0.001**0.5 / 0.03})
    x = tensor([[-0.2], [0.5], [1.2]])
    assert problem.source(x, x[:, 0], problem.initial(x)).abs().max() < 1e-7


@pytest.mark.parametrize("width", [0.1, 0.002])
def test_a_source_sizes_the_solution_by_its_total_however_narrow_it_is(width):
    source = f"exp(-((x - 0.3)/{width})^2)/({width}*sqrt(pi))"
    problem = Problem(**BOX, law={"name": "scalar", "flux": "2*u"}, initial={"u": 0}, source=source)
    scales = Scales.of(problem)
    assert 0.5 / 2 < scales.high[0] - scales.low[0] < 0.5 * 5  # It leaves u = 1/2 behind it.


def test_a_lake_at_rest_has_no_waves_to_scale():
    law = WATER["law"] | {"bed": "2*sin(pi*x)"}
    scales = Scales.of(Problem(**BOX, law=law, initial={"h": "max(0, 1 - 2*sin(pi*x))", "u": 0}))
    assert scales.high[0] - scales.low[0] < 2e-3


@pytest.mark.parametrize("name", ["column", "flume", "nozzle", "koval"])
def test_a_problem_is_the_same_after_it_is_stored(name):
    fields = built_in(name).to_dict()
    assert Problem(**fields).to_dict() == fields


def sides(x_min, x_max="outflow"):
    return {"boundary": {"x_min": x_min, "x_max": x_max}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (WATER | {"initial": {"h": 1, "u": 2}} | sides({"hu": 2}), "gives 1 .* but needs 2"),
        (WATER | {"initial": {"h": 1, "u": 2}} | sides("wall", {"h": 1}), "needs 0.*Use outflow"),
        (WATER | {"initial": {"h": 0, "u": 0}} | sides({"hu": 1}), "give h too"),
        (WATER | sides({"u": 1, "hu": 1}), "give u or hu, but not both"),
        (WATER | sides({"table": {"t": [0, 0.1], "h": [1, 1]}}), "no row of its table covers"),
        (WATER | sides("inflow"), r"unknown boundary 'inflow'\. Choose"),
        (WATER | {"initial": {"h": 1, "hu": 0}}, r"unknown variable 'hu'\. Choose"),
        (WATER | {"obstacles": []}, "the field `bodies` cuts"),
        (WATER | {"source": {"h": "delta(x - 0.5)"}}, "point sources are unsupported"),
        (WATER | {"diffusion": {"h": "x - 0.5"}}, "diffusion: is negative"),
        (WATER | {"parameters": {"h": 1}}, "cannot be a parameter too"),
        (WATER | {"parameters": {"t": 1}}, "already has a meaning"),
        (WATER | {"parameters": {f"k{n}": n for n in range(51)}}, "at most 50"),
        (WATER | {"law": {"name": "shallow_water", "manning": -1}}, "must not be negative"),
        (WATER | {"law": {"name": "burgers", "bed": "x"}}, "unknown parameter 'bed'"),
        (SYSTEM | {"law": TYPED | {"variables": list("abcdfghijkl")}}, "1 to 10 names"),
        (SYSTEM | {"law": TYPED | {"variables": ["ρ", "q"]}}, "plain ASCII"),
        (SYSTEM | {"law": TYPED | {"flux": {"h": "q"}}}, "a formula under each of h, q"),
        (SYSTEM | {"law": TYPED | {"flux": {"h": "q", "q": "-h"}}}, "not hyperbolic"),
        (SYSTEM | {"law": TYPED | ENERGY | {"entropy_flux": "h*q"}}, "does not satisfy"),
        (SYSTEM | {"law": TYPED | ENERGY | {"variables": "h"}}, "leave out entropy"),
        (SYSTEM | {"law": TYPED | {"entropy": "h^2"}}, "give both, or neither"),
        (
            BOX | {"law": {"name": "scalar", "flux": "sqrt(u)"}, "initial": {"u": "x < 0.5"}},
            "speed",
        ),
    ],
)
def test_a_bad_equation_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        Problem(**fields)
