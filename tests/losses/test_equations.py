"""Known solutions must balance with diffusion, an uneven flux, a bed and a partly given side."""

import math

import pytest
import torch

from tests.helpers import as_field, built_in, seeded, tensor
from wepinns import Problem
from wepinns.cli import main
from wepinns.losses.balance import Balance
from wepinns.losses.entropy import evenly_spread
from wepinns.losses.variation import OneSidedVariation
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Lattice
from wepinns.windows.window import Window

FINE, PLAIN = Quadrature(gauss(4), rounds=10, share=0.5), Quadrature(gauss(2))


def residuals(problem, solution, quadrature=FINE):
    window = Window(problem)
    volumes = Lattice(5, 3, overrun=0)(problem.periodic, seeded())
    balance, field = Balance(window, quadrature), as_field(window, solution)
    return balance(balance.stencil(volumes, field, seeded()), field, evenly_spread(window))


def cole_hopf(x, t):
    decay = (-(math.pi**2) * t[..., None]).exp()
    return 2 * math.pi * decay * (math.pi * x).sin() / (2 + decay * (math.pi * x).cos())


def test_cole_and_hopfs_solution_balances_and_destroys_entropy():
    result = residuals(built_in("heat_dominated"), cole_hopf)
    assert result.conservation.abs().max() < 2e-3
    assert result.entropy.max() < 2e-3 < 0.01 < -result.entropy.min()


def test_a_side_with_diffusion_holds_its_value():
    def heat(value):
        law, box = {"name": "scalar", "flux": 0}, {"x": [0, 1], "t": [0, 1]}
        problem = Problem(
            law=law, domain=box, initial={"u": "x"}, diffusion=1, boundary={"u": value}
        )
        return residuals(problem, lambda x, t: x).conservation.abs().max()

    assert heat("x") < 1e-9 < 0.1 < heat("x + 0.01")


def test_barenblatts_solution_balances_where_its_diffusion_vanishes_in_two_dimensions():
    problem = Problem(
        law={"name": "scalar", "flux": 0},
        domain={"x": [-2, 2], "y": [-2, 2], "t": [1, 2]},
        initial={"u": "max(0, 1/8 - (x^2 + y^2)/8)"},
        diffusion="u",
    )

    def spreading(pace):
        def u(x, t):
            root = (1 + pace * (t[..., None] - 1)).sqrt()
            return (1 - x.square().sum(-1, keepdim=True) / root).relu() / (8 * root)

        return residuals(problem, u, Quadrature(gauss(8), 4)).conservation.abs().sum()

    assert spreading(1) < 0.05 * spreading(2)


def test_only_the_greatest_flow_past_a_speed_limit_is_admissible():
    def passing(left):
        flow = left * (1 - left)
        right = (1 - (1 - 2 * flow) ** 0.5) / 2

        def u(x, t):
            fan = ((1 - x / t[..., None].clamp(min=1e-9)) / 2).clamp(left, 0.7)
            ahead = torch.where(
                x < (0.48 - flow) / (0.6 - right) * t[..., None], right, 0.6 + 0 * x
            )
            return torch.where(x < 0, fan, ahead)

        return residuals(built_in("speed_limit"), u)

    best, slower = passing(0.5), passing(0.7)
    assert max(best.conservation.abs().max(), slower.conservation.abs().max()) < 2e-4
    assert best.entropy.max() < 2e-4 < 5e-3 < slower.entropy.max()


@pytest.mark.parametrize(
    ("bed", "axes"),
    [("1.5*exp(-20*(x - 0.5)^2)", "x"), ("0.6*(x > 0.4)", "x"), ("2 - 5*abs(x - 0.5) - 2*y", "xy")],
)
def test_a_lake_at_rest_balances_exactly_by_any_rule_over_islands_and_steps(bed, axes):
    problem = Problem(
        law={"name": "shallow_water", "bed": bed, "manning": 0.03},
        domain=dict.fromkeys([*axes, "t"], (0, 1)),
        initial={"h": f"max(0, 1 - ({bed}))"} | dict.fromkeys("uv"[: len(axes)], 0),
        boundary="wall",
    )
    result = residuals(problem, lambda x, t: problem.initial(x), Quadrature(gauss(3), 3))
    wet_but_unseen = 1e-9 if len(axes) == 1 else 2e-4
    assert result.conservation.abs().max() < wet_but_unseen


def test_a_tilted_surface_does_not_balance():
    law, box = {"name": "shallow_water", "g": 1, "bed": "0.1*x"}, {"x": [0, 1], "t": [0, 1]}
    problem = Problem(law=law, domain=box, initial={"h": 1, "u": 0}, boundary="wall")
    result = residuals(problem, lambda x, t: problem.initial(x))
    assert result.conservation.sum(1).tolist() == pytest.approx([0, 0.1], abs=1e-6)


def test_a_partly_given_side_is_met_only_by_its_own_value():
    def stream(discharge):
        sides = {"x_min": {"hu": discharge}, "x_max": {"h": 2}}
        box, start = {"x": [0, 1], "t": [0, 1]}, {"h": 2, "u": 0.5}
        problem = Problem(law="shallow_water", domain=box, initial=start, boundary=sides)
        return residuals(problem, lambda x, t: problem.initial(x), PLAIN).conservation.abs().max()

    assert stream(1) < 1e-12 < 0.01 < stream(1.2)


def test_with_no_entropy_pair_the_wave_speeds_tell_an_expansion_shock_from_a_true_one():
    fluxes = {"u": "u^2/2", "v": "3*v"}
    law = {"name": "system", "variables": list(fluxes), "flux": fluxes}
    window = Window(
        Problem(law=law, domain={"x": [-1, 1], "t": [0, 1]}, initial={"u": "x", "v": 1})
    )

    def term(rise):
        field = as_field(window, lambda x, t: rise * (x / 1e-3).tanh() * tensor([1, 0]))
        nodes = FINE(Lattice(5, 3, overrun=0)([False], seeded()).faces, field, seeded())
        return OneSidedVariation()(window, field, None, nodes, field(nodes.points)).sum()

    assert term(-1) < 1e-9 < 0.1 < term(1)


@pytest.mark.parametrize(
    ("arguments", "feature"),
    [
        ("problem=heat_dominated model=pinn", "diffusion"),
        ("problem=speed_limit baseline=cipinn", "a flux that depends on"),
        ("problem=acoustic_pulse model=cvpinn", "a system without an entropy pair"),
    ],
)
def test_a_baseline_says_what_it_cannot_take_before_any_training(
    arguments, feature, capsys, tmp_path
):
    assert main(arguments.split()) == 2
    assert f"cannot take {feature}" in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "outputs").exists()
