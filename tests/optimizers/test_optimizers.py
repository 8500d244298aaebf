from functools import partial

import pytest
import torch

from tests.helpers import seeded
from wepinns.optimizers.schedule import Schedule, has_stalled
from wepinns.optimizers.soap import SOAP


def test_soap_beats_adam_on_an_ill_conditioned_least_squares_problem():
    rotation = torch.linalg.qr(torch.randn(8, 8, generator=seeded())).Q
    inputs = rotation * torch.logspace(0, -2, 8)

    def final_loss(method):
        weights, schedule = torch.zeros(1, 8, 8, requires_grad=True), Schedule(method, 0.1)
        (optimizer,) = schedule.optimizers([weights])
        for step in range(200):
            optimizer.param_groups[0]["lr"] = schedule.rate(step, 200)
            optimizer.zero_grad()
            loss = ((weights - rotation.T) @ inputs).square().sum()
            loss.backward()
            optimizer.step()
        return loss.item()

    assert final_loss(SOAP) < final_loss(torch.optim.Adam) / 3


@pytest.mark.parametrize("steps", [21, 21_000])
def test_the_papers_schedule_stretches_to_any_budget(steps):
    schedule = Schedule(partial(torch.optim.Adam), 5e-3, 1e-4, "cosine", lbfgs=0.05)
    adam = schedule.first_order_steps(steps)
    assert adam == pytest.approx(steps / 1.05, abs=1)
    rates = [schedule.rate(step, steps) for step in (0, adam / 2, adam)]
    assert rates == pytest.approx([5e-3, 2.55e-3, 1e-4])


def test_lbfgs_has_stalled_only_when_twenty_steps_gain_under_a_thousandth():
    assert not has_stalled([1.0] * 20)
    assert not has_stalled([0.9999**step for step in range(100)])
    assert has_stalled([2.0] + [0.99999**step for step in range(21)])


def test_soap_trains_a_weight_that_is_a_single_number():
    gain = torch.nn.Parameter(torch.tensor(0.0))
    optimizer = SOAP([gain], lr=0.05)
    for _ in range(200):
        gain.grad = 2 * (gain.detach() - 1)
        optimizer.step()
    assert abs(gain.item() - 1) < 0.1
