from functools import partial

import pytest
import torch

from tests.helpers import built_in, first_training, gas
from wepinns import Problem, Residual
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.networks.network import Network
from wepinns.optimizers.equations import Equations, linearised
from wepinns.optimizers.gauss_newton import GaussNewton
from wepinns.optimizers.jacobian import Tape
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
    "a body of one's own": (
        {"law": "shallow_water", "domain": LINE, "initial": {"h": "1 + x", "u": 0}},
        ["network=pirate"],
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


def far_from_flat(case, *more):
    """A model, and a sample for it."""
    fields, settings = CASES[case]
    is_lattice = "quad=2" not in settings and len(fields["domain"]) == 2
    cells = ["sampler.space=4", "sampler.time=2"] * is_lattice
    training = first_training(Problem(**fields), *SMALL, *cells, *settings, "steps=10", *more)
    body = training.model.network.body
    getattr(body, "last", list(body.parameters())[-2]).data *= 10
    return training.model, training.model.prepare(training.data.batch(5))


def by_autograd(values, network):
    weights = [part for part in network.parameters() if part.requires_grad]
    rows = [
        torch.autograd.grad(v, weights, retain_graph=True, materialize_grads=True) for v in values
    ]
    return torch.stack([torch.cat([part.flatten() for part in row]) for row in rows])


def assert_near(ours, expected):
    torch.testing.assert_close(ours, expected, rtol=0, atol=2e-4 * float(expected.abs().max()))


@pytest.mark.parametrize("case", CASES)
def test_the_jacobian_is_that_of_autograd(case):
    model, sample = far_from_flat(case)
    tape = Tape(model.network)
    taped, plain = (
        [one for term in model.residuals(sample, of).values() for one in term if not one.means_of]
        for of in (tape.field, Network.field)
    )
    taped, plain = ([one for one in some if one.values.requires_grad] for some in (taped, plain))
    wanted = [(one.values > 0) | (not one.inequality) for one in taped]
    for rows in wanted:
        rows[:, ::3] = True
    ours = tape.jacobian(taped, wanted, [one.values.detach() for one in taped])
    values = torch.cat([one.values[rows] for one, rows in zip(plain, wanted, strict=True)])
    assert_near(torch.cat(ours), by_autograd(values, model.network))


@pytest.mark.parametrize("case", ["gas between a wall and a given state", "water in 2D"])
def test_gauss_newton_descends_the_loss_that_the_other_optimisers_do(case, monkeypatch):
    monkeypatch.setattr("wepinns.optimizers.equations._TYPICAL", 0)
    monkeypatch.setattr("wepinns.optimizers.equations._BROKEN", 0)
    model, sample = far_from_flat(case)
    tape = Tape(model.network)
    residuals = model.residuals(sample, tape.field)
    weighted = [(model.weights[name], one) for name, term in residuals.items() for one in term]
    jacobian, values, damping = linearised(weighted, tape)
    ours = (values / damping) @ jacobian / residuals["conservation"][0].values.numel()
    assert_near(ours, by_autograd([model.total(model.losses(sample))], model.network)[0])


def test_residuals_may_share_their_points():
    network = far_from_flat("periodic scalar")[0].network
    z, tape = torch.linspace(0, 1, 14).double().view(7, 2), Tape(network)
    taped, plain = (of(network)(z)[:, 0].diff(n=2) for of in (tape.field, Network.field))
    (ours,) = tape.jacobian([Residual(taped)], [taped[None] > -9], [taped[None].detach()])
    assert_near(ours, by_autograd(plain, network))


def test_a_clamped_point_is_not_pushed_further_out():
    network = far_from_flat("periodic scalar", "network.clamp=true")[0].network
    network.body.last.data[..., -1] = 50

    def slope(pull):
        tape = Tape(network)
        u = tape.field(network)(torch.full((1, 2), 0.5).double())
        return tape.jacobian([Residual(u)], [u > -9], [torch.full((1, 1), pull)])[0].abs().sum()

    assert slope(pull=-1.0) == 0
    assert slope(pull=1.0) > 0


def solve_linear(optimizer, matrix, target):
    """One step on the equations matrix @ weights = target."""
    (weights,) = optimizer.param_groups[0]["params"]
    values = matrix @ weights - target
    optimizer.solve(Equations(matrix, values, 0.4 * values.abs().mean() + 0 * values), lambda d: d)
    return weights


@pytest.mark.parametrize("equations", [2, 4])
def test_one_step_solves_a_linear_system_by_least_squares(equations):
    matrix = torch.tensor([[2.0, 1, 0], [0, 0.1, 0.3], [1, 1, 1], [1, 0, 2]])[:equations]
    target = torch.tensor([1.0, 0.1, 5, 2])[:equations]
    optimizer = GaussNewton([torch.zeros(3)], lr=1, damping=1e-7, trust=100)
    expected = matrix.pinverse() @ target
    torch.testing.assert_close(solve_linear(optimizer, matrix, target), expected, rtol=5e-3, atol=0)


@pytest.mark.parametrize(("memory", "expected"), [(0, [2, 1]), (0.9, [1, 2])])
def test_with_a_memory_a_step_keeps_what_the_last_one_solved(memory, expected):
    optimizer = GaussNewton([torch.zeros(2)], 1, 0, damping=1e-2, trust=100, memory=memory)
    solve_linear(optimizer, torch.tensor([[1.0, 0]]), torch.tensor([1.0]))
    weights = solve_linear(optimizer, torch.tensor([[1.0, 1]]), torch.tensor([3.0]))
    assert weights.tolist() == pytest.approx(expected, abs=0.03)


def test_it_marches_an_oblique_shock_in_2d():
    problem = built_in("burgers_oblique")
    settings = ["optimizer=gauss_newton", "windows=2", "steps=60", "sampler.patches=0", "quad=2"]
    job = Composer(Catalogue(), problem).job([*settings, "sampler.space=8", "sampler.time=3"])
    run, x = build_run(job.config, job.whole), problem.grid(41)
    run.march.run(partial(fit, callbacks=[], hardware=run.hardware))
    exact = run.reference(x, problem.end)
    assert (run.march.trajectory(x, problem.end) - exact).abs().sum() < 0.1 * exact.abs().sum()
