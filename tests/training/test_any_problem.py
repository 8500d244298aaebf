"""Problems that nobody chose: each valid one trains, and keeps what it must."""

import math
import random
from functools import partial

import pytest
import torch
from torch.nn.utils import parameters_to_vector

from tests.helpers import built_in, gas
from wepinns import Problem, solve
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.optimizers.equations import Equations
from wepinns.optimizers.gauss_newton import GaussNewton
from wepinns.results.estimate import estimate
from wepinns.training.fit import fit

TINY = ("network.depth=2", "network.width=6", "reference.cells=8")


def trained(problem, *settings):
    """The march, and the last loss of each window. Some weights must have moved."""
    job, losses = Composer(Catalogue(), problem).job(settings), []
    run, moved = build_run(job.config, job.whole), []

    def train(training):
        before = parameters_to_vector(training.model.parameters()).detach()
        fit(training, callbacks=[], hardware=run.hardware)
        moved.append(not torch.equal(parameters_to_vector(training.model.parameters()), before))
        losses.append(float(training.model.total(training.model.terms)))

    run.march.run(train)
    assert any(moved)
    return run.march, losses


def drawn(seed):
    """The fields of a valid problem with a random law, start, sides, terms and parameters."""
    pick = random.Random(seed).choice
    axes = "xyz"[: 1 + (seed >= 7) + (seed >= 12)]
    flow = dict.fromkeys("uvw"[: len(axes)], pick([0, 0.4, -2]))
    typed = {
        "name": "system",
        "variables": ["r", *flow],
        "positive": ["r"],
        "velocity": list(flow),
        "conserved": {"mass": "r"} | {f"m{u}": f"r*{u}" for u in flow},
        "flux": {"mass": [f"r*{u}" for u in flow]}
        | {f"m{u}": [f"r*{u}*{v} + {int(u == v)}*r^2" for v in flow] for u in flow},
    }
    law, rest, amount, conserved = pick(
        [
            ("burgers", {}, "u", "u"),
            ({"name": "scalar", "flux": pick(["u*(1 - u)", "(1 + x)*u"])}, {}, "u", "u"),
            ("euler", {"rho": 1, **flow}, "p", "E"),
            ({"name": "shallow_water", "bed": pick([0, "0.1*x"])}, flow, "h", "h"),
            (typed, flow, "r", "mass"),
        ]
    )
    start = pick(["k", "k*(1 + 0.5*sin(6*x))", "where(x < 0.4, k, 1e-4*k)", "k*(1 + (x^2 < 0.1))"])
    given = {**rest, amount: pick(["0.7*k", "k*(1 + t)"])}
    boundary = {}
    for axis in axes:
        # A scalar would pile up without bound at a wall that it flows against.
        kinds = ["outflow", "wall", given], ["outflow", "wall" if rest else "outflow", given]
        ends = ["periodic"] * 2 if pick(range(5)) == 0 else list(map(pick, kinds))
        boundary |= dict(zip([f"{axis}_min", f"{axis}_max"], ends, strict=True))
    terms = [{"source": {conserved: f"-{amount}"}}, {"diffusion": {conserved: 0.01}}]
    if axes == "x" and boundary["x_min"] == "wall":
        terms.append({"symmetry": "spherical"})
    return {
        "parameters": {"k": pick([0.8, 0.8, 300, {"range": [0.5, 0.9]} if axes == "x" else 2])},
        "law": law,
        "domain": {name: [0, 1] for name in axes} | {"t": [0, pick([0.02, 0.3])]},
        "initial": {**rest, amount: start},
        "boundary": boundary,
        **pick([{}, {}, *terms]),
    }


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 13))]
)
def test_a_random_valid_problem_trains(seed):
    problem = Problem(**drawn(seed))
    patches = ["sampler.patches=2"] * (problem.dim > 1)
    march, losses = trained(problem, "windows=2", "steps=4", *TINY, *patches)
    assert len(losses) == 2
    assert all(map(math.isfinite, losses))
    assert march.answer(problem.grid(5), problem.end).isfinite().all()
    if problem.dim == 1:
        assert all(map(math.isfinite, estimate(march.answer, torch.Generator()).errors.values()))


@pytest.mark.parametrize("centre", ["wall", "outflow"])
def test_cold_gas_that_converges_on_a_centre_trains(centre, tmp_path):
    problem = Problem(
        law={"name": "euler", "gamma": "5/3"},
        domain={"x": [0, 1], "t": [0, 0.6]},
        initial=gas(1, -1, 1e-6),
        source={"rho": "-2*rho*u/x", "rho_u": "-2*rho*u^2/x", "E": "-2*u*(E + p)/x"},
        boundary={"x_min": centre, "x_max": gas("(1 + t)^2", -1, 1e-6)},
    )
    settings = {"steps": 3, "report": False, "reference": {"cells": 8}}
    assert solve(problem, folder=tmp_path / "run", **settings).metrics["status"] == "finished"


def test_a_uniform_stream_through_a_tunnel_stays_uniform():
    stream = gas(1, 2, 1) | {"v": 0}
    sides = {"x_min": stream, "x_max": "outflow", "y_min": "wall", "y_max": "wall"}
    domain = {"x": [0, 2], "y": [0, 1], "t": [0, 0.1]}
    problem = Problem(law="euler", domain=domain, initial=stream, boundary=sides)
    march, _ = trained(problem, "steps=15", "sampler.patches=4", *TINY)
    x = problem.grid(9)
    torch.testing.assert_close(march.answer(x, 0.1), problem.initial(x), atol=2e-4, rtol=0)


@pytest.mark.parametrize("symmetry", ["planar", "spherical"])
def test_a_closed_box_keeps_its_mass(symmetry):
    problem = Problem(
        law="euler",
        symmetry=symmetry,
        domain={"x": [0, 1], "t": [0, 0.1]},
        initial=gas("1 + exp(-20*(x - 0.6)^2)", 0, "1 + 2*exp(-20*(x - 0.6)^2)"),
        boundary="wall",
    )
    march, x = trained(problem, "steps=50")[0], problem.grid(500, offset=0.5)
    before, after = (march.answer(x, t)[:, 0] for t in (0, 0.1))
    areas = x[:, 0] ** problem.terms.symmetry
    assert (after - before).abs().max() > 0.1
    assert float(after @ areas) == pytest.approx(float(before @ areas), rel=5e-4)


@pytest.mark.slow
def test_a_1d_problem_stretched_in_y_gives_the_1d_answer():
    sides = {"x_min": "outflow", "x_max": "outflow", "y_min": "periodic", "y_max": "periodic"}
    problem = Problem(
        law={"name": "scalar", "flux": ["u^2/2", 0]},
        domain={"x": [0, 1], "y": [0, 3], "t": [0, 0.4]},
        initial={"u": "x < 0.4"},
        boundary=sides,
    )
    march, x = trained(problem, "steps=120", "sampler.patches=12")[0], problem.grid(60)
    exact = (x[..., :1] < 0.6).double()
    assert (march.answer(x, 0.4) - exact).abs().sum() < 0.02 * exact.sum()


def test_a_budget_far_too_short_gives_a_rough_answer_and_no_divergence():
    problem = built_in("nozzle")
    march, losses = trained(problem, "steps=20", "reference.cells=8")
    assert all(map(math.isfinite, losses))
    assert march.answer(problem.grid(9), problem.end).isfinite().all()


@pytest.mark.parametrize("loss", [100.0, math.nan])
def test_a_step_that_spoils_the_loss_is_taken_back_and_the_next_is_shorter(loss):
    weights = torch.zeros(1)
    optimizer = GaussNewton([weights], lr=1, momentum=0)
    step = partial(optimizer.solve, mean_over_ranks=lambda direction: direction)

    def far_target():
        return Equations(torch.ones(1, 1), weights - 50, torch.ones(1))

    assert optimizer.accepts(math.nan)  # There is no step to take back yet.
    assert optimizer.accepts(1.0)
    step(far_target())
    assert weights.item() == pytest.approx(1)
    assert not optimizer.accepts(loss)
    assert weights.item() == 0
    assert optimizer.accepts(1.0)
    step(far_target())
    assert 0 < weights.item() < 0.5


@pytest.mark.parametrize(
    ("first", "leap", "is_kept"),
    [(0.5, 1e-2, True), (0.5, 0.5, False), (1e-3, 1e-2, False), (1e3, 0.5, False)],
)
def test_a_settled_loss_may_leap_while_it_stays_far_below_its_start(first, leap, is_kept):
    optimizer = GaussNewton([torch.zeros(1)], lr=1)
    assert all(optimizer.accepts(loss) for loss in [first] + [1e-4] * 200)
    assert optimizer.accepts(leap) is is_kept


def test_cells_whose_loss_is_far_out_are_skipped_but_not_for_ever():
    optimizer = GaussNewton([torch.zeros(1)], lr=1)
    assert optimizer.accepts(1.0)
    assert not any(optimizer.accepts(math.inf) for _ in range(50))
    verdicts = [optimizer.accepts(1e3) for _ in range(10)]
    assert not verdicts[0]
    assert verdicts[-1]
