"""The estimated error, against errors that are known, and the verdict that follows from it."""

import math
import re
from dataclasses import dataclass
from types import SimpleNamespace

import pytest
import torch

import wepinns
from tests.helpers import built_in, gas, riemann, seeded
from wepinns import Problem
from wepinns.networks.trajectory import Trajectory
from wepinns.reference.choose import choose_reference
from wepinns.results.estimate import estimate
from wepinns.results.smear import smear
from wepinns.results.verdict import verdict
from wepinns.windows.window import Window

CARRIED = {"name": "scalar", "flux": "u"}


@dataclass(frozen=True)
class Given(Trajectory):
    """A formula in the place of the networks."""

    formula: object = None

    def __call__(self, x, t):
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1])[..., None]
        return self.formula(x, t + 1e-300).double()


def estimated(problem, formula):
    whole = Window(problem)
    return estimate(Given(whole, [SimpleNamespace(window=whole, member=None)], formula), seeded())


def test_an_exact_solution_has_almost_no_error():
    assert estimated(riemann("burgers", 2, 0), lambda x, t: 2 * (x < t)).errors["u"] < 1e-3
    wave = estimated(built_in("advect_long"), lambda x, t: (x - 30 * t).sin())
    assert wave.errors["u"] < 1e-3


def test_a_wave_that_dies_at_once_is_seen_however_long_the_run():
    lost = estimated(built_in("advect_long"), lambda x, t: (x - 30 * t).sin() * (-100 * t).exp())
    assert lost.errors["u"] > 1 / 3
    assert float(lost.doubt.place().split(" < ")[-1]) < 0.05


def test_a_short_pulse_from_a_side_is_missed_where_and_when_it_enters():
    pulse = "where(2 < t < 2.01, sin(200*pi*(t - 2)), 0)"
    sides = {"x_min": {"u": pulse}, "x_max": "outflow"}
    problem = Problem(
        law=CARRIED, domain={"x": [0, 1], "t": [0, 2.5]}, initial={"u": 0}, boundary=sides
    )
    lost = estimated(problem, lambda x, t: 1e-5 + 0 * x)
    x_low, x_high, t_low, t_high = map(float, re.findall(r"[\d.]+", lost.doubt.place()))
    assert lost.errors["u"] > 1 / 3
    assert 0 <= x_low < x_high < 0.05
    assert 1.9 < t_low < t_high < 2.1


@pytest.mark.parametrize("speed", [0.51, 0.55, 0.7])
def test_a_misplaced_shock_is_estimated_within_a_factor_of_three(speed):
    true = (speed - 0.5) * 0.5 / 1.25
    error = estimated(riemann("burgers", 1, 0), lambda x, t: x < speed * t).errors["u"]
    assert true / 3 < error < 3 * true


@pytest.mark.parametrize("width", [0.003, 0.01])
def test_a_contact_that_spread_at_the_start_is_seen_though_it_moves_on_exactly(width):
    problem = riemann(CARRIED, 1, 0)
    spread = estimated(problem, lambda x, t: (1 - ((x - t) / width).tanh()) / 2).errors["u"]
    true = width * math.log(2) / 1.5
    assert true / 1.5 < spread < 3 * true


def test_the_steep_edge_of_a_fan_is_not_taken_for_a_front_that_has_spread():
    x = torch.linspace(-1, 1, 2000)
    fan = 1 - (1 + 100 * x.relu()) ** -0.5
    assert smear(fan) < 2e-4
    assert smear((x / 0.01).tanh()) == pytest.approx(0.01 * math.log(2), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_a_side_that_flickers_leaves_the_estimate_few_enough_points(dim):
    axes = "xyz"[:dim]
    sides = {f"{axis}_{end}": "outflow" for axis in axes for end in ("min", "max")}
    sides["x_min"] = {"u": "1 + sin(400*t)"}
    domain = {axis: [0, 1] for axis in axes} | {"t": [0, 0.1]}
    problem = Problem(law={"name": "burgers"}, domain=domain, initial={"u": 1}, boundary=sides)
    assert estimated(problem, lambda x, t: 1 + 0 * t).errors["u"] > 1e-3


def test_an_error_that_has_left_the_domain_no_longer_counts():
    sides = {"x_min": {"u": 1}, "x_max": "outflow"}
    errors = []
    for end in (0.4, 2):
        domain = {"x": [0, 1], "t": [0, end]}
        problem = Problem(law=CARRIED, domain=domain, initial={"u": 1}, boundary=sides)
        guess = estimated(problem, lambda x, t: 1 + 1e-5 * (-200 * (x - t - 0.3) ** 2).exp())
        errors.append(guess.errors["u"])
    true = 1e-5 * (math.pi / 200) ** 0.5
    assert errors[0] == pytest.approx(true, rel=0.2)
    assert errors[1] < true / 20


def test_a_wobble_that_ends_where_it_began_leaves_almost_no_error():
    def wobbling(x, t):
        return (4 * math.pi * (x - t) + 1e-2 * (3 * math.pi * t).sin()).sin()

    assert estimated(RING, wobbling).errors["u"] < 2e-3  # On the way, it is 1e-2 three times.


def in_a_plane(initial, end, across="u^2/4"):
    """Unless the flux along y is linear too, the estimate comes from the residuals."""
    law = {"name": "scalar", "flux": ["u", across]}
    domain = {"x": [0, 1], "y": [0, 1], "t": [0, end]}
    return Problem(law=law, domain=domain, initial={"u": initial}, boundary="periodic")


def test_a_brief_fault_is_seen_in_2d():
    def flickering(x, t):
        size = 1 + 0.1 * ((t > 0.05) & (t < 0.1))  # It spans one cut, and is gone by the end.
        return size * (2 * math.pi * (x[..., :1] - t)).sin()

    assert 0.1 / 3 < estimated(in_a_plane("sin(2*pi*x)", 0.25), flickering).errors["u"] < 0.1 * 3


@pytest.mark.parametrize("lag", [0, 0.02])
def test_a_carried_disk_is_estimated_by_its_true_error_however_sharp_its_edge(lag):
    problem = in_a_plane("(x - 0.3)^2 + (y - 0.3)^2 < 0.04", 0.25, "u/2")

    def moved(x, t):
        return (x - 0.3 - t * x.new_tensor([1 - lag / 0.25, 0.5])).norm(dim=-1, keepdim=True) < 0.2

    error = estimated(problem, moved).errors["u"]
    assert error == pytest.approx(4 * 0.2 * lag / (math.pi * 0.04), abs=0.005)


def test_what_a_side_carries_in_is_followed_back_to_it():
    sides = dict.fromkeys(["x_max", "y_min", "y_max"], "outflow") | {"x_min": {"u": "t"}}
    law, domain = (
        {"name": "scalar", "flux": ["u", "0*u"]},
        {"x": [0, 1], "y": [0, 1], "t": [0, 0.5]},
    )
    problem = Problem(law=law, domain=domain, initial={"u": 0}, boundary=sides)
    assert estimated(problem, lambda x, t: (t - x[..., :1]).relu()).errors["u"] < 1e-6


def test_cars_that_vanish_at_a_jam_stay_in_the_estimate():
    sides = {"x_min": {"u": 0.1}, "x_max": {"u": 1}}
    law, domain = {"name": "scalar", "flux": "u*(1 - u)"}, {"x": [0, 1], "t": [0, 0.2]}
    problem = Problem(law=law, domain=domain, initial={"u": 0.1}, boundary=sides)
    lost = 0.09 * 0.2 / 0.1
    assert lost / 3 < estimated(problem, lambda x, t: 0.1 + 0 * x).errors["u"] < 3 * lost


def test_a_short_wave_that_fades_as_it_passes_is_seen_in_2d():
    def fading(x, t):
        return (1 - 0.4 * t) * (8 * math.pi * (x[..., :1] - t)).sin()

    # It moves by one wavelength, so its residuals at any place add up to nothing.
    error = estimated(in_a_plane("sin(8*pi*x)", 0.25), fading).errors["u"]
    assert 0.1 / 3 < error < 0.1 * 3


def test_a_sound_wave_that_is_too_slow_is_estimated_through_its_reflections():
    law = {"name": "system", "variables": ["p", "u"], "flux": {"p": "u", "u": "p"}}
    problem = Problem(
        law=law | {"velocity": ["u"]},
        domain={"x": [0, 1], "t": [0, 2.25]},
        initial={"p": "cos(pi*x)", "u": 0},
        boundary="wall",
    )

    def slow(x, t):
        k, w = math.pi * x, 0.997 * math.pi * t
        return torch.cat([k.cos() * w.cos(), k.sin() * w.sin()], -1)

    lag = 0.003 * math.pi * 2.25  # At a phase of 45 degrees, it is the relative error of both.
    assert estimated(problem, slow).errors == pytest.approx({"p": lag, "u": lag}, rel=0.3)


@pytest.mark.parametrize("mach", [1.2, 2])
def test_a_gass_expansion_shock_is_estimated_from_its_entropy(mach):
    rho, p = 6 * mach**2 / (mach**2 + 5), (7 * mach**2 - 1) / 6
    behind, ahead = (rho, mach * 1.4**0.5 / rho, p), (1, mach * 1.4**0.5, 1)
    problem = riemann("euler", gas(*behind), gas(*ahead), end=0.2)
    x = problem.grid(4001)
    exact = choose_reference(problem)(x, 0.2)[:, 0]
    true = float((problem.initial(x)[:, 0] - exact).abs().sum() / exact.sum())
    standing = estimated(problem, lambda x, t: problem.initial(x))
    assert standing.by_entropy
    assert true / 3 < standing.errors["rho"] < 10 * true


@pytest.mark.parametrize(
    ("guess", "distance", "its_error", "trusted"),
    [
        (0.001, 0.06, 0, False),  # The reference shows what the estimate missed.
        (0.1, 0.01, 0.005, True),  # It also overrules a false alarm.
        (0.001, 0.3, 0.4, True),  # A poor reference decides nothing, either way.
        (0.03, 0.01, 0.4, False),
        (0.001, math.nan, 0, True),
        (0.02, math.nan, 0, False),
        (math.nan, math.nan, 0, False),
    ],
)
def test_the_verdict_allows_for_both_errors(guess, distance, its_error, trusted):
    guessed = estimated(riemann("burgers", 1, 1), lambda x, t: 1 + 0 * x)
    guessed.errors = {"u": guess}
    evaluation = {"worst_error": {"u": distance}, "reference_error": {"u": its_error}}
    assert verdict(guessed, evaluation, "steps=9")["trusted"] is trusted


RING = Problem(
    law=CARRIED,
    domain={"x": [0, 1], "t": [0, 1]},
    initial={"u": "sin(4*pi*x)"},
    boundary="periodic",
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "sound", "spoiled", "told"),
    [
        ("sod", {"steps": 300}, {"steps": 5}, "Not converged.*Try steps=auto"),
        (RING, {"steps": 240}, {"windows": 1}, "Not converged.*Try windows=auto"),
        (
            "dam_break",
            {"steps": 250},
            {"model.weights.conservation": 0},
            "Try model.weights.conservation=1",
        ),
        (
            "bl_compound",
            {"steps": 300},
            {"model.weights": {"entropy": 0, "tvd": 0}},
            "Entropy is violated.*Try model.weights.entropy=1",
        ),
    ],
    ids=["too few steps", "one window", "no balance", "no entropy"],
)
def test_a_spoiled_run_warns_and_its_sound_twin_does_not(problem, sound, spoiled, told, capsys):
    good = wepinns.solve(problem, report=False, **sound).metrics
    assert good["diagnostics"]["verdict"] == {"trusted": True, "warnings": []}
    assert not capsys.readouterr().err
    bad = wepinns.solve(problem, report=False, **sound | spoiled).metrics
    assert not bad["diagnostics"]["verdict"]["trusted"]
    assert re.search(told, capsys.readouterr().err)
    for run in (good, bad):
        for name, errors in run["evaluation"]["errors_by_time"][-1].items():
            # An estimate is relative to the answer's own size, so it cannot tell 100% from 1000%.
            assert run["diagnostics"]["estimated_error"][name] > min(errors["l1"], 1) / 3


def test_a_singular_source_does_not_multiply_small_residuals():
    source = {"rho": "-2*rho*u/x", "rho_u": "-2*rho*u^2/x", "E": "-2*u*(3.5*p + rho*u^2/2)/x"}
    problem = Problem(
        law="euler",
        domain={"x": [0, 1], "t": [0, 1]},
        initial={"rho": 1, "u": "x", "p": 10},
        source=source,
        boundary={"x_min": "wall", "x_max": "outflow"},
    )

    def expanding(x, t):
        """A ball of gas that swells evenly, with a ripple of a thousandth."""
        rho = (1 + t) ** -3 * (1 + 1e-3 * t * (9 * x).sin())
        return torch.cat([rho, x / (1 + t), 10 * (1 + t) ** -4.2], -1)

    assert max(estimated(problem, expanding).errors.values()) < 0.01
