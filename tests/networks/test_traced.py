"""A scalar that a given flow carries, against the exact paths."""

import math

import pytest
import torch

from tests.helpers import first_training, seeded
from wepinns import InputError, Problem

DISK = "where((x - 0.5)^2 + (y - 0.75)^2 < 0.15^2, 1, 0)"
ROTATION = ["-2*pi*(y - 0.5)*u", "2*pi*(x - 0.5)*u"]
INFLOW = {"x_min": {"u": "t*(1 + y)"}, "x_max": "outflow", "y_min": "wall", "y_max": "wall"}


def carried(flux, initial, **fields):
    domain = dict.fromkeys([*"xyz"[: len(flux)], "t"], (0, 1))
    law = {"name": "scalar", "flux": flux}
    return Problem(law=law, domain=domain, initial={"u": initial}, **fields)


def turned(x, y, t):
    cos, sin = (2 * math.pi * t).cos(), (2 * math.pi * t).sin()
    x, y = x - 0.5, y - 0.5
    return ((cos * x + sin * y) ** 2 + (cos * y - sin * x - 0.25) ** 2 < 0.15**2).double()


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (lambda: carried(ROTATION, DISK), turned),
        (lambda: carried(["x*u", "0*u"], "1 + x"), lambda x, y, t: (1 + x / t.exp()) / t.exp()),
        (
            lambda: carried(["u", "0*u"], "0", boundary=INFLOW),
            lambda x, y, t: (t - x).relu() * (1 + y),
        ),
        (
            lambda: carried(["u", "-2*u", "t*u"], "sin(2*pi*(x + y + z))", boundary="periodic"),
            lambda x, y, z, t: (2 * math.pi * (x + y + z + t - t**2 / 2)).sin(),
        ),
    ],
    ids=["rotation", "spreading", "inflow", "periodic in 3D"],
)
def test_a_linear_scalar_starts_along_its_characteristics(problem, exact):
    network = first_training(problem()).model.network
    network.body.last.data.zero_()
    z = torch.rand(20_000, network.window.dim + 1, generator=seeded(), dtype=torch.float64)
    x, t = network.window.to_user(z)
    wanted = exact(*x.T, t)
    assert (network.frozen_field()(z)[:, 0] - wanted).abs().sum() < 0.015 * wanted.abs().sum()


def test_a_nonlinear_law_is_not_traced():
    burgers = carried(["u^2/2", "u"], DISK)
    assert first_training(burgers).settings["network.ansatz"] == "direct"
    with pytest.raises(InputError, match="is for a linear scalar law"):
        first_training(burgers, "network.ansatz=traced")


def test_a_network_that_is_not_traced_gets_its_usual_windows():
    traced, direct = (
        first_training(carried(ROTATION, DISK), f"network.ansatz={ansatz}").model.window
        for ansatz in ("auto", "direct")
    )
    assert direct.duration < traced.duration / 3
