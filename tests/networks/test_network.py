import pytest
import torch

from tests.helpers import built_in, seeded
from wepinns.networks.architecture import Architecture
from wepinns.volumes.samplers import uniform
from wepinns.windows.window import Window


def wild(name, **shape):
    """A network whose outputs go far beyond the expected range."""
    network = Architecture(3, 8, **shape).network(Window(built_in(name)), seeded())
    network.body.last.data *= 100
    return network


def points(count=500):
    return uniform(seeded(), count, 2)


def test_the_perceptron_is_a_tanh_network():
    mlp, x = Architecture(3, 8).new_body(2, 3, seeded()), points().T.float()
    expected = x
    for layer in [*mlp.first, *mlp.hidden]:
        expected = (layer[:, :-1] @ expected + layer[:, -1:]).tanh()
    expected = mlp.last[0, :, :-1] @ expected + mlp.last[0, :, -1:]
    torch.testing.assert_close(mlp.function()(x), expected)


def test_a_skip_adds_the_input_of_two_layers_to_their_output():
    mlp, x = Architecture(3, 8, skips=True).new_body(2, 3, seeded()), points().T.float()

    def through(layer, x):
        return layer[:, :-1] @ x + layer[:, -1:]

    first = through(mlp.first[0], x).tanh()
    third = through(mlp.hidden[1], through(mlp.hidden[0], first).tanh()).tanh()
    torch.testing.assert_close(mlp.function()(x), through(mlp.last[0], first + third))


@pytest.mark.parametrize(("name", "columns"), [("toro_blast", [0, 2]), ("dam_break_dry", [0])])
def test_density_pressure_and_depth_cannot_go_negative(name, columns):
    assert wild(name).field()(points())[:, columns].min() >= 0


def test_nothing_moves_where_a_flat_bed_is_dry():
    depth, velocity = wild("dam_break_dry", floor=True).field()(points()).T
    assert (depth == 0).any()
    assert velocity[depth > 0].any()
    assert not velocity[depth == 0].any()


def test_a_clamped_solution_keeps_the_range_of_its_data_yet_can_leave_its_ends():
    network = wild("burgers_shock", clamp=True)
    u = network.field()(points())
    assert (u.min(), u.max()) == (0, 1)
    inward, outward = (
        torch.autograd.grad(sign * u[u == 1].sum(), network.body.last, retain_graph=True)[0]
        for sign in (1, -1)
    )
    assert inward.any()
    assert not outward.any()


def test_the_papers_ansatz_is_linear_from_the_data_to_the_network():
    direct, linear = (wild("burgers_shock", ansatz=kind) for kind in ("direct", "linear"))
    z = points()
    expected = (1 - z[:, 1:]) * linear.window.initial(z) + z[:, 1:] * direct.field()(z)
    torch.testing.assert_close(linear.field()(z), expected)


@pytest.mark.parametrize("name", ["burgers_sine", "square_wave"])
def test_a_periodic_problem_has_a_periodic_network(name):
    field, z = wild(name).field(), points()
    torch.testing.assert_close(field(z + torch.tensor([1, 0])), field(z), atol=0.02, rtol=0.02)


def test_many_points_in_chunks_give_what_a_few_do():
    field, z = wild("sod").frozen_field(), points(40_000)
    torch.testing.assert_close(field(z)[-50:], field(z[-50:]), atol=1e-3, rtol=1e-3)


def test_the_papers_ansatz_can_undercut_the_data_yet_stays_positive():
    z = points().index_fill(1, torch.tensor(1), 0.5)
    network = wild("sod", ansatz="linear")
    network.body.last.data.zero_()[0, 0, -1] = -3
    state = network.field()(z)
    assert (state[:, 0] < network.window.initial(z)[:, 0] / 2).all()
    assert state[:, [0, 2]].min() > 0
