"""Trainings on steady flow and round bodies, against exact answers."""

import math

import numpy as np
import pytest
import torch
from scipy.optimize import brentq

import wepinns
from experiments import exact
from experiments.results import answers
from tests.helpers import QUIET, assert_same_run, built_in, first_training, spawn, train
from tests.training.test_any_problem import TINY, trained
from wepinns import InputError, Problem
from wepinns.cli import main
from wepinns.training.march import March

DISC = {"disc": {"where": "(x - 0.4)^2 + (y - 0.5)^2 < r^2"}}
SQUARE = {"x": [0, 1], "y": [0, 1]}
RIVER = {"h": 1, "u": 1, "v": 0}


def test_a_steady_shock_stands_where_the_jump_conditions_put_it():
    """(u²/2)ₓ = −u gives 1.4 − x before the shock and −0.2 − x behind, which cancel at 0.6."""
    sides = {"x_min": {"u": 1.4}, "x_max": {"u": -1.2}}
    fields = {"law": "burgers", "source": "-u", "initial": {"u": "1 - 2*x"}, "boundary": sides}
    problem = Problem(domain={"x": [0, 1]}, **fields)
    march, x = trained(problem, "steps=120")[0], problem.grid(400)
    exact = torch.where(x < 0.6, 1.4 - x, -0.2 - x)
    assert (march.answer(x, problem.end) - exact).abs().mean() < 0.02 * exact.abs().mean()


@pytest.mark.slow
def test_a_stream_is_critical_on_a_crest_and_jumps_where_the_momentum_fluxes_agree():
    def depth(x, head, is_fast):
        roots = np.roots([1, max(0, 0.2 - 0.05 * (x - 10) ** 2) - head, 0, critical**3 / 2])
        return np.sort(roots.real)[2 - is_fast]

    def thrust(h):
        return critical**3 / h + h**2 / 2

    critical = (0.18**2 / 9.81) ** (1 / 3)
    before, after = 0.2 + 1.5 * critical, 0.33 + critical**3 / (2 * 0.33**2)
    jump = brentq(lambda x: thrust(depth(x, before, 1)) - thrust(depth(x, after, 0)), 11.3, 12)
    x = (problem := built_in("bump_jump_steady")).grid(2001)
    exact = [
        depth(at, before, at > 10) if at < jump else depth(at, after, 0) for at in x[:, 0].tolist()
    ]
    found = trained(problem)[0].answer(x, problem.end)[:, 0].numpy()
    assert np.abs(found - exact).sum() < 0.01 * sum(exact)


def test_a_steady_network_starts_at_its_first_guess_and_knows_no_time():
    problem = built_in("cylinder")
    field, z = first_training(problem).model.network.field(), torch.rand(50, 3).double()
    torch.testing.assert_close(field(z), problem.initial(z[:, :2]), atol=0.3, rtol=0)
    assert torch.equal(field(z), field(z * z.new_tensor([1, 1, 0])))


@pytest.mark.parametrize(
    "fields",
    [
        {"law": {"name": "shallow_water", "bed": "0.1*x", "manning": 0.03}, "initial": RIVER},
        {"law": "burgers", "initial": {"u": 1}, "boundary": "periodic", "diffusion": 0.01},
        pytest.param(
            {"law": "shallow_water", "initial": RIVER, "domain": SQUARE | {"t": [0, 0.05]}}
            | {"parameters": {"r": {"range": [0.1, 0.2]}}, "boundary": "wall"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_body_trains_beside_other_terms_and_parameters(fields):
    given = {"domain": SQUARE, "bodies": DISC, "parameters": {"r": 0.2}, "boundary": RIVER}
    problem = Problem(**given | fields)
    march, losses = trained(problem, "steps=3", "sampler.triangles=20", *TINY)
    assert all(map(math.isfinite, losses))
    assert march.answer(problem.grid(5), problem.end).isfinite().all()


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("sampler=random", "boxes cannot fit a body"),
        ("recipe=paper", "need network.ansatz=direct"),
        ("model=pinn", "need model=wepinn"),
        ("windows=2", "a steady flow has one window"),
    ],
)
def test_what_cannot_solve_a_steady_body_is_refused_in_words(setting, complaint):
    with pytest.raises(InputError, match=complaint):  # noqa: PT012
        training = first_training(built_in("wedge"), setting)
        training.model.check(training.data.batch(0))


@pytest.mark.slow
def test_a_steady_run_resumes_exactly_and_loads_in_a_fresh_process(monkeypatch):
    settings = ("problem=wedge", "steps=4", "sampler.triangles=20", *TINY, *QUIET)
    whole, step = train("whole", *settings), March.progress

    def stopping(march):
        if march.steps_done == 3:
            raise KeyboardInterrupt
        return step(march)

    with monkeypatch.context() as patched:
        patched.setattr(March, "progress", stopping)
        assert main([*settings, "trainer.checkpoint_seconds=0", "hydra.run.dir=broken"])
    assert spawn("resume=broken").wait() == 0
    assert_same_run("broken", whole)


@pytest.mark.slow
def test_the_wedge_has_its_oblique_shock_and_is_trusted():
    solution = wepinns.solve("wedge", **{"reference.cells": 40, "report": False})
    ((_, error, _),) = answers.against(exact.wedge, solution)
    assert error < 1e-3
    assert solution.metrics["diagnostics"]["verdict"]["trusted"]
