"""Unknown functions: their splines, their posterior, and whole fits."""

import numpy as np
import pytest
import torch

import wepinns
from tests.helpers import fed, first_training, seeded
from wepinns import InputError, Problem
from wepinns.inference.gaussian import posterior
from wepinns.inference.unknowns import Unknowns
from wepinns.optimizers.equations import linearised
from wepinns.reading.parameters import Declared
from wepinns.splines import PIECES, Prior, Sought, Spline

NODES = (torch.arange(PIECES + 3).double() - 1) / PIECES
S = torch.linspace(0, 1, 60).double()


def spline(coefficients, shape=None):
    return Spline("k", Sought((0, 1), (0, 1), 0.5, shape), coefficients)


def read_off(values, noise, shape=None, at=S):
    """The posterior from readings of the function itself."""
    basis = torch.stack([spline(unit)(at) for unit in torch.eye(PIECES + 3).double()], 1)
    unknowns = Unknowns(Declared(), [spline(None, shape)])
    misfits = (basis @ unknowns.guess - values) / noise
    found = posterior(unknowns, unknowns.guess, basis / noise, misfits, [Prior()])
    return spline(found.mean).fitted(found.covariance)


def test_a_spline_holds_a_parabola_and_goes_on_along_its_tangent():
    parabola = spline(NODES**2 - 1 / (3 * PIECES**2))
    assert parabola(S) == pytest.approx(S**2, abs=1e-12)
    assert parabola.slope(S) == pytest.approx(2 * S, abs=1e-12)
    assert float(parabola(torch.tensor(1.5).double())) == pytest.approx(2)


def test_the_band_of_direct_readings_holds_the_truth_and_is_not_much_wider():
    truth, held, ratios = 0.5 + 0.3 * (5 * S).sin(), [], []
    for seed in range(8):
        found = read_off(truth + 0.01 * torch.randn(60, generator=seeded(seed)), 0.01)
        low, high = (end(S) for end in found.band)
        held.append(((low < truth) & (truth < high)).double().mean())
        ratios.append((high - low).mean() / 2 / (found(S) - truth).square().mean().sqrt())
    assert np.mean(held) > 0.9
    assert np.median(ratios) < 4


def test_the_band_is_wide_where_there_are_no_readings():
    low, high = (end(S) for end in read_off(0.5 + 0.3 * (5 * S).sin(), 0.01, at=S / 2).band)
    assert (high - low)[-1] > 10 * (high - low)[15]


def test_where_there_are_no_readings_a_narrow_hill_returns_to_the_guess():
    hill = 0.5 + 0.3 * (-(((S / 2 - 0.25) / 0.05) ** 2)).exp() + 0.2 * (S - 0.9).relu()
    assert read_off(hill, 0.003, at=S / 2)(S[-10:]) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("shape", "order", "sign"), [("increasing", 1, 1), ("concave", 2, -1)])
def test_a_fit_keeps_its_shape_and_bounds_against_the_readings(shape, order, sign):
    values = np.array(read_off(0.6 + 0.5 * (5 * S).sin(), 0.01, shape).columns["value"])
    assert (sign * np.diff(values, order) > -1e-7).all()
    assert 0 <= values.min() <= values.max() <= 1


TANK = {
    "law": {"name": "shallow_water", "g": 1, "bed": "0.1*k(x)"},
    "source": {},
    "initial": {"h": "1 + 0.1*exp(-20*x^2) - 0.1*k(x)", "u": 0},
    "boundary": "wall",
}


@pytest.mark.parametrize(
    "fields",
    [{}, {"source": "k(x)*k(0.5)"}, {"law": {"name": "scalar", "flux": "u*k(u/2)"}}, TANK],
    ids=["source", "one call for all cells", "flux", "bed"],
)
def test_the_jacobians_last_columns_are_the_slopes_by_the_function(fields):
    training = first_training(Problem(**fed() | fields), "steps=50", "model.weights.entropy=0")
    model = training.model
    sample = model.prepare(training.data.batch(14))

    def balances(tape):
        return model.residuals(sample, tape.field)["conservation"][0]

    tape, change = model.tape(), 1e-4 * torch.randn(PIECES + 3, generator=seeded())
    before = balances(tape)
    expected = linearised([(1.0, before)], tape).jacobian[:, -len(change) :] @ change
    model.unknowns.changes.data += change
    moved = (balances(model.tape()).values - before.values).detach().flatten()
    assert (moved - expected).norm() < 0.02 * moved.norm()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (fed(over=[1, 0]), "over: needs a low end below"),
        (fed(unknown=2), r"needs `unknown: \[low, high\]`"),
        (fed(guess=4), "guess: 4 is outside its bounds"),
        (fed(shape="wavy"), "unknown shape 'wavy'"),
        (fed(file="k.csv"), "so it is known"),
        (fed(over=[0, 0.5]), "k is called at 1, which is outside"),
        (fed() | {"source": "x"}, "no formula uses k"),
        (fed() | {"measurements": []}, "there must be some to fit"),
        (fed() | {"parameters": {"a": "k(0.5)"}}, "the parameters, .* cannot call it"),
        (fed() | {"initial": "unknown"}, "cannot be fitted beside"),
    ],
)
def test_a_bad_unknown_function_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        Problem(**fields)


@pytest.mark.slow
def test_a_source_is_read_from_an_outlet_and_saved_for_another_problem():
    fit = wepinns.solve(Problem(**fed()), steps=250, logger="csv", **{"reference.cells": 100})
    s, k = np.linspace(0.45, 0.95, 11), fit.functions["k"]
    assert k(s) == pytest.approx(1 + s, rel=0.05)
    low, high = k.band([0, 0.6])
    assert (high - low)[0] > 2 * (high - low)[1]  # No wave from x < 0.2 reaches the outlet.
    assert (fit.folder / "figures" / "functions.png").exists()
    table = {"k": {"file": str(fit.folder / "functions" / "k.csv")}}
    known = Problem(**fed() | {"functions": table}).functions["k"]
    assert known(torch.tensor(s)).numpy() == pytest.approx(k(s))
    assert wepinns.load(fit.folder).functions["k"](s) == pytest.approx(k(s))
