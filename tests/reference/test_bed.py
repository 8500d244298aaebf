import math

import pytest
import torch

from tests.reference.solving import distance, on_unit_box, solved
from wepinns import Problem
from wepinns.reference.finite_volumes import FiniteVolumes


def water(bed, **more):
    return {"name": "shallow_water", "g": 9.81, "bed": bed, **more}


@pytest.mark.parametrize(
    ("axes", "bed", "boundary"),
    [
        ("x", "2*exp(-40*(x - 0.5)^2)", "wall"),
        ("x", "where(x < 0.42, 0.1, 0.7) + 0.5*x", "outflow"),
        ("x", "0.5*sin(2*pi*x)", "periodic"),
        ("x", "0.5*x^2", {"x_min": {"hu": 0}, "x_max": {"h": 0.5}}),
        ("xy", "2*exp(-30*((x - 0.5)^2 + (y - 0.45)^2))", "wall"),
    ],
)
def test_a_lake_at_rest_stays_at_rest(axes, bed, boundary):
    initial = {"h": f"max(0, 1 - ({bed}))"} | dict.fromkeys("uv"[: len(axes)], 0)
    problem = on_unit_box(water(bed), 0.1, axes, initial=initial, boundary=boundary)
    start, later = FiniteVolumes(problem, 21).solve([0, 0.1])
    torch.testing.assert_close(later, start, atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    ("axes", "depth", "boundary"),
    [
        ("x", 1, {"x_min": {"hu": 0.1 / 0.05}, "x_max": "outflow"}),
        ("x", 0.001, "periodic"),
        ("xy", 1, "periodic"),
    ],
)
def test_uniform_flow_at_normal_depth_stays(axes, depth, boundary):
    speed = depth ** (2 / 3) * 0.1 / 0.05
    bed, velocity = ("-0.01*x", [speed]) if axes == "x" else ("-0.006*x - 0.008*y", [1.2, 1.6])
    problem = Problem(
        law=water(bed, manning=0.05),
        domain=dict.fromkeys(axes, (0, 100)) | {"t": (0, 10)},
        initial={"h": depth} | dict(zip("uv", velocity, strict=False)),
        boundary=boundary,
    )
    x, state = solved(problem, 12)
    torch.testing.assert_close(state, problem.initial(x), atol=0, rtol=1e-6)


def test_water_sloshes_in_a_bowl_as_thacker_found_and_its_films_do_not_shorten_the_steps():
    half_period = math.pi / math.sqrt(9.81)
    problem = Problem(
        law=water("x^2/2"),
        domain={"x": [-2, 2], "t": [0, half_period]},
        initial={"h": "max(0, 1 - (x + 0.5)^2)/2", "u": 0},
        boundary="wall",
    )
    steps = list(FiniteVolumes(problem, 100).march([half_period]))
    depth = steps[-1][1][:, 0]
    assert distance(depth, problem.initial(-problem.grid(100, offset=0.5))[:, 0]) < 0.01
    assert len(steps) < 1.1 * half_period * 3.8 / (0.8 * 0.04)


def test_a_flood_over_a_dry_sill_keeps_its_volume_and_is_still_where_it_is_dry():
    problem = Problem(
        law=water("max(0, 0.4 - 0.4*abs(x - 28.5)/3)", manning=0.0125),
        domain={"x": [0, 38], "t": [0, 12]},
        initial=[{"where": "x < 15.5", "h": 0.75, "u": 0}, {"h": 0, "u": 0}],
        boundary="wall",
    )
    h, u = FiniteVolumes(problem, 76).solve([2, 12]).unbind(-1)
    assert (38 * h.mean(1)).tolist() == pytest.approx([15.5 * 0.75] * 2, rel=1e-10)
    assert h[0, -1] == 0 < h[1, -1]
    assert not u[h == 0].any()


def test_rain_on_dry_rough_ground_runs_off_no_faster_than_manning_allows():
    problem = Problem(
        law=water("-0.05*x", manning=0.03),
        domain={"x": [0, 100], "t": [0, 900]},
        initial={"h": 0, "u": 0},
        source={"h": 1e-5},
        boundary={"x_min": "wall", "x_max": "outflow"},
    )
    states = FiniteVolumes(problem, 20).solve([36, 900])
    assert states[..., 1].abs().max() < 0.25
    assert distance(states[-1].prod(1), 1e-5 * problem.grid(20, offset=0.5)[:, 0]) < 0.01
