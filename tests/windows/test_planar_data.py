"""What is made of a user's 2D data."""

import pytest
import torch
from scipy.ndimage import gaussian_filter

from tests.helpers import seeded
from wepinns import InputError, Problem
from wepinns.grids import blurred
from wepinns.networks.architecture import Architecture
from wepinns.volumes.samplers import uniform
from wepinns.windows.scales import Scales
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window

SQUARE = {"law": "burgers", "domain": {"x": [-1, 1], "y": [-1, 1], "t": [0, 1]}}
POINTS = uniform(seeded(), 500, 3)


def region(where, **fields):
    return Problem(**SQUARE, initial=[{"where": where, "u": 1}, {"u": 0}], **fields)


def inlet(u):
    sides = dict.fromkeys(["x_max", "y_min", "y_max"], "outflow") | {"x_min": {"u": u}}
    return Problem(**SQUARE, initial={"u": 0}, boundary=sides)


def features(problem):
    return Architecture(1, 1).network(Window(problem), seeded()).inputs


def test_a_narrow_inlet_sets_the_range():
    assert Scales.of(inlet("abs(y) < 0.03")).high == [1]


def test_a_side_along_which_an_inflow_runs_is_not_held_at_its_data():
    assert not Traces(Window(inlet(1))).known(torch.tensor([0.3, 1.0, 0.5]))


def test_a_circle_gives_the_same_features_however_it_is_written():
    outside = POINTS[(POINTS[:, :2] - 0.5).norm(dim=1) > 0.2]
    root, square = (features(region(w))(outside) for w in ("sqrt(x^2+y^2) < 0.3", "x^2+y^2 < 0.09"))
    torch.testing.assert_close(root, square, atol=0.05, rtol=0.02)


def test_a_condition_that_is_undefined_in_places_gives_finite_features():
    assert features(region("y < sqrt(0.25 - x^2)"))(POINTS).isfinite().all()


@pytest.mark.parametrize("where", ["y < 0.5", "x^2 + y^2 < 0.1"])
def test_features_have_no_jump_on_a_periodic_seam(where):
    of = features(region(where, boundary="periodic"))
    later = POINTS[POINTS[:, 2] > 0.05]  # At the start, the data themselves may jump there.
    below, above = (of(later.index_fill(1, torch.tensor(1), y)) for y in (1 - 1e-6, 1 + 1e-6))
    torch.testing.assert_close(below, above, atol=1e-3, rtol=0)


def test_a_region_too_small_to_be_seen_is_refused():
    with pytest.raises(InputError, match="too small"):
        region("sqrt(x^2 + y^2) < 0.005")


@pytest.mark.parametrize("widths", [(0.02, 0.9), (0.3, 0.0)])
def test_a_blur_is_scipys_gaussian_filter(widths):
    values = torch.rand(21, 21, 2, generator=torch.Generator().manual_seed(0))
    cells, modes = [20 * width for width in widths], ["wrap", "nearest"]
    expected = gaussian_filter(values.numpy(), cells, mode=modes, axes=(0, 1))
    torch.testing.assert_close(blurred(values, widths, [True, False]), torch.tensor(expected))
