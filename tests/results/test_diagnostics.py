import math

import pytest
import torch

from tests.helpers import as_field, built_in, riemann, seeded
from wepinns import Problem
from wepinns.reference.gas_riemann import EulerRiemann
from wepinns.results.diagnostics import diagnose
from wepinns.windows.window import Window


def diagnosed(problem, of_xi):
    """The diagnostics of a function of x/t."""
    window = Window(problem)
    field = as_field(window, lambda x, t: of_xi(x / (t[..., None] + 1e-300)).double())
    return diagnose(window, field, seeded())


def test_an_exact_shock_meets_the_theorems_hypotheses():
    result = diagnosed(riemann("burgers", 2, 0), lambda xi: 2 * (xi < 1))
    assert result["total_variation"]["u"] == pytest.approx([2] * 21)
    assert result["maximum"]["u"] == [2] * 21
    assert max(result["conservation_loss"], result["entropy_loss"], result["drift"]["u"]) < 1e-4
    assert result["sampling_residual_estimates"]["conservation"] < 1e-4
    assert result["bound_estimates"]["factor"] == pytest.approx(2)


def test_sods_exact_solution_balances_and_gets_no_bound():
    wave = EulerRiemann(1.4, (1, 0, 1), (0.125, 0, 0.1))
    result = diagnosed(built_in("sod"), lambda xi: torch.tensor(wave(xi[..., 0].numpy())))
    assert max(result["imbalance"], result["entropy_excess"], *result["drift"].values()) < 1e-3
    assert "bound_estimates" not in result


def test_an_expansion_shock_makes_entropy_though_it_balances():
    result = diagnosed(riemann("burgers", -1, 1), torch.sign)
    assert result["entropy_excess"] > 0.1
    assert result["drift"]["u"] < 1e-3


def test_a_shock_at_the_wrong_speed_drifts_by_the_mass_that_it_gains():
    result = diagnosed(riemann("burgers", 1, 0), lambda xi: xi < 0.6)
    assert result["drift"]["u"] == pytest.approx(0.1 * 0.5 / 1.15, rel=0.01)
    assert result["imbalance"] > 0.012


def test_the_drift_of_a_thin_ring_is_its_mass():
    def with_ring(x, t):
        return 1 + 2 * ((x.norm(dim=-1, keepdim=True) - 0.5).abs() < 0.005).double()

    domain = {"x": [-1, 1], "y": [-1, 1], "t": [0, 1]}
    window = Window(Problem(law="burgers", domain=domain, initial={"u": 1}))
    share = 2 * math.pi * 0.01 / 4
    drift = diagnose(window, as_field(window, with_ring), seeded())["drift"]["u"]
    assert drift == pytest.approx(share / (1 + share), rel=0.04)
