import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import seeded, tensor
from wepinns.volumes.boxes import Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss, lobatto, midpoint, monte_carlo


def integral(quadrature, function, lower, upper):
    boxes = Volumes.separate(tensor([lower]), tensor([upper])).cells
    nodes = quadrature(boxes, lambda z: function(z)[..., None], seeded())
    return float(nodes.integrate(function(nodes.points)[None]))


@pytest.mark.parametrize("nodes", [1, 2, 3, 5, 7])
@pytest.mark.parametrize(
    ("make", "degree"),
    [
        (gauss, lambda n: 2 * n - 1),
        (lobatto, lambda n: max(1, 2 * n - 3)),
        (midpoint, lambda n: 1),
        (monte_carlo, lambda n: 0),
    ],
)
def test_each_rule_is_exact_to_its_degree_and_no_further(make, degree, nodes):
    rule = make(nodes)
    x = rule.place(1, seeded())[:, 0]
    errors = [abs(rule.weights @ x**k - 1 / (k + 1)) for k in range(degree(nodes) + 2)]
    assert (len(x), rule.degree) == (nodes, degree(nodes))
    assert max(errors[:-1]) < 1e-14
    assert errors[-1] > 1e-10


def test_monte_carlo_is_unbiased():
    rule = monte_carlo(3)
    estimates = rule.weights @ rule.place(20_000, seeded()) ** 4
    assert estimates.mean() == pytest.approx(1 / 5, abs=2e-3)


@pytest.mark.parametrize("rounds", [0, 3])
def test_tensor_product_is_exact_for_polynomials(rounds):
    def polynomial(z):
        return z[..., 0] ** 3 * z[..., 1] ** 2 * z[..., 2]

    result = integral(Quadrature(gauss(2), rounds), polynomial, [0, 0, 1], [1, 3, 2])
    assert result == pytest.approx(1 / 4 * 9 * 3 / 2, rel=1e-12)


@given(st.floats(0.01, 0.99), st.sampled_from([0, 1]))
def test_refinement_closes_in_on_a_jump_across_either_axis(place, axis):
    def step(z):
        return (z[..., axis] < place).double()

    result = integral(Quadrature(gauss(2), rounds=5, share=1), step, [0, 0], [1, 1])
    assert result == pytest.approx(place, abs=4.0**-5)


def test_refinement_takes_no_gradients():
    weight = torch.ones((), requires_grad=True)
    boxes = Volumes.separate(tensor([[0, 0]]), tensor([[1, 1]])).faces
    nodes = Quadrature(gauss(2), rounds=2)(boxes, lambda z: weight * z, seeded())
    assert not nodes.points.requires_grad
