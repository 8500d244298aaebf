import math

import pytest
import torch

from tests.helpers import as_field, built_in, seeded, tensor
from wepinns import Problem
from wepinns.losses.balance import Balance
from wepinns.losses.entropy import own_entropy
from wepinns.volumes.prisms import Prisms
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.surroundings import surroundings
from wepinns.volumes.triangulation import triangulated
from wepinns.windows.window import Window

FINE = Quadrature(gauss(4), rounds=10, share=0.5)
PLAIN = Quadrature(gauss(5))
BOX = {"x": [-2, 3], "y": [-2, 2]}
BLOCK = {"block": {"polygon": [[-0.5, -0.4], [0.7, -0.6], [0.2, 0.5]]}}


def prisms(problem, seed=0, count=120, times=(0, 0.4, 1)):
    mesh = triangulated(problem, count, seeded(seed))
    return Prisms.of(mesh, problem, tensor((0, 1) if problem.is_steady else times))


def balances(problem, solution, quadrature=PLAIN, volumes=None, **stencil):
    window = Window(problem)
    balance, field = Balance(window, quadrature), as_field(window, solution)
    drawn = balance.stencil(volumes or prisms(problem), field, seeded())
    vars(drawn).update(stencil)
    return balance(drawn, field, own_entropy(problem.law))


@pytest.mark.parametrize("seed", range(6))
def test_random_triangles_are_closed_and_fill_the_fluid_round_a_random_star(seed):
    turn = torch.arange(9) * 2 * math.pi / 9
    radius = 0.4 + torch.rand(9, generator=seeded(seed))
    star = torch.stack([radius * turn.cos() + 0.4 * seed, radius * turn.sin()], 1).tolist()
    fields = {"law": "burgers", "initial": {"u": 1}, "bodies": {"star": {"polygon": star}}}
    problem = Problem(domain=BOX | {"t": [0, 1]}, **fields)
    volumes = prisms(problem, seed, 300)
    closure = volumes.net_outflow((volumes.directions * volumes.faces.measure[:, None]).T)
    assert closure.abs().max() < 1e-14
    assert 20 * volumes.cells.measure.sum() == pytest.approx(problem.fluid.region.area, rel=2e-3)


def test_the_rule_is_exact_for_a_polynomial_on_prisms():
    problem = Problem(law="burgers", domain=BOX | {"t": [0, 1]}, initial={"u": 1})
    cells = prisms(problem).cells
    nodes = Quadrature(gauss(3), rounds=2)(
        cells, lambda z: z @ tensor([[1], [-2], [0.3]]), seeded()
    )
    x, y, t = nodes.points.unbind(-1)
    assert nodes.integrate((x**2 * y * t)[None]).sum() == pytest.approx(1 / 12, rel=1e-12)


def test_an_aerofoil_has_a_nose_of_its_published_radius_and_one_corner():
    (_, _, radius), tail = surroundings(built_in("naca0012")).tips.tolist()
    assert radius == pytest.approx(1.1019 * 0.12**2, rel=0.15)
    assert tail == pytest.approx([1, 0, 0], abs=1e-4)


def test_a_cylinder_on_a_mirror_has_no_corner():
    assert not len(surroundings(built_in("cylinder")).tips)


def wedge_flow(angle):
    """Mach 2 turned by 10 degrees, from the oblique-shock tables, with its shock at this angle."""
    speed, turn = 1.6405 * math.sqrt(1.7066 / 1.4584), math.radians(10)
    behind = tensor([1.4 * 1.4584, speed * math.cos(turn), speed * math.sin(turn), 1.7066])
    slope = math.tan(math.radians(angle))
    return lambda x, t: behind.where(
        x[..., 1:] < slope * (x[..., :1] - 0.5), tensor([1.4, 2, 0, 1])
    )


def test_only_the_true_oblique_shock_balances_and_it_breaks_no_entropy():
    true, false = (balances(built_in("wedge"), wedge_flow(a), FINE) for a in (39.314, 42))
    assert true.conservation.abs().sum() < 0.01 * false.conservation.abs().sum()
    assert true.entropy.relu().sum() < 0.05 * -true.entropy.sum()


def test_a_wall_stops_what_a_stream_would_carry_through_it():
    problem = built_in("wedge")
    lost = balances(problem, lambda x, t: problem.initial(x)).conservation[0].sum()
    assert lost == pytest.approx(-1.4 * 2 * math.tan(math.radians(10)) * problem.end, rel=1e-4)


def test_pseudo_time_adds_no_residual_once_the_guess_has_faded():
    problem, flow = built_in("wedge"), wedge_flow(42)
    plain, marching = (balances(problem, flow, inertia=rate).conservation for rate in (0, 3))
    torch.testing.assert_close(marching, plain)
    assert (balances(problem, flow, inertia=3, guess=1).conservation - plain)[0].sum() > 0.1


def test_a_lake_round_an_island_stays_at_rest():
    bed = "0.2*sin(x)*cos(y)"
    problem = Problem(
        law={"name": "shallow_water", "bed": bed},
        domain=BOX | {"t": [0, 1]},
        bodies=BLOCK,
        initial={"h": f"1 - {bed}", "u": 0, "v": 0},
        boundary="wall",
    )
    assert balances(problem, lambda x, t: problem.data(x)).conservation.abs().max() < 1e-10


def test_a_harmonic_temperature_balances_round_a_body_that_holds_it():
    exact = "x^2 - y^2 + x*y"
    problem = Problem(
        law={"name": "scalar", "flux": ["0*u", "0*u"]},
        diffusion=0.5,
        domain=BOX,
        bodies={"block": BLOCK["block"] | {"boundary": {"u": exact}}},
        initial={"u": exact},
        boundary={"u": exact},
    )

    def temperature(bend):
        return lambda x, t: x[..., :1] ** 2 - bend * x[..., 1:] ** 2 + x[..., :1] * x[..., 1:]

    true, false = (balances(problem, temperature(b)).conservation.abs().sum() for b in (1, 0.9))
    assert true < 0.01 * false
