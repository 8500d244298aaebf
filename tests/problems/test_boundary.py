import sys
from pathlib import Path

import pytest
import torch

from tests.helpers import gas, riemann, tensor
from tests.reference.solving import on_unit_box, scalar, solved
from wepinns import Problem
from wepinns.errors import InputError
from wepinns.problems.sides.boundary import BoundaryCondition
from wepinns.reference.choose import choose_reference

MODULE = """
from dataclasses import dataclass
from wepinns import BoundaryCondition

@dataclass
class Sponge(BoundaryCondition):
    strength: float = 1.0

    def outer(self, face, inner):
        return inner / (1 + self.strength)

class Flat(BoundaryCondition):
    def flux(self, face, inner):
        return inner[..., 0]
"""


@pytest.fixture
def module():
    path = Path("my_sides.py")
    path.write_text(MODULE)
    yield path
    sys.modules.pop("my_sides", None)
    sys.path[:] = [folder for folder in sys.path if folder != str(Path.cwd())]


def carried(x_min, **fields):
    sides = {"x_min": x_min, "x_max": "outflow"}
    return on_unit_box(scalar("u"), 0.5, initial={"u": 0}, boundary=sides, **fields)


def test_no_flow_crosses_the_trace_of_a_wall():
    problem = riemann("euler", gas(1, 2, 3), gas(1, 2, 3), boundary="wall")
    side, x, t = problem.sides[1], tensor([[1.0]]), tensor([0.1])
    assert problem.prescribed(side, x, t).tolist() == [[1, -2, 3]]
    trace = side.condition.trace(problem.face(side, x, t), problem.initial(x))
    assert trace.tolist() == [[1, 0, 3]]


def test_a_users_flux_is_what_the_reference_lets_in():
    class Pump(BoundaryCondition):
        def __init__(self, rate: float):
            self.rate = rate

        def flux(self, face, inner):
            return self.rate * face.t[..., None].expand_as(inner)

    problem = Problem(**carried(Pump(8)).to_dict())
    assert float(solved(problem, 40)[1].mean()) == pytest.approx(1, rel=1e-6)


def test_a_users_condition_takes_parameters_and_has_no_exact_reference(module):
    sponge = {"_target_": "my_sides.Sponge", "strength": "2*k"}
    problem = riemann("burgers", 1, 0, boundary=sponge, parameters={"k": 1.5})
    assert problem.prescribed(problem.sides[0], tensor([[-1.0]]), tensor([0.0])) == 0.25
    assert "MUSCL" in choose_reference(problem, cells=8).name


def test_a_stored_problem_opens_without_the_module_and_names_it_when_it_is_needed(module):
    stored = carried({"_target_": "my_sides.Sponge"}).to_dict()
    module.unlink()
    del sys.modules["my_sides"]
    problem = Problem(**stored)
    assert problem.to_dict() == stored
    with pytest.raises(InputError, match="No module named 'my_sides'"):
        problem.prescribed(problem.sides[0], torch.zeros(1, 1), torch.zeros(1))


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ({"_target_": "no_sides.Sponge"}, "x_min: cannot import _target_ no_sides.Sponge"),
        ({"_target_": "my_sides.Sponge", "power": 2}, "which takes strength.*'power'"),
        ({"_target_": "my_sides.Sponge", "strength": "much"}, "x_min: strength: .*'much'"),
        ({"_target_": "my_sides.Flat"}, "x_min: Flat.flux must return a tensor with the shape"),
        ({"_target_": "pathlib.Path"}, "not a subclass of wepinns.BoundaryCondition"),
    ],
)
def test_a_bad_condition_is_refused_with_its_cause(module, side, message):
    with pytest.raises(InputError, match=message):
        carried(side)
