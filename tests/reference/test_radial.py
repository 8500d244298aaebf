import pytest
import torch

from tests.helpers import built_in
from wepinns import Problem
from wepinns.reference.choose import choose_reference
from wepinns.reference.radial import Radial


def mound(law, dim=2, level="(x - 0.1)^2 + (y + 0.2)^2", **fields):
    axes, names = "xyz"[:dim], {"euler": ["rho", "p"], "shallow_water": ["h"]}[law]
    initial = dict.fromkeys(names, f"1 + 0.5*exp(-30*({level}))") | dict.fromkeys("uvw"[:dim], 0)
    law = {"name": law, "g": 1} if law == "shallow_water" else law
    domain = dict.fromkeys(axes, (-1, 1)) | {"t": (0, 0.2)}
    return Problem(law=law, domain=domain, initial=initial, **fields)


def test_the_centre_is_found_from_the_data():
    assert Radial.of(mound("euler")).centre.tolist() == pytest.approx([0.1, -0.2], abs=1e-6)
    assert Radial.of(built_in("circular_dam_break")).centre.tolist() == pytest.approx([25, 25])


def test_only_round_data_in_the_open_count_as_radial():
    assert not Radial.of(mound("euler", level="x^2 + 1.1*y^2"))
    assert not Radial.of(mound("euler", boundary="wall"))
    assert not Radial.of(built_in("euler_quadrant"))


@pytest.mark.parametrize(
    ("problem", "cells", "tolerance"),
    [
        (mound("euler"), 64, 0.03),
        (mound("shallow_water"), 64, 0.03),
        (mound("euler", 3, "x^2 + y^2 + z^2"), 32, 0.12),
    ],
)
def test_the_solve_on_a_radius_agrees_with_the_solve_on_a_grid(problem, cells, tolerance):
    x = problem.grid(cells, offset=0.5)
    line, grid = choose_reference(problem, cells=200), choose_reference(problem, "muscl", cells)
    ours, theirs = (reference(x, 0.2) - problem.initial(x) for reference in (line, grid))
    assert line.radial
    assert torch.dist(ours, theirs, 1) < tolerance * ours.abs().sum()
