from functools import partial
from types import SimpleNamespace

import pytest
import torch

from tests.helpers import built_in, first_training, gas
from wepinns import Problem
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.networks.network import Network
from wepinns.networks.tape import Tape
from wepinns.optimizers.equations import Equations
from wepinns.optimizers.gauss_newton import GaussNewton
from wepinns.training.fit import fit

LINE, SQUARE = {"x": [0, 1], "t": [0, 0.4]}, {"x": [0, 1], "y": [0, 1], "t": [0, 0.3]}
WATER = {"h": "1 + 0.5*x", "u": 0.2, "v": "y"}
CASES = {
    "periodic scalar": (
        {"law": "burgers", "domain": LINE, "initial": {"u": "sin(2*pi*x)"}, "boundary": "periodic"},
        [],
    ),
    "source, inflow and a disturbed outflow": (
        {
            "law": "buckley_leverett",
            "domain": LINE,
            "initial": {"u": "0.2*x"},
            "boundary": {"x_min": {"u": "0.9 - t"}, "x_max": "outflow"},
            "source": "x*u",
        },
        ["network.skips=true", "network.depth=5"],
    ),
    "gas between a wall and a given state": (
        {
            "law": "euler",
            "domain": LINE,
            "initial": [{"where": "x < 0.5", **gas(1, 0, 1)}, gas(0.3, 0, 0.2)],
            "boundary": {"x_min": "wall", "x_max": gas(0.3, "-t", 0.3)},
        },
        ["quad=1"],
    ),
    "two members, and readings in place of the data": (
        {
            "parameters": {"g": {"unknown": [1, 2]}},
            "law": {"name": "shallow_water", "g": "g"},
            "domain": LINE,
            "initial": "unknown",
            "boundary": "unknown",
            "measurements": {"table": {"x": [0.2, 0.7], "t": [0, 0.1], "h": [1, 2], "hu": [0, 1]}},
        },
        ["model.members=2"],
    ),
    "the paper's loss": (
        {"law": "burgers", "domain": LINE, "initial": {"u": "x"}, "source": "x"},
        ["recipe=paper", "sampler.volumes=12", "quad=2", "variation=printed"],
    ),
    "water in 2D": (
        {
            "law": "shallow_water",
            "domain": SQUARE,
            "initial": WATER,
            "boundary": {"x_min": "wall", "x_max": "outflow", "y_min": WATER, "y_max": "wall"},
            "source": [0, "-h*u", 0],
        },
        ["sampler.patches=2", "model.weights.tvd=0.1", "quad=2"],
    ),
    "a round column, with its bands": (
        {
            "law": "shallow_water",
            "domain": SQUARE,
            "initial": [{"where": "x^2 + y^2 < 0.3", "h": 2, "u": 0, "v": 0}, WATER],
        },
        ["sampler.patches=2", "network.bands=3"],
    ),
    "diffusion, a stiff source and an uneven flux": (
        {
            "law": {"name": "scalar", "flux": "(1 + (x > 0.4))*u^2"},
            "domain": LINE,
            "initial": {"u": "1 + x"},
            "boundary": {"x_min": {"u": 1}, "x_max": "outflow"},
            "source": "50*(1.5 - u)",
            "diffusion": "0.3*u",
        },
        [],
    ),
    "a rough bed and a given discharge": (
        {
            "law": {"name": "shallow_water", "bed": "0.2*x + 0.3*(x > 0.6)", "manning": 0.1},
            "domain": LINE,
            "initial": {"h": "1 - 0.3*(x > 0.6)", "u": 0.2},
            "boundary": {"x_min": {"hu": 0.5}, "x_max": "wall"},
        },
        [],
    ),
    "a weak pulse in a typed system": (
        {
            "law": {"name": "system", "variables": ["p", "u"], "flux": {"p": "u", "u": "p"}},
            "domain": LINE,
            "initial": {"p": "exp(-900*(x - 0.5)^2)", "u": 0},
        },
        [],
    ),
    "3D": (
        {
            "law": "burgers",
            "domain": {**SQUARE, "z": [0, 1]},
            "initial": {"u": "sin(2*pi*x)*cos(2*pi*z)"},
            "boundary": "periodic",
        },
        ["sampler.patches=0"],
    ),
}
SMALL = ["optimizer=gauss_newton", "network.depth=2", "network.width=5", "network.clamp=false"]


@pytest.mark.parametrize("case", CASES)
def test_the_jacobian_is_that_of_autograd(case):
    fields, settings = CASES[case]
    cells = ["sampler.space=4", "sampler.time=2"] if "quad=2" not in settings else []
    cells = cells if len(fields["domain"]) == 2 else []
    training = first_training(Problem(**fields), *SMALL, *cells, *settings, "steps=10")
    model, weights = training.model, list(training.model.network.parameters())
    model.network.mlp.last.data *= 10  # Far from flat.
    sample, tape = model.prepare(training.data.batch(5)), Tape(model.network)
    taped = model.equations(sample, tape.field)[1]
    wanted = taped.values > 0
    wanted[: taped.balances] = True
    wanted[taped.balances :, ::3] = True
    ours = tape.jacobian(taped.values, taped.parity, wanted, taped.values.detach())

    values = model.equations(sample, Network.field)[1].values[wanted]
    rows = [torch.autograd.grad(value, weights, retain_graph=True) for value in values]
    expected = torch.stack([torch.cat([part.flatten() for part in row]) for row in rows])
    torch.testing.assert_close(ours, expected, rtol=0, atol=2e-4 * float(expected.abs().max()))


def test_a_clamped_point_is_not_pushed_further_out():
    training = first_training(Problem(**CASES["periodic scalar"][0]), *SMALL, "network.clamp=true")
    network, parity = training.model.network, torch.zeros(1, dtype=torch.long)
    network.mlp.last.data[..., -1] = 5

    def slope(pull):
        tape = Tape(network)
        u = tape.field(network)(torch.full((1, 2), 0.5).double())
        return tape.jacobian(u, parity, u > -9, torch.full((1, 1), pull)).abs().sum()

    assert slope(pull=-1.0) == 0
    assert slope(pull=1.0) > 0


def solve_linear(optimizer, matrix, target, balances):
    """One step on the equations matrix @ weights = target."""
    (weights,) = optimizer.param_groups[0]["params"]
    values = (matrix @ weights - target)[:, None]
    tape = SimpleNamespace(jacobian=lambda values, parity, wanted, pull: matrix[wanted.flatten()])
    equations = Equations(values, values * 0 + 1, balances, None, torch.zeros(1))
    optimizer.solve(equations, tape, lambda direction: direction)
    return weights


def test_one_step_solves_a_linear_system_and_leaves_a_met_inequality_alone():
    matrix = torch.tensor([[2.0, 1, 0], [0, 1e-2, 3e-2], [1, 1, 1]])
    target = torch.tensor([1.0, 1e-2, 50])
    optimizer = GaussNewton([torch.zeros(3)], lr=1, damping=1e-7, trust=100)
    weights = solve_linear(optimizer, matrix, target, 2)
    torch.testing.assert_close(weights, matrix[:2].pinverse() @ target[:2], rtol=1e-3, atol=0)


@pytest.mark.parametrize(("memory", "expected"), [(0, [2, 1]), (0.9, [1, 2])])
def test_with_a_memory_a_step_keeps_what_the_last_one_solved(memory, expected):
    optimizer = GaussNewton([torch.zeros(2)], 1, 0, damping=1e-2, trust=100, memory=memory)
    solve_linear(optimizer, torch.tensor([[1.0, 0]]), torch.tensor([1.0]), 1)
    weights = solve_linear(optimizer, torch.tensor([[1.0, 1]]), torch.tensor([3.0]), 1)
    assert weights.tolist() == pytest.approx(expected, abs=0.03)


def test_a_whole_lattice_is_one_more_equation_for_the_mean_of_its_cells():
    matrix, values = torch.arange(8.0).view(4, 2), torch.tensor([[1.0, 3, -2, 1]])
    equations = Equations(values, values * 0 + 1, 1, None, torch.zeros(4), lattice=2, whole_knee=1)
    rows = equations.linearised(SimpleNamespace(jacobian=lambda *_: matrix))
    assert rows.residuals.tolist() == [1, 3, -2, 1, 2, -0.5]
    assert rows.jacobian[4:].tolist() == [[1, 2], [5, 6]]


def test_it_marches_an_oblique_shock_in_2d():
    problem = built_in("burgers_oblique")
    settings = ["optimizer=gauss_newton", "windows=2", "steps=60", "sampler.patches=0", "quad=2"]
    job = Composer(Catalogue(), problem).job([*settings, "sampler.space=8", "sampler.time=3"])
    run, x = build_run(job.config, job.whole), problem.grid(41)
    run.march.run(partial(fit, callbacks=[], hardware=run.hardware))
    exact = run.reference(x, problem.end)
    assert (run.march.trajectory(x, problem.end) - exact).abs().sum() < 0.1 * exact.abs().sum()
