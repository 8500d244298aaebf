"""What a 2D window is told of its start, and what it hands on."""

from types import SimpleNamespace

import pytest
import torch

from tests.helpers import seeded
from wepinns import Problem
from wepinns.networks.features.advected import Advected
from wepinns.networks.features.bands import Band
from wepinns.networks.query import Query
from wepinns.networks.sizes import FixedSizes
from wepinns.networks.trajectory import FinalState
from wepinns.volumes.samplers import uniform
from wepinns.windows.grids import fine_grid
from wepinns.windows.interfaces import curved_interfaces, has_one_vertex, signed_distance
from wepinns.windows.walls import arrivals
from wepinns.windows.window import Window

SQUARE = {"x": [0, 1], "y": [0, 1], "t": [0, 0.2]}
DISC = "(x - 0.5)^2 + (y - 0.5)^2 < 0.04"


def region(where, law="burgers", inside=None, outside=None):
    initial = [{"where": where, **(inside or {"u": 1})}, outside or {"u": 0}]
    return Window(Problem(law=law, domain=SQUARE, initial=initial))


def values(feature, window, z):
    return feature(Query(torch.as_tensor(z).double(), window, FixedSizes.of(window)(None)))


@pytest.mark.parametrize(("where", "count"), [(DISC, 1), ("x + 2*y < 1", 0), ("y < x^2", 1)])
def test_only_a_curved_jump_gets_a_band(where, count):
    assert len(Band.all_of(region(where), 4)) == count


@pytest.mark.parametrize(
    ("where", "meet"),
    [
        ("x + 2*y < 1", True),
        ("x < 0.5 and y < 0.4", True),
        ("x > 0.3 and x < 0.6", False),
        ("x > 0.3 and x < 0.6 and y < 0.5", False),
        (DISC, False),
    ],
)
def test_only_plane_jumps_through_one_point_have_one_vertex(where, meet):
    assert has_one_vertex(region(where)) == meet


def test_a_wavy_state_beside_a_plane_jump_has_no_vertex():
    assert not has_one_vertex(region("x < 0.5", inside={"u": "1 + sin(6*y)"}))


@pytest.mark.parametrize("bumps", [4, 200])
def test_a_bands_directions_are_radial_however_many_bumps_fit(bumps):
    (band,) = Band.all_of(window := region(DISC), bumps)
    directions = values(band, window, [[0.8, 0.1, 0.5]])[band.gaussians.shape[1] :][:2]
    assert directions.flatten().tolist() == pytest.approx([0.6, -0.8], abs=0.02)


def test_a_bands_distance_is_the_true_one_whatever_its_formula():
    window, offsets = region(DISC), fine_grid(2) - 0.5
    table, radius = (
        signed_distance(window, *curved_interfaces(window)).permute(2, 1, 0).double(),
        offsets.norm(dim=-1),
    )
    torch.testing.assert_close(table[..., 0].abs(), (radius - 0.2).abs(), atol=1e-3, rtol=0)
    along_radius = (table[..., 1:] * offsets).sum(-1).abs() / radius
    assert along_radius[radius > 0.1].quantile(0.01) > 0.98


def test_a_front_that_has_left_its_first_place_is_found_with_its_speed():
    # A round bore from depth 1 to 2, with g = 1, runs outwards at √3.
    water, still = {"name": "shallow_water", "g": 1}, {"h": 1, "u": 0, "v": 0}
    whole = region(DISC, water, {**still, "h": 2}, still)

    def bore(x):
        radius = (x - 0.5).norm(dim=-1, keepdim=True).clamp(min=1e-9)
        inside = torch.sigmoid((0.35 - radius) / 0.002)
        discharge = 3**0.5 * inside * (x - 0.5) / radius.clamp(min=0.3)
        return torch.cat([1 + inside, discharge / (1 + inside)], -1)

    later = whole.during(0.1, 0.15, bore)
    (band,) = Band.all_of(later, 8)
    distance, _, speed = band.fronts[:, 0, 0].tolist()
    assert abs(distance) * later.extent[0] == pytest.approx(0.15, abs=0.005)
    assert speed / distance * 0.15 / 0.05 == pytest.approx(3**0.5, rel=0.05)


def test_a_weak_wave_reaches_each_wall_at_the_speed_of_sound():
    column = {"where": "(x - 0.4)^2 + (y - 0.3)^2 < 0.01", "h": 1.01, "u": 0, "v": 0}
    problem = Problem(
        law={"name": "shallow_water", "g": 4},
        domain=SQUARE,
        initial=[column, {"h": 1, "u": 0, "v": 0}],
        boundary={"x_min": "wall", "x_max": "outflow", "y_min": "wall", "y_max": "wall"},
    )
    assert sorted(arrivals(Window(problem))) == pytest.approx([0.1, 0.15, 0.3], rel=0.03)


def test_the_carried_start_moves_with_an_oblique_shock():
    # The flux u²/2 along both axes moves the line x + y = c at dc/dt = 1.
    window, x = region("x + y < 0.9"), torch.linspace(0.3, 0.7, 801)
    carried = Advected.of(window)
    for share in (0, 0.5, 1):
        row = values(carried, window, torch.stack([x, x, 0 * x + share], 1))[0]
        middle = x[(row - (row.max() + row.min()) / 2).abs().argmin()]
        assert 2 * middle == pytest.approx(0.9 + 0.2 * share, abs=0.015)


def test_a_2d_window_hands_on_a_jump_that_is_finer_than_any_grid():
    window = region("x < 0.5003")
    network = SimpleNamespace(window=window, frozen_field=lambda: window.initial)
    x = 0.5 + 0.002 * (uniform(seeded(), 500, 2) - 0.5)
    assert torch.equal(FinalState(network)(x), window.problem.initial(x))
