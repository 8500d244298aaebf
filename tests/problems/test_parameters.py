"""Unknowns and ranges in a problem, and the members that they stand for."""

from dataclasses import dataclass

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import gas, riemann, tensor
from wepinns import InputError, Problem
from wepinns.laws.euler import Euler
from wepinns.problems import members
from wepinns.reading.parameters import Range

READINGS = {"table": {"x": [0, 0.5], "t": [0.1, 0.2], "u": [1, 0]}}
EVERYWHERE = {
    "parameters": {"fixed": 3, "a": {"range": [1, 2]}, "twice": "2*a"},
    "law": {"name": "shallow_water", "g": "fixed*a", "bed": "0.1*a*x", "manning": "0.01*a"},
    "domain": {"x": [0, "fixed"], "t": [0, 1]},
    "initial": [{"where": "x < a", "h": "twice", "u": 0}, {"h": 1, "u": 0}],
    "boundary": {"x_min": {"hu": "a*t"}, "x_max": "wall"},
    "source": {"h": "a"},
    "diffusion": {"hu": "0.01*a"},
}


@dataclass(frozen=True)
class OwnGas(Euler):
    def fields(self, state):
        return {"sound": (float(self.gamma) * state[..., 2] / state[..., 0]).sqrt()}


def test_a_range_may_stand_wherever_a_number_may_and_survives_storage():
    member = Problem(**Problem(**EVERYWHERE).to_dict()).member(tensor([0.25]))
    x, t, state = tensor([[1.2], [1.3]]), tensor([0.4, 0.4]), tensor([[1, 0], [1, 0]])
    assert member.parameters == {"fixed": 3, "a": 1.25, "twice": 2.5}
    assert member.law.g == 3.75
    assert member.initial(x)[:, 0].tolist() == [2.5, 1]
    assert member.terms.ground.height(x)[0] == pytest.approx(0.15)
    assert member.prescribed(member.sides[0], x, t, state)[0, 1] == pytest.approx(0.5)
    assert member.source(x, t, state)[0, 0] == 1.25
    assert member.diffusivity(x, t, state)[0, 1] == pytest.approx(0.0125)


def test_many_members_at_once_start_as_each_does_alone():
    problem, shares, x = Problem(**EVERYWHERE), tensor([[0], [0.4], [1]]), tensor([[1.3]] * 3)
    assert members.initial_states(problem, x, shares)[:, 0].tolist() == pytest.approx([1, 2.8, 4])


@pytest.mark.parametrize(
    ("law", "name", "expected"),
    [
        ({"name": "euler"}, "E", [1 / 0.2, 1 / 0.6]),
        ({"_target_": f"{__name__}.OwnGas"}, "sound", [1.2**0.5, 1.6**0.5]),
    ],
)
def test_derived_fields_take_each_members_own_constants(law, name, expected):
    ranges = {"g": {"range": [1.2, 1.6]}}
    problem = riemann(law | {"gamma": "g"}, gas(1, 0, 1), gas(1, 0, 2), parameters=ranges)
    state, shares = tensor([[1, 0, 1]] * 2), tensor([[0], [1]])
    found = members.derived(problem, lambda law, u: law.fields(u), state, shares)
    assert found[name].tolist() == pytest.approx(expected)


@given(st.floats(-5, 5), st.floats(0.01, 1e3), st.floats(0, 1))
def test_a_share_of_a_range_lies_in_it_and_maps_back(low, width, share):
    span = Range(low, low + width)
    value = span.at(tensor(share))
    assert low - 1e-9 <= value <= low + width + 1e-9
    assert span.share(value) == pytest.approx(share, abs=1e-9)


def test_a_range_over_decades_is_even_in_its_logarithm():
    assert Range(1e-4, 1).at(tensor(0.5)) == pytest.approx(0.01)


def test_no_inner_member_that_judges_a_family_is_trained_on():
    problem = Problem(**EVERYWHERE)
    judges = torch.cat([members.unseen(problem, 16), tensor([[0.5]])])
    assert not (judges == members.for_training(problem, 512).T).any()


def test_an_unknown_may_have_a_range_whose_end_is_no_value():
    law, unknown = {"name": "buckley_leverett", "a": "a"}, {"a": {"unknown": [0, 1]}}
    problem = riemann(law, 1, 0, parameters=unknown, measurements=READINGS)
    assert all(problem.member(shares).law.a > 0 for shares in members.corners(problem))


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"parameters": {"a": {"range": [2, 1]}}}, "a: range must increase"),
        ({"parameters": {"a": {"range": 2}}}, "two numbers"),
        ({"parameters": {"a": {"ranges": [1, 2]}}}, "Did you mean 'range'"),
        ({"parameters": {"a": {"guess": 1}}}, "needs a number, or"),
        ({"parameters": {"a": {"unknown": [1, 2], "guess": 3}}}, "guess 3 is outside"),
        ({"parameters": {"a": {"range": [1, 2], "guess": 1}}}, "only an unknown"),
        ({"parameters": {"a": {"range": [1, 2]}, "b": {"unknown": [1, 2]}}}, "not both"),
        ({"parameters": {f"a{n}": {"range": [1, 2]} for n in range(9)}}, "limit is 8"),
        ({"parameters": {"a": {"range": [1, 2]}, "b": "2*a"}}, "a varies, but nothing uses it"),
        ({"parameters": {"a": {"unknown": [1, 2]}}}, "must be some to fit"),
        ({"boundary": "unknown", "measurements": READINGS | {"fit": False}}, "must be some to fit"),
        ({"parameters": {"a": {"range": [0.1, 0.2]}}, "times": ["a"]}, "the times cannot use"),
        (
            {
                "parameters": {"a": {"range": [1, 2]}},
                "boundary": "unknown",
                "measurements": READINGS,
            },
            "a family needs",
        ),
    ],
)
def test_bad_parameters_are_refused(fields, complaint):
    with pytest.raises(InputError, match=complaint):
        riemann("burgers", 1, 0, **fields)


def test_unknown_initial_data_need_readings_of_all_but_the_velocity():
    fields = {"domain": {"x": [0, 1], "t": [0, 1]}, "initial": "unknown"}
    depths = {"table": {"x": [0, 1], "t": [0, 1], "h": [1, 2]}}
    assert Problem(law="shallow_water", **fields, measurements=depths).has_free_start
    with pytest.raises(InputError, match="readings of rho"):
        Problem(law="euler", **fields, measurements=READINGS)
