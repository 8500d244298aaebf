"""The wrong weak solutions before a body are caught, and sound flows are not."""

import pytest
import torch

from tests.results.flows import (
    CIRCLE,
    air,
    constant,
    exact_wedge,
    immersed,
    newtonian,
    oblique_shock,
    potential,
    wedge,
    with_cone,
)
from wepinns.results.stream import free_stream, stagnation_pressure
from wepinns.results.walls import check_walls

WATER, RIVER = {"name": "shallow_water", "g": 1}, {"h": 1, "u": 3, "v": 0}
IN_TIME = {"x": [-5, 5], "y": [-5, 5], "t": [0, 0.1]}
CONE = oblique_shock(3, torch.pi / 6)[1][-1]
STOPPED = [6.0307, 0, 0, 12.061]


@pytest.fixture(scope="module")
def cylinder():
    return immersed(CIRCLE, air(3))


def test_stagnation_pressures_are_those_of_the_tables(cylinder):
    assert stagnation_pressure(free_stream(cylinder)) == pytest.approx(12.061, 1e-4)
    slow = immersed(CIRCLE, air(0.8), {"name": "euler", "gamma": 5 / 3})
    assert stagnation_pressure(free_stream(slow)) == pytest.approx((1 + 0.448 * 0.4) ** 2.5)
    deep = (73**0.5 - 1) / 2
    head = deep + (3 / deep) ** 2 / 2
    river = free_stream(immersed(CIRCLE, RIVER, WATER))
    assert stagnation_pressure(river) == pytest.approx(head**2 / 2)


def test_an_attached_shock_is_sound_without_a_stagnation_point():
    measured, warnings = check_walls(wedge(), exact_wedge)
    assert not warnings
    assert "stagnation_pressure" not in measured["ramp"]
    assert max(measured["ramp"].values()) < 1e-9


def test_a_blunt_body_is_sound_with_a_still_and_thin_wake(cylinder):
    measured, warnings = check_walls(cylinder, newtonian(3))
    assert not warnings
    assert measured["body"]["stagnation_pressure"] == pytest.approx(12.061, 1e-3)


def test_a_slow_stream_is_sound_wherever_its_circulation_stops_it():
    assert not check_walls(immersed(CIRCLE, air(0.1)), potential(0.1, circulation=0.6))[1]


def test_a_body_in_the_wake_of_another_may_stand_in_a_vacuum():
    bodies = {"front": CIRCLE, "rear": CIRCLE / 2 + [3, 0]}
    shapes = {name: {"polygon": shape.tolist()} for name, shape in bodies.items()}
    assert not check_walls(immersed(CIRCLE, air(3), bodies=shapes), newtonian(3))[1]


def test_a_cup_may_hold_still_gas_and_so_may_a_flat_face_at_first():
    cup = [[0, -1], [2, -1], [2, 1], [0, 1], [1, 0]]
    assert not check_walls(immersed(cup, air(3)), constant(STOPPED))[1]
    block = [[0, -1], [2, -1], [2, 1], [0, 1]]
    assert not check_walls(immersed(block, air(3), domain=IN_TIME), constant([7, 0, 0, 17]))[1]
    assert "stands still" in check_walls(immersed(block, air(3)), constant(STOPPED))[1][0]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (with_cone(newtonian(3), [CONE / 2, 0, 0, CONE]), "stands still"),
        (with_cone(newtonian(3), [1e-3, 0.5, 0, 1e-3]), "vacuum"),
        (newtonian(3, share=0.9), "stagnation pressure is 10.8"),
        (constant([1.4, 3, 0, 1]), "through its wall is 100%"),
        (lambda x, t: newtonian(3)(x, t) * x.new_tensor([1.3, 1, 1, 1]), "total enthalpy"),
        (newtonian(3, share=4), "entropy before it is below"),
        (constant([torch.nan] * 4), "not finite"),
    ],
)
def test_what_cannot_stand_before_a_cylinder_is_named(cylinder, answer, words):
    (warning,) = check_walls(cylinder, answer)[1]
    assert "'body'" in warning
    assert words in warning


@pytest.mark.parametrize(
    ("stream", "fields", "state", "words"),
    [
        (air(0.8), {}, [1.4, 0, 0, 1], "slow fluid"),
        (air(3) | {"u": "3 + y/10"}, {}, [3, 0, 0, CONE], "stands still"),
        (air(3), {"domain": IN_TIME}, [1e-3, 0, 0, 1e-3], "vacuum"),
        (RIVER, {"law": WATER}, [2, 0, 0], "slow fluid"),
        (RIVER, {"law": WATER}, [0, 0, 0], "vacuum"),
    ],
)
def test_so_it_is_in_other_streams_and_laws(stream, fields, state, words):
    assert words in check_walls(immersed(CIRCLE, stream, **fields), constant(state))[1][0]


def test_a_lake_at_rest_is_sound():
    lake = immersed(CIRCLE, RIVER | {"u": 0}, WATER, domain=IN_TIME, boundary="wall")
    assert not check_walls(lake, constant([1, 1e-3, 0]))[1]
