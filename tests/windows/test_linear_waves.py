"""A window of linear waves starts from their exact solution."""

import math

import torch

from tests.helpers import built_in, first_training
from wepinns import Problem


def untrained(problem, x, t):
    network = first_training(problem, "windows=1", "steps=1").model.network
    return network.frozen_field()(network.window.to_unit(x, t))


def test_a_standing_wave_comes_back_from_both_walls():
    law = {"name": "system", "variables": ["p", "u"], "flux": {"p": "u", "u": "p"}}
    problem = Problem(
        law=law | {"velocity": ["u"]},
        domain={"x": [0, 1], "t": [0, 0.7]},
        initial={"p": "cos(pi*x)", "u": 0},
        boundary="wall",
    )
    k, w = math.pi * problem.grid(50), 0.7 * math.pi
    exact = torch.cat([k.cos() * math.cos(w), k.sin() * math.sin(w)], 1)
    assert (untrained(problem, problem.grid(50), 0.7) - exact).abs().max() < 1e-3


def test_a_closing_valve_raises_the_head_as_joukowsky_found():
    fields = built_in("valve").to_dict()
    problem = Problem(**fields | {"domain": {"x": [0, 600], "t": [0, 0.4]}, "times": None})
    head, flow = untrained(problem, torch.tensor([[600.0]]).double(), 0.4)[0].tolist()
    assert abs(head - 40 - 1200 / (9.81 * 0.2) * (0.05 - flow)) < 1e-2
    assert abs(flow - 0.05 * (1 - 0.4 / 1.5) * (head / 40) ** 0.5) < 1e-5
