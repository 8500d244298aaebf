import math

import pytest
import torch

from tests.helpers import tensor
from tests.reference.solving import errors, on_unit_box, order, scalar, solved
from wepinns import Problem
from wepinns.problems.sources import admissible
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import FiniteVolumes, NoReference

ACOUSTICS = {
    "name": "system",
    "variables": ["p", "u"],
    "flux": {"p": "4*u", "u": "p"},
    "velocity": ["u"],
}


def test_a_given_discharge_is_what_comes_in():
    boundary = {"x_min": {"hu": "1 + sin(pi*t)"}, "x_max": "wall"}
    problem = on_unit_box("shallow_water", 1, initial={"h": 1, "u": 0.4183}, boundary=boundary)
    depth = solved(problem, 40)[1][:, 0]
    assert float(depth.mean()) - 1 == pytest.approx(1 + 2 / math.pi, rel=1e-3)


def test_sides_that_give_one_variable_each_keep_the_second_order():
    boundary = {"x_min": {"p": "2*sin(-6*t)"}, "x_max": {"u": "sin(3 - 6*t)"}}
    initial = {"p": "2*sin(3*x)", "u": "sin(3*x)"}
    problem = on_unit_box(ACOUSTICS, 0.6, initial=initial, boundary=boundary)
    assert order(problem, lambda x: torch.sin(3 * x - 3.6) * tensor([2, 1]), 20) > 1.8


def test_the_back_pressure_holds_a_shock_in_its_place_in_a_nozzle():
    """The diverging part of a nozzle whose throat, at x = 1.5, passes ρuA = 0.6847."""
    widening = "-4.4*(x - 1.5)/(1 + 2.2*(x - 1.5)^2)"
    inflow = {"rho": 0.38233, "u": 1.49496, "p": 0.26026}
    problem = Problem(
        law="euler",
        domain={"x": [1.8, 2.6], "t": [0, 4]},
        initial=[{"where": "x < 2.15"} | inflow, {"rho": 0.65, "u": 0.35, "p": 0.64}],
        source=[f"{widening}*{flux}" for flux in ("rho*u", "rho*u^2", "u*(E + p)")],
        boundary={"x_min": inflow, "x_max": {"p": 0.6611}},
    )
    x, state = solved(problem, 24)
    assert float(x[state[:, 2].diff().argmax()]) + 0.4 / 24 == pytest.approx(2.1, abs=0.02)


def test_a_source_narrower_than_a_cell_gives_all_that_it_should():
    source = "exp(-((x - 0.31)/0.002)^2)/(0.002*sqrt(pi))"
    problem = on_unit_box(scalar("u"), 0.5, initial={"u": 0}, source=source, boundary="periodic")
    assert float(solved(problem, 20)[1].mean()) == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {"source": "where(0.3 < t < 0.301, 1, 0)", "boundary": "periodic"},
        {"boundary": {"x_min": {"u": "where(0.3 < t < 0.301, 1, 0)"}, "x_max": "outflow"}},
    ],
)
def test_a_pulse_shorter_than_a_step_gives_all_that_it_should(fields):
    problem = on_unit_box(scalar("u"), 0.5, initial={"u": 0}, **fields)
    assert float(solved(problem, 20)[1].mean()) == pytest.approx(0.001, rel=1e-9)


def test_steps_follow_the_waves_that_only_a_source_makes():
    problem = on_unit_box(
        "burgers", 2, initial={"u": 0}, source=8, boundary={"x_min": {"u": 0}, "x_max": "outflow"}
    )
    assert errors(problem, lambda x: 4 * x.sqrt(), 30)[0] < 0.02


def test_a_flow_does_not_stop_where_it_carries_no_dye():
    flux = {"h": "q", "q": "q^2/h + h^2/2", "dye": "dye*q/h"}
    law = {"name": "system", "variables": [*flux], "flux": flux, "positive": ["h", "dye"]}
    problem = on_unit_box(law | {"velocity": ["q"]}, 1, initial={"h": 1, "q": 1, "dye": 1})
    states = tensor([[1, 1, 1], [1, 1, -1e-9], [0, 1, 0]])
    assert admissible(problem.law, states).tolist() == [[1, 1, 1], [1, 1, 0], [0, 0, 0]]


def test_the_cache_tells_equations_apart_but_not_measurements(tmp_path, monkeypatch):
    monkeypatch.setenv("WEPINNS_CACHE", str(tmp_path))
    (tmp_path / "gauge.csv").write_text("x,t,u\n0.5,0.05,1\n0.5,0.1,1\n")

    def stored(**fields):
        fields = {"parameters": {"k": 1}, "initial": {"u": "x"}} | fields
        problem = on_unit_box(scalar("(1 + k*x)*u"), 0.1, **fields)
        choose_reference(problem, cells=4)(problem.grid(1), 0.1)
        return len(list(tmp_path.glob("*.npz")))

    assert stored() == stored(measurements=[{"file": str(tmp_path / "gauge.csv")}]) == 1
    assert [stored(parameters={"k": 2}), stored(diffusion=1), stored(diffusion=2)] == [2, 3, 4]


def test_a_step_that_no_longer_moves_the_clock_ends_the_solve(monkeypatch):
    solver = FiniteVolumes(
        Problem(law="burgers", domain={"x": [0, 1], "t": [1, 2]}, initial={"u": 1}), 8
    )
    monkeypatch.setattr(solver, "_stable_step", lambda: 1e-30)
    with pytest.raises(NoReference, match="broke down at t = 1"):
        solver.solve([2])
