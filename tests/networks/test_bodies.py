import pytest
import torch
from omegaconf import OmegaConf
from torch.func import functional_call, grad, vmap

from tests.helpers import ROOT, seeded
from wepinns import InputError
from wepinns.networks.bodies import Fourier, PirateNet, Siren
from wepinns.targets import build

each_body = pytest.mark.parametrize("kind", [Fourier, Siren, PirateNet])


def body(kind, inputs=5, seed=0, **settings):
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        return kind(inputs=inputs, outputs=3, **{"depth": 6, "width": 12} | settings)


def points(inputs=5, count=200):
    return 2 * torch.rand(count, inputs, generator=seeded()) - 1


@each_body
@pytest.mark.parametrize(("inputs", "depth"), [(3, 1), (3, 6), (80, 6)])
def test_a_body_starts_near_zero_but_not_flat(kind, inputs, depth):
    outputs = body(kind, inputs, depth=depth)(points(inputs))
    assert (outputs.shape, outputs.dtype) == ((200, 3), torch.float32)
    assert outputs.square().mean().sqrt() < 0.15
    assert outputs.std(0).min() > 0.005


@each_body
def test_many_inputs_make_a_body_no_rougher_than_few(kind):
    def slope(inputs, seed):
        x = points(inputs).requires_grad_()
        (gradient,) = torch.autograd.grad(body(kind, inputs, seed)(x).sum(), x)
        return float(gradient.norm(dim=1).mean())

    few, many = (sum(slope(inputs, seed) for seed in range(5)) for inputs in (3, 80))
    assert 0.5 < many / few < 2


@each_body
def test_the_seed_fixes_a_body_and_its_state_holds_all_of_it(kind):
    first, again, other, x = body(kind), body(kind), body(kind, seed=1), points()
    assert torch.equal(first(x), again(x))
    assert not torch.equal(first(x), other(x))
    other.load_state_dict(first.state_dict())
    assert torch.equal(first(x), other(x))


@each_body
def test_gradients_point_by_point_add_up_to_the_batchs(kind):
    network, x = body(kind), points(count=7)
    weights = {name: weight + 0.1 for name, weight in network.named_parameters()}

    def total(weights, x):
        return functional_call(network, weights, x).sum()

    by_point = vmap(grad(total), in_dims=(None, 0))(weights, x[:, None])
    for name, gradient in grad(total)(weights, x).items():
        assert gradient.any()
        torch.testing.assert_close(by_point[name].sum(0), gradient, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("kind", [Fourier, PirateNet])
def test_fourier_features_are_not_trained_and_hide_no_input(kind):
    (matrix,) = body(kind, inputs=80).buffers()
    assert torch.linalg.matrix_rank(matrix) == 80


@pytest.mark.parametrize(("depth", "blocks"), [(1, 1), (6, 2), (8, 2), (9, 3)])
def test_a_pirate_nets_blocks_start_as_the_identity_and_can_leave_it(depth, blocks):
    network, x = body(PirateNet, depth=depth), points()
    assert len(network.blocks) == blocks
    assert torch.equal(network(x), network.last(network.projection(network.embedding(x))))
    network(x).square().sum().backward()
    assert all(block.alpha.grad != 0 for block in network.blocks)


@pytest.mark.parametrize(
    ("name", "kind"), [("fourier", Fourier), ("siren", Siren), ("pirate", PirateNet)]
)
def test_a_config_builds_its_body_and_a_bad_setting_is_refused(name, kind):
    group = OmegaConf.load(ROOT / "conf" / "network" / f"{name}.yaml")
    config = OmegaConf.merge({"network": group}, {"network": {"depth": 6, "width": 12}})
    node = OmegaConf.to_container(config.network.body, resolve=True)
    assert isinstance(build(node, "network.body", inputs=5, outputs=3), kind)
    with pytest.raises(InputError, match=r"network\.body\.frequency"):
        build(node | {"frequency": 0}, "network.body", inputs=5, outputs=3)
