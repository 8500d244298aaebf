import pytest
import torch

from tests.helpers import built_in, gas, riemann, tensor
from wepinns import InputError, Problem
from wepinns.windows.scales import Scales

TUBE = {
    "law": {"name": "euler", "gamma": 1.4},
    "domain": {"x": [0, 10], "t": [0, 0.006]},
    "initial": [{"where": "x < 5", **gas(1.2, 0, 1e5)}, gas("0.15 + 0.01*sin(2*pi*x)", 0, 1e4)],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"boundry": "wall"}, "unknown key 'boundry'. Did you mean 'boundary'"),
        (
            {"initial": [{"where": w, **gas(1, 0, 1)} for w in ("x < 5", "x > 5.0001")]},
            "initial: there is a gap",
        ),
        ({"initial": gas(-1, 0, 1)}, "initial: rho is negative"),
        ({"initial": gas(1, "sqrt(x - 5)", 1)}, "initial: u is not finite"),
        ({"initial": {"rho": 1, "u": 0}}, "p needs a number"),
        ({"law": {"name": "euler", "gamma": 1}}, "law: gamma must be greater than 1"),
        ({"law": "oiler"}, "law: unknown law"),
        ({"law": {"_target_": "pathlib.Path"}}, "not a subclass of wepinns.Law"),
        ({"domain": {"x": [10, 0], "t": [0, 1]}}, "domain: x must increase"),
        ({"domain": {"t": [0, 1]}}, "domain: x is missing"),
        ({"boundary": {"x_min": "periodic", "x_max": "wall"}}, "boundary: x_min and x_max must"),
        ({"boundary": gas(1, 0, "1 - 1000*t")}, "boundary x_min: p is negative"),
        ({"times": [0, 1]}, "times: 1 is outside"),
        ({"source": {"mass": 1}}, "source: unknown variable 'mass'"),
    ],
)
def test_a_bad_field_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**TUBE | change)


def test_the_first_region_that_matches_wins():
    problem = Problem(**TUBE)
    assert problem.initial(tensor([[1], [5.25]]))[:, 0].tolist() == pytest.approx([1.2, 0.16])
    assert problem.times == [0, 0.003, 0.006]


def test_a_problem_survives_being_stored():
    problem, x, t = built_in("bump"), tensor([[9.0], [11.0]]), tensor([0, 1])
    again = Problem(**problem.to_dict())
    assert torch.equal(
        again.source(x, t, again.initial(x)), problem.source(x, t, problem.initial(x))
    )


def test_jumps_are_found_where_the_data_have_them():
    assert built_in("burgers_pulse").jumps == pytest.approx([-0.5, 0], abs=1e-12)
    assert built_in("burgers_sine").jumps == []


def test_scales_follow_the_units():
    plain, si = (Scales.of(built_in(name)) for name in ("sod", "sod_si"))
    factors = tensor([1, 1e5**0.5, 1e5])
    torch.testing.assert_close(tensor(si.high), tensor(plain.high) * factors)
    assert plain.high[1] > 0.5, "a velocity that starts at zero gets its size from the waves"


def test_the_box_is_widened_only_where_a_systems_waves_would_leave():
    scales = Scales.of(riemann("euler", gas(1, 3, 1), gas(0.5, 3, 1)))
    assert scales.lower[0] == -1
    assert scales.lower[0] + scales.extent[0] > 1
