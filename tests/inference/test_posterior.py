"""The intervals, with a formula in place of the network, against the theory of least squares."""

from dataclasses import dataclass

import numpy as np
import pytest
import torch

from tests.helpers import riemann, seeded, tensor
from wepinns.inference.posterior import posterior
from wepinns.results.rounds import Round, fit_warnings
from wepinns.windows.window import Window

NOISE, COUNT = 0.02, 100
TIMES = np.linspace(0.005, 0.5, COUNT)


@dataclass
class Known:
    whole: Window
    formula: object

    def fields(self, x, t, shares, _):
        problem = self.whole.problem
        values = problem.parameters if shares is None else problem.declared.at(shares)
        return {"u": self.formula(x[..., 0], t, **values)}


def known(formula, readings, noise=NOISE, **ranges):
    table = {"t": TIMES.tolist(), "u": list(readings)}
    parameters = {name: {"unknown": ends} for name, ends in ranges.items()}
    gauge = {"table": table, "at": {"x": 0.1}, "noise": noise}
    return Known(
        Window(
            riemann(
                "burgers", f"1 + 0*{'*'.join(ranges)}", 0, parameters=parameters, measurements=gauge
            )
        ),
        formula,
    )


def interval(solution, error=1e-6):
    low, high = posterior(solution, error, seeded()).interval(0.95)
    return [solution.whole.problem.declared.values(end) for end in (low, high)]


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, NOISE, COUNT)


def level(x, t, a):
    return a + 0 * t


@pytest.mark.parametrize("stated", [NOISE, None, NOISE / 10])
def test_the_interval_of_a_mean_is_that_of_the_true_noise_whatever_is_stated(stated):
    low, high = interval(known(level, 0.3 + noise(), stated, a=[0, 1]))
    assert (low["a"] + high["a"]) / 2 == pytest.approx(0.3 + noise().mean(), abs=1e-3)
    assert high["a"] - low["a"] == pytest.approx(2 * 1.96 * NOISE / COUNT**0.5, rel=0.25)


def test_the_networks_error_does_not_average_out_over_readings():
    low, high = interval(known(level, 0.3 + noise(), a=[0, 1]), error=0.02)
    assert high["a"] - low["a"] == pytest.approx(2 * (0.02 + 1.96 * NOISE / COUNT**0.5), rel=0.3)


def test_misfits_that_follow_one_another_widen_the_interval():
    low, high = interval(known(level, 0.3 + np.repeat(noise()[:10], 10), a=[0, 1]))
    assert high["a"] - low["a"] > 2 * 1.96 * NOISE / 30**0.5


def test_a_shock_between_two_readings_leaves_every_speed_between_them_open():
    def shock(x, t, a):
        return (x < a * t).double()

    low, high = interval(known(shock, (TIMES > 0.1025) + noise(), a=[0.5, 2]))
    assert (low["a"], high["a"]) == pytest.approx((0.1 / 0.105, 0.1 / 0.1), abs=0.003)


def test_of_two_solutions_the_interval_holds_both_and_the_value_is_one():
    solution = known(lambda x, t, a: a * a + 0 * t, 0.25 + noise(), a=[-1, 1])
    found = posterior(solution, 1e-6, seeded())
    assert torch.cat(found.interval(0.95)).tolist() == pytest.approx([0.25, 0.75], abs=0.01)
    assert abs(found.nearest(tensor([0.5])) - 0.5) == pytest.approx(0.25, abs=0.01)


def test_a_product_fixes_neither_of_its_factors():
    solution = known(lambda x, t, a, b: a * b + 0 * t, 1 + noise(), a=[0.5, 2], b=[0.5, 2])
    low, high = interval(solution)
    assert min(high["a"] - low["a"], high["b"] - low["b"]) > 1.2


@pytest.mark.parametrize(
    ("readings", "stated", "ends", "warning"),
    [
        (0.5 + noise(), NOISE, (0.49, 0.51), ""),
        (0.5 + noise(), None, (0.49, 0.51), ""),
        (0.5 + noise() + (TIMES[40] == TIMES), NOISE, (0.49, 0.51), ""),
        (0.5 + noise(), NOISE, (0.2, 0.8), "do not fix a"),
        (0.5 + noise(), NOISE, (0.99, 1), "at an end of its range"),
        (0.5 + 2 * noise(), NOISE, (0.49, 0.51), "No value in the ranges fits"),
        (0.25 + TIMES + noise(), None, (0.49, 0.51), "No value in the ranges fits"),
    ],
)
def test_a_fit_warns_when_it_should(readings, stated, ends, warning):
    solution = known(level, readings, stated, a=[0, 1])
    fit = {"a": {"value": 0.5, "low": ends[0], "high": ends[1]}}
    rounds = [Round(1, 1, {"a": [0, 1]}, fit)]
    warnings = list(fit_warnings(solution.whole.problem, rounds, solution, 1e-6))
    assert [warning in text for text in warnings] == [True] * bool(warning)
