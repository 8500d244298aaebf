"""Whole trainings at default settings, which must stay as accurate as the manual says.

They are the hardest of the paper's cases for each law. `make compare` runs all the others.
"""

import pytest

import wepinns
from experiments.published import published

pytestmark = pytest.mark.slow


def l1_errors(problem):
    errors = wepinns.solve(problem, report=False).metrics["errors"]
    return {name: norms["l1"] for name, norms in errors.items()}


@pytest.mark.parametrize("problem", ["burgers_sine", "bl_pulse", "sod"])
def test_a_case_of_the_paper_has_at_most_a_quarter_of_its_published_error(problem):
    shares = {n: error / published(problem, n, "l1") for n, error in l1_errors(problem).items()}
    assert all(share <= 0.25 for share in shares.values()), shares


def test_a_shock_comes_back_from_a_wall_to_within_a_thousandth():
    errors = l1_errors("wall_reflection")
    assert all(error <= 1e-3 for error in errors.values()), errors
