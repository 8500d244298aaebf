import math

import pytest
import torch

from tests.helpers import built_in, riemann, tensor
from tests.reference.solving import on_unit_box, scalar
from wepinns import Problem
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import FiniteVolumes


def error(problem, exact, cells, order):
    (state,) = FiniteVolumes(problem, cells, order).solve([problem.end])
    truth = exact(problem.grid(cells, offset=0.5), problem.end)
    return float((state - truth)[..., 0].abs().sum() / truth[..., 0].abs().sum())


def density_wave(axes):
    phase = "+".join(axes)
    initial = {"rho": f"1 + 0.2*sin(2*pi*({phase}))", "p": 1} | dict.fromkeys("uv"[: len(axes)], 1)
    domain = dict.fromkeys(axes, (0, 1)) | {"t": (0, 0.1)}
    problem = Problem(law="euler", domain=domain, initial=initial, boundary="periodic")
    return problem, lambda x, t: problem.initial(x - t)


def damped_wave():
    problem = Problem(
        law={"name": "scalar", "flux": "u"},
        domain={"x": [0, 1], "t": [0, 0.3]},
        initial={"u": "sin(2*pi*x)"},
        boundary="periodic",
        source={"u": "-u"},
    )
    return problem, lambda x, t: problem.initial(x - t) * math.exp(-t)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("case", [density_wave("x"), density_wave("xy"), damped_wave()])
def test_each_scheme_has_its_order_on_smooth_data(case, order):
    coarse, fine = (error(*case, cells, order) for cells in (48, 96))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    "name", ["sod", "toro_rarefactions", "bl_pulse", "burgers_fan", "dam_break_dry"]
)
def test_finite_volumes_converge_to_the_exact_solution(name):
    problem = built_in(name)
    coarse, fine = (error(problem, choose_reference(problem), cells, 2) for cells in (100, 400))
    assert fine < min(coarse / 2, 0.025)


def test_a_reflected_shock_has_the_pressure_of_shock_tube_theory():
    (state,) = FiniteVolumes(built_in("wall_reflection"), 200).solve([0.5])
    assert state[-10, 1:].tolist() == pytest.approx([0, 15], abs=0.02)


def test_a_reference_is_computed_once_and_again_if_its_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("WEPINNS_CACHE", str(tmp_path))

    def solve():
        return choose_reference(built_in("sod"), "godunov", 50)(tensor([[0.1]]), 0.4)

    first = solve()
    with monkeypatch.context() as patched:
        patched.delattr(FiniteVolumes, "solve")
        assert torch.equal(solve(), first)
    (stored,) = tmp_path.glob("*.npz")
    stored.write_bytes(stored.read_bytes()[:100])
    assert torch.equal(solve(), first)


def test_a_grid_is_sized_only_when_it_is_needed_and_only_once(tmp_path, monkeypatch):
    monkeypatch.setenv("WEPINNS_CACHE", str(tmp_path))
    reference = choose_reference(built_in("wall_reflection"))
    assert not list(tmp_path.iterdir())
    name = reference.name
    monkeypatch.delattr(FiniteVolumes, "march")
    assert choose_reference(built_in("wall_reflection")).name == name


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_a_grid_is_read_linearly_between_its_centres_and_held_beyond_them(axes):
    slopes = tensor([1, 2, 4][: len(axes)])
    plane = " + ".join(f"{slope}*{axis}" for slope, axis in zip(slopes.tolist(), axes, strict=True))
    problem = on_unit_box(scalar("0*u"), 1, axes, initial={"u": plane})
    x = problem.grid(11)
    state = choose_reference(problem, "muscl", 4)(x, 1)
    torch.testing.assert_close(state[..., 0], x.clamp(1 / 8, 7 / 8) @ slopes)


def test_rain_on_a_dry_slope_runs_off_as_fast_as_it_falls():
    problem = Problem(
        law="shallow_water",
        domain={"x": [0, 200], "t": [0, 3600]},
        initial={"h": 1e-5, "u": 0},
        source={"h": "0.001/60", "hu": "g*h*0.001 - g*0.03^2*u*abs(u)/max(h, 1e-5)^(1/3)"},
        boundary={"x_min": "wall", "x_max": "outflow"},
    )
    (state,) = FiniteVolumes(problem, 25).solve([3600])
    rain = problem.grid(25, offset=0.5)[:, 0] * 0.001 / 60
    assert (state.prod(1) - rain).abs().sum() < 0.06 * rain.sum()


def test_friction_holds_back_a_flood_on_a_dry_bed_and_loses_no_water():
    wet, dry = {"h": 0.1, "u": 0}, {"h": 0, "u": 0}
    friction = {"hu": "-g*0.05^2*u*abs(u)/max(h, 1e-12)^(1/3)"}
    problem = riemann("shallow_water", wet, dry, end=0.4, source=friction, boundary="wall")
    (state,) = FiniteVolumes(problem, 100).solve([0.4])
    assert float(state[:, 0].mean()) == pytest.approx(0.05, rel=1e-6)
    assert state[:, 0].min() >= 0
    tip = problem.grid(100)[state[:, 0] > 1e-4].max()
    assert 0.1 < tip < 0.7 * 2 * (9.81 * 0.1) ** 0.5 * 0.4


def test_a_source_a_million_times_faster_than_the_waves_relaxes():
    (state,) = FiniteVolumes(riemann("burgers", 1, 0, source="1e6*(x - u)"), 20).solve([0.5])
    torch.testing.assert_close(
        state, torch.linspace(-0.95, 0.95, 20).double()[:, None], atol=1e-3, rtol=0
    )
