"""Fronts, Gaussians and snapshots, against states whose fronts and speeds are known."""

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import built_in, gas, riemann
from wepinns import Problem
from wepinns.grids import Snapshot
from wepinns.networks.features.radial_basis import RadialBasis
from wepinns.windows.fronts import find_fronts, find_kinks
from wepinns.windows.grids import fine_grid
from wepinns.windows.measures import detail, is_riemann
from wepinns.windows.window import Window

UNIT = {"x": [0, 1], "t": [0, 1]}


def line(u, law="burgers", **fields):
    return Window(Problem(law=law, domain=UNIT, **{"initial": {"u": u}} | fields))


def places(window):
    return find_fronts(window)[:, 0].tolist()


def as_snapshot(window):
    """The same state, as the last window would hand it on."""
    state = Snapshot(window.profile(fine_grid(1)), window.lower[:-1], window.extent[:-1], [False])
    return window.during(window.problem.start, window.problem.end / 2, state)


@settings(max_examples=8)
@given(st.floats(0.05, 0.95), st.floats(-2, 2), st.floats(0.1, 2))
def test_a_jump_is_found_at_its_place_with_its_rankine_hugoniot_speed(place, right, height):
    (front,) = find_fronts(line(f"where(x < {place}, {right + height}, {right})"))
    assert front[0] == pytest.approx(place, abs=1e-9)
    assert front[1] == pytest.approx(right + height / 2, abs=1e-6)


def test_a_gass_shock_is_found_with_the_speed_of_its_mach_number():
    window = Window(built_in("wall_reflection"))
    ((place, speed),), lower, extent = (
        find_fronts(window),
        window.scales.lower,
        window.scales.extent,
    )
    assert lower[0] + place * extent[0] == pytest.approx(0.5)
    assert speed * extent[0] / extent[1] == pytest.approx(2 * 1.4**0.5, rel=1e-5)


def test_a_formula_a_table_and_a_snapshot_give_the_same_fronts():
    formula = line("where(x < 0.3, 1, 0) + 0.5*tanh((x - 0.7)/0.001) + 0.1*sin(20*x)")
    x = torch.linspace(0, 1, 5001, dtype=torch.float64)
    columns = {"x": x.tolist(), "u": formula.profile(x[:, None])[:, 0].tolist()}
    table = Window(Problem(law="burgers", domain=UNIT, initial={"table": columns}))
    for window in (formula, table, as_snapshot(formula)):
        assert places(window) == pytest.approx([0.3, 0.7], abs=3e-4)


def test_smooth_waves_have_no_front_however_short():
    assert places(line("sin(60*pi*x)", boundary="periodic")) == []


def test_a_mismatch_with_a_side_or_over_a_seam_is_one_front():
    assert places(line(0, boundary={"x_min": "outflow", "x_max": {"u": -1}})) == pytest.approx([1])
    (seam,) = places(line("x", boundary="periodic"))
    assert seam == pytest.approx(round(seam), abs=1e-9)


def test_a_kink_is_no_front():
    assert places(line("max(0, 8*(x - 0.5))")) == []


def test_a_weak_front_is_found_beside_a_strong_one():
    assert places(line("(x < 0.5) + 0.02*(x < 0.51)")) == pytest.approx([0.5, 0.51])


def test_a_front_in_thin_gas_is_found_beside_a_dense_one():
    rho = "where(x < 0.3, 1, where(x < 0.7, 4e-3, 1e-3))"
    window = line(0, "euler", initial=gas(rho, 0, 1), boundary="wall")
    assert places(window) == pytest.approx([0.3, 0.7])


@pytest.mark.parametrize(
    ("bed", "kinks"),
    [("max(0, 0.2 - abs(x - 0.6))", [0.4, 0.6, 0.8]), ("0.1*sin(9*x)", []), ("0.1*(x > 0.3)", [])],
    ids=["sill", "smooth", "step"],
)
def test_the_kinks_of_a_bed_are_found(bed, kinks):
    law = {"name": "shallow_water", "bed": bed}
    window = line(0, law, initial={"h": 1, "u": 0}, boundary="wall")
    assert find_kinks(window).tolist() == pytest.approx(kinks, abs=2e-3)


def gaussians(window, count):
    basis = RadialBasis.of(window, count)
    return basis.centres.flatten(), basis.widths.flatten(), basis.velocities.flatten()


def test_gaussians_tile_the_box_crowd_on_a_pulse_and_move_with_it():
    window = line("exp(-((x - 0.3)/0.02)^2)", {"name": "scalar", "flux": "-2*u"})
    centres, widths, speeds = gaussians(window, 30)
    assert ((centres.diff() > 0) & (centres.diff() < widths[1:].maximum(widths[:-1]))).all()
    on_pulse = speeds[(centres - 0.3).abs() < 0.04].tolist()
    assert len(on_pulse) > 10
    assert on_pulse == pytest.approx([-2] * len(on_pulse), 0.01)


def test_detail_grows_with_the_number_of_waves():
    one, five = (detail(line(f"sin({2 * n}*pi*x)")) for n in (1, 5))
    assert five == pytest.approx(5 * one, rel=0.05)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (built_in("sod"), True),
        (built_in("burgers_pulse"), True),  # The fan reaches the shock just at the end.
        (built_in("bl_pulse"), True),
        (riemann("euler", gas(1, 0, 1), gas(0.1, 0, 0.1), end=50), True),
        (riemann("euler", gas(1, 0, 1), gas(0.1, 0, 0.1), end=0.2, boundary="wall"), True),
        (line(0, boundary={"x_min": {"u": 1}, "x_max": "outflow"}).problem, True),
        (riemann("burgers", 1, 0, source="u"), False),
        (built_in("closed_tube"), False),
        (built_in("signal"), False),
        (built_in("square_wave"), False),
        (built_in("burgers_sine"), False),
    ],
    ids=str,
)
def test_a_riemann_problem_is_one_whose_waves_meet_nothing(problem, expected):
    assert is_riemann(Window(problem)) is expected
