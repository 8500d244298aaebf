import math

import pytest
import torch

from tests.reference.solving import distance, scalar
from wepinns import Problem
from wepinns.laws.burgers import Burgers
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import NoReference
from wepinns.reference.frames import frame_times
from wepinns.reference.settling import settled


def error(reference, exact, points):
    x = reference.problem.grid(points, offset=0.5)
    return distance(reference(x, reference.problem.end)[..., 0], exact(*x.unbind(-1)))


def test_burgers_with_a_source_settles_at_second_order():
    sides = {"x_min": {"u": 1}, "x_max": "outflow"}
    problem = Problem(
        law="burgers", domain={"x": [0, 1]}, initial={"u": 1}, source=3, boundary=sides
    )
    fine = choose_reference(problem, cells=32)
    errors = [
        error(it, lambda x: (1 + 6 * x).sqrt(), it.solver.cells) for it in (fine.coarser, fine)
    ]
    assert errors[1] < min(2e-3, errors[0] / 3)
    assert frame_times(problem) == [problem.end]


def test_a_steady_viscous_flow_is_not_cole_and_hopfs_transient():
    problem = Problem(
        law="burgers",
        domain={"x": [0, 1]},
        initial={"u": "sin(pi*x)"},
        diffusion=0.2,
        boundary={"u": 0},
    )
    assert choose_reference(problem, cells=16)(problem.grid(9), 0).abs().max() < 0.01


@pytest.mark.slow
def test_a_floor_reflects_an_oblique_shock():
    stream = {"rho": 1, "u": 2.9, "v": 0, "p": 0.714286}
    roof = {"rho": 1.69997, "u": 2.61934, "v": -0.50632, "p": 1.52819}
    problem = Problem(
        law="euler",
        domain={"x": [0, 4], "y": [0, 1]},
        initial=stream,
        boundary={"x_min": stream, "x_max": "outflow", "y_min": "wall", "y_max": roof},
    )

    def exact(x, y):
        first = y > 1 - x * math.tan(math.radians(29))
        second = y < (x - 1.804) * math.tan(math.radians(23.279))
        return 1 + 0.69997 * first + (2.6872 - 1.69997) * second

    reference = choose_reference(problem, cells=16)
    assert error(reference, exact, 64) < 0.05
    assert reference.first_order is None


@pytest.mark.slow
def test_a_plane_is_carried_through_a_cube():
    plane = "1 + x + y - 2*z"
    box = {axis: [0, 1] for axis in "xyz"}
    problem = Problem(law=scalar("u"), domain=box, initial={"u": 1}, boundary={"u": plane})
    assert error(choose_reference(problem, cells=8), lambda x, y, z: 1 + x + y - 2 * z, 8) < 0.05


@pytest.mark.slow
def test_a_flow_that_grows_for_ever_has_no_reference():
    problem = Problem(
        law=scalar("u"), domain={"x": [0, 1]}, initial={"u": 1}, source=1, boundary="periodic"
    )
    assert "no steady flow" in choose_reference(problem, cells=4, brief=True).failure


def test_a_shock_that_rocks_within_its_cell_has_settled_but_one_that_creeps_has_not():
    def shock(shifts):
        return (shift + torch.arange(100.0)[:, None] - 50 for shift in shifts)

    def state(shifts):
        return settled(Burgers(), (x.clamp(-1, 1) for x in shock(shifts)), 100, 20, False)

    assert state([0, 0.01, 0.005] * 9).isfinite().all()
    with pytest.raises(NoReference, match="no steady flow"):
        state([0.01 * k for k in range(27)])
