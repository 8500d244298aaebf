"""States that span many decades: LeBlanc's tube and Sedov's blast."""

import pytest
import torch

import wepinns
from tests.helpers import built_in, first_training, gas, riemann, tensor
from wepinns.laws.euler import Euler
from wepinns.losses.entropy import SingleEntropy
from wepinns.training.strategy import choose
from wepinns.windows.window import Window


@pytest.mark.parametrize(
    ("right", "strategy"),
    [
        (gas(1e-4, 0, 1e-8), "marching"),
        (gas(1, 0, 1e-8), "marching"),
        (gas(0.1, 0, 0.1), "one_window"),
    ],
    ids=["thin", "cold", "neither"],
)
def test_a_riemann_problem_marches_if_one_side_is_far_thinner_or_colder(right, strategy):
    assert choose(Window(riemann("euler", gas(1, 0, 1), right, end=0.1))) == strategy


def test_a_blast_is_not_taken_for_a_steady_flow_in_a_very_short_window():
    training = first_training(built_in("sedov"), "windows=2000")
    assert training.settings["network.ansatz"] == "direct"


def test_the_scales_follow_a_blast_down_and_leave_out_the_sound_in_its_core():
    def late(x):
        r = x[..., 0]
        rho = torch.where(r < 1, 1e-4 + 6 * r**8, 1)
        return torch.stack([rho, 0.3 * r * (r < 1), torch.where(r < 1, 0.1, 1e-5) + 0 * r], -1)

    scales = Window(built_in("sedov")).during(0.9, 1, late).scales
    assert scales.high[2] < 1
    assert scales.speed[0] < 2 < (1.4 * 0.1 / 1e-4) ** 0.5


def test_the_entropy_residual_of_cold_moving_gas_stays_of_the_size_of_its_balances():
    law = Euler()
    mean = law.conserved(tensor([[1, 0, 1], [1, 1, 1e-14]])).T
    conservation = torch.full_like(mean, 1e-3)
    scaled = SingleEntropy(law).in_scale(0 * mean[:1], conservation, mean, tensor([1, 1, 2.5]))
    assert scaled.abs().max() < 1e-2


@pytest.mark.slow
def test_leblancs_cold_gas_stays_and_its_shock_is_near_its_place():
    tube = wepinns.solve("leblanc", steps=600, report=False)
    assert tube([8.6, 8.9], 6)["rho"] == pytest.approx(1e-3, rel=0.05)
    assert tube([7.4, 8.6], 6)["u"] == pytest.approx([0.6218, 0], abs=0.06)


def test_relative_weights_do_not_hold_back_what_flows_into_an_empty_column():
    column = built_in("column")
    weighted, plain = (first_training(column, f"penalty.local={power}") for power in (0.5, 0))
    losses = [one.model.losses(one.model.prepare(one.data.batch(0))) for one in (weighted, plain)]
    assert losses[0]["conservation"] == losses[1]["conservation"]


def test_only_states_that_span_decades_count_as_thin():
    assert Window(built_in("circular_dam_break")).thinnest == pytest.approx(0.1)
    assert Window(built_in("leblanc")).thinnest < 1e-8


def test_the_geometric_source_makes_little_entropy_in_gas_with_no_pressure():
    law, state = Euler(), tensor([[1, 0, 1], [0.99, 1.07, 0], [1.3, -0.71, 1e-40]])
    rho, momentum, energy = law.conserved(state).T
    source = -state[:, 1:2] * torch.stack([rho, momentum, energy + state[:, 2]], 1)
    assert SingleEntropy(law).production(state, source).abs().max() < 100
