import math

import pytest
import torch

from tests.helpers import as_field, gas, riemann, seeded, tensor
from wepinns import Problem
from wepinns.losses.balance import Balance
from wepinns.losses.entropy import Kruzkov, SingleEntropy
from wepinns.losses.penalties import Roots, Squares
from wepinns.volumes.boxes import Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Lattice
from wepinns.windows.window import Window

FINE = Quadrature(gauss(4), rounds=12, share=0.5)
BOX = Volumes.separate(tensor([[0.1, 0.2]]), tensor([[0.9, 0.8]]))
"""In a `riemann` problem: 1.6 wide, and 0.3 long."""


def residuals(problem, solution, volumes=None, kappa=None, quadrature=FINE):
    window = Window(problem)
    volumes = volumes or Lattice(5, 3, overrun=0)(problem.periodic, seeded())
    entropies = Kruzkov(tensor(kappa)) if kappa else SingleEntropy(problem.law)
    balance, field = Balance(window, quadrature), as_field(window, solution)
    return balance(balance.stencil(volumes, field, seeded()), field, entropies)


def jump(left, right, speed):
    return lambda x, t: torch.where(x < speed * t[..., None], tensor(left), tensor(right))


def test_an_exact_shock_balances_and_dissipates_entropy():
    result = residuals(riemann("burgers", 1, 0), jump([1], [0], 0.5), kappa=[0.1, 0.5, 0.9])
    assert result.conservation.abs().max() < 1e-6
    assert result.entropy.max() < 1e-6
    # Each entropy is lost at the rate κ(1 − κ).
    assert result.entropy.sum(1).tolist() == pytest.approx([-0.045, -0.125, -0.045], abs=1e-6)


def test_a_shock_at_the_wrong_speed_leaves_the_rankine_hugoniot_defect():
    result = residuals(riemann("burgers", 1, 0), jump([1], [0], 0.7), BOX)
    assert result.conservation.item() == pytest.approx((0.7 - 0.5) * 0.3, abs=1e-6)


def test_an_expansion_shock_conserves_but_violates_entropy():
    problem, standing = riemann("burgers", -1, 1), jump([-1], [1], 0.0)
    kruzkov, single = residuals(problem, standing, BOX, [0.0]), residuals(problem, standing, BOX)
    assert kruzkov.conservation.abs().max() < 1e-9
    assert kruzkov.entropy.item() == pytest.approx(0.3)
    assert single.entropy.item() == pytest.approx(0.3 * 2 / 3)


def test_only_the_kruzkov_family_sees_a_jump_that_breaks_oleiniks_condition():
    problem, one_jump = riemann("buckley_leverett", 1, 0), jump([1], [0], 1.0)
    single = residuals(problem, one_jump, BOX)
    assert single.conservation.abs().max() < 1e-6
    # A viscosity ratio of 1 makes the flux symmetric, and u²/2 blind to the false jump.
    symmetric = riemann({"name": "buckley_leverett", "a": 1}, 1, 0)
    assert residuals(symmetric, one_jump, BOX).entropy.item() == pytest.approx(0, abs=1e-6)
    assert residuals(symmetric, one_jump, BOX, [0.75]).entropy.item() == pytest.approx(0.09, 1e-4)
    assert residuals(problem, one_jump, BOX, [0.5]).entropy.item() == pytest.approx(0.18, 1e-4)


@pytest.mark.parametrize("admissible", [True, False])
def test_eulers_entropy_allows_a_standing_shock_only_one_way_round(admissible):
    speed = 2 * math.sqrt(1.4)
    states = [[1, speed, 1], [8 / 3, 3 / 8 * speed, 4.5]][:: 1 if admissible else -1]
    result = residuals(riemann("euler", *(gas(*s) for s in states), 0.1), jump(*states, 0.0))
    assert result.conservation.abs().max() < 1e-6
    made = 0.1 * speed * (math.log(4.5) - 1.4 * math.log(8 / 3))
    assert result.entropy.sum() == pytest.approx(-made if admissible else made, abs=1e-6)


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_a_lattice_and_its_cells_as_separate_boxes_agree(axes):
    domain = dict.fromkeys([*axes, "t"], (0, 1))
    problem = Problem(law="burgers", domain=domain, initial={"u": "sin(x)"})
    lattice = Lattice(3, 2)(problem.periodic, seeded())
    boxes = Volumes.separate(lattice.cells.lower, lattice.cells.upper)
    shared, separate = (
        residuals(
            problem,
            lambda x, t: (x.sum(-1) * t).cos()[..., None],
            volumes,
            [0.5],
            Quadrature(gauss(3)),
        )
        for volumes in (lattice, boxes)
    )
    assert len(lattice.faces) < len(boxes.faces)
    assert shared.conservation.abs().min() > 1e-6
    torch.testing.assert_close(shared.conservation, separate.conservation)
    torch.testing.assert_close(shared.entropy, separate.entropy)


def test_a_source_enters_both_balances():
    def decaying(x, t):
        return (2 * math.pi * (x - t[..., None])).sin() * (-t[..., None]).exp()

    fields = {"law": {"name": "scalar", "flux": "u"}, "domain": {"x": [0, 1], "t": [0, 1]}}
    fields |= {"initial": {"u": "sin(2*pi*x)"}, "boundary": "periodic"}
    smooth = Quadrature(gauss(10))
    forced = residuals(Problem(**fields, source={"u": "-u"}), decaying, quadrature=smooth)
    assert max(forced.conservation.abs().max(), forced.entropy.abs().max()) < 1e-9
    assert residuals(Problem(**fields), decaying, quadrature=smooth).conservation.abs().max() > 0.01


def test_the_start_takes_the_data_whatever_the_network_says():
    result = residuals(riemann("burgers", 0, 1), lambda x, t: 0 * x)
    held, left_by_the_right_side = 1, 0.5 * 0.5
    assert result.conservation.sum() == pytest.approx(left_by_the_right_side - held, abs=1e-6)


def test_nothing_but_pressure_crosses_a_wall():
    problem = riemann("euler", gas(1, 1, 1), gas(1, 1, 1), boundary="wall")
    result = residuals(problem, jump([1, 1, 1], [1, 1, 1], 0.0))
    assert result.conservation.sum(1).tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    assert result.conservation[0].abs().max() > 0.01


@pytest.mark.parametrize(("side", "entered"), [("x_min", 0.5 * (2 - 0.5)), ("x_max", 0)])
def test_a_prescribed_state_acts_only_where_the_flow_comes_in(side, entered):
    boundary = {"x_min": "outflow", "x_max": "outflow", side: {"u": 2}}
    result = residuals(riemann("burgers", 1, 1, boundary=boundary), jump([1], [1], 0.0))
    assert result.conservation.sum() == pytest.approx(-entered, abs=1e-9)


def losses_by(penalty, balances, window, progress=1):
    terms = penalty.residuals(balances, window, progress)
    return torch.stack([sum(residual.loss() for residual in term) for term in terms])


def test_the_papers_loss_is_the_squared_residual_over_the_volume():
    problem = riemann("burgers", -1, 1)
    result = residuals(problem, jump([-1], [1], 0.25), BOX, [0.0, 0.9])
    conservation, entropy = losses_by(Squares(), result, Window(problem))
    assert conservation == pytest.approx((2 * 0.25 * 0.3) ** 2 / 0.48, rel=1e-5)
    assert entropy == pytest.approx(0.3**2 / 0.48, rel=1e-5)


def test_the_root_loss_goes_from_a_mean_square_to_a_mean_size():
    problem = riemann("burgers", 1, 0)
    result, window = residuals(problem, jump([1], [0], 0.7)), Window(problem)
    r = result.per_unit_volume(window)[0]
    first, last = (
        losses_by(Roots(1e4, 1e-9, 0.5), result, window, progress)[0] for progress in (0, 0.5)
    )
    assert first == pytest.approx(float(r.square().mean()) / 2, rel=1e-3)
    assert last == pytest.approx(float(r.abs().mean()), rel=1e-6)


def test_a_rough_volume_forgives_a_small_residual_but_not_a_large_one():
    problem = riemann("burgers", 1, 0)
    window, speeds = Window(problem), (0.501, 0.9)
    near, far = (residuals(problem, jump([1], [0], speed), BOX) for speed in speeds)
    # A step at the share a of a face has the mean deviation 2a(1 − a).
    shares = [(0.8 + 0.9 * t) / 1.6 for t in (0.1, 0.4)]
    deviation = 1.6 * sum(2 * a * (1 - a) for a in shares)
    assert far.roughness(window).item() == pytest.approx(deviation * 0.5 / 0.48, rel=1e-4)
    plain, forgiving = Roots(1e-9, 1e-9, 1), Roots(1e-9, 1e-9, 1, noise=0.01)
    assert losses_by(forgiving, near, window, 1)[0] < 0.05 * losses_by(plain, near, window, 1)[0]
    assert losses_by(forgiving, far, window, 1)[0] > 0.85 * losses_by(plain, far, window, 1)[0]


def test_the_root_loss_is_the_same_in_any_units():
    def losses(density, speed):
        pressure = density * speed**2
        states = [density, 0, pressure], [density / 8, 0, pressure / 10]
        problem = riemann("euler", *(gas(*state) for state in states), end=0.3 / speed)
        result = residuals(problem, jump(*states, -speed))
        return losses_by(Roots(1, 1e-3, 1, noise=0.05), result, Window(problem))

    assert (losses(1, 1) > 1e-3).all()
    torch.testing.assert_close(losses(1e-6, 3e4), losses(1, 1), rtol=1e-4, atol=0)
