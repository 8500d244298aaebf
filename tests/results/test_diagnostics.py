import math

import pytest
import torch

import wepinns
from tests.helpers import as_field, built_in, riemann, seeded
from wepinns import Problem
from wepinns.reference.gas_riemann import EulerRiemann
from wepinns.results.diagnostics import diagnose
from wepinns.results.scoring import relative_errors
from wepinns.results.verdict import verdict
from wepinns.windows.window import Window


def diagnosed(problem, of_xi):
    """The diagnostics of a function of x/t."""
    window = Window(problem)
    field = as_field(window, lambda x, t: of_xi(x / (t[..., None] + 1e-300)).double())
    return diagnose(window, field, seeded())


def warnings(diagnostics):
    return " ".join(verdict(diagnostics)["warnings"])


def test_an_exact_shock_is_trusted_and_meets_the_theorems_hypotheses():
    result = diagnosed(riemann("burgers", 2, 0), lambda xi: 2 * (xi < 1))
    assert verdict(result) == {"trusted": True, "warnings": []}
    assert result["total_variation"]["u"] == pytest.approx([2] * 21)
    assert result["maximum"]["u"] == [2] * 21
    assert max(result["conservation_loss"], result["entropy_loss"], result["drift"]["u"]) < 1e-4
    assert result["sampling_residual_estimates"]["conservation"] < 1e-4
    assert result["bound_estimates"]["factor"] == pytest.approx(2)


def test_sods_exact_solution_is_trusted_and_gets_no_bound():
    wave = EulerRiemann(1.4, (1, 0, 1), (0.125, 0, 0.1))
    result = diagnosed(built_in("sod"), lambda xi: torch.tensor(wave(xi[..., 0].numpy())))
    assert not warnings(result)
    assert "bound_estimates" not in result


def test_an_expansion_shock_is_warned_of_though_it_balances():
    told = warnings(diagnosed(riemann("burgers", -1, 1), torch.sign))
    assert told.startswith("Entropy is violated")
    assert "drifts" not in told


def test_a_shock_at_the_wrong_speed_drifts_by_the_mass_that_it_gains():
    result = diagnosed(riemann("burgers", 1, 0), lambda xi: xi < 0.6)
    assert result["drift"]["u"] == pytest.approx(0.1 * 0.5 / 1.15, rel=0.01)
    assert "The total of u drifts" in warnings(result)
    assert "Not converged" in warnings(result)


def test_errors_are_relative_in_each_norm():
    errors = relative_errors(torch.tensor([3.0, -5.0]), torch.tensor([3.0, -4.0]))
    assert errors == pytest.approx({"l1": 1 / 7, "l2": 1 / 5, "linf": 1 / 4})


@pytest.mark.parametrize(
    ("problem", "spoiled", "warning"),
    [
        ("sod", {"steps": 5}, "Not converged"),
        ("sod", {"steps": 20, "model.weights.conservation": 0}, "drifts"),
        ("bl_compound", {"steps": 300, "model.weights": {"entropy": 0, "tvd": 0}}, "Entropy"),
    ],
)
def test_a_spoiled_training_is_warned_of(problem, spoiled, warning, capsys):
    solution = wepinns.solve(problem, report=False, **spoiled)
    assert next(iter(solution.metrics["errors"].values()))["l1"] > 0.02
    assert not solution.metrics["diagnostics"]["verdict"]["trusted"]
    assert warning in capsys.readouterr().err


def test_the_drift_of_a_thin_ring_is_its_mass():
    def with_ring(x, t):
        return 1 + 2 * ((x.norm(dim=-1, keepdim=True) - 0.5).abs() < 0.005).double()

    domain = {"x": [-1, 1], "y": [-1, 1], "t": [0, 1]}
    window = Window(Problem(law="burgers", domain=domain, initial={"u": 1}))
    share = 2 * math.pi * 0.01 / 4
    drift = diagnose(window, as_field(window, with_ring), seeded())["drift"]["u"]
    assert drift == pytest.approx(share / (1 + share), rel=0.04)
