from dataclasses import dataclass

import pytest
import torch

from tests.helpers import riemann, seeded
from wepinns import InputError, Law
from wepinns.laws.buckley_leverett import BuckleyLeverett
from wepinns.laws.burgers import Burgers
from wepinns.laws.euler import Euler
from wepinns.laws.formula import FormulaLaw
from wepinns.laws.shallow_water import ShallowWater

LAWS = [
    *(Burgers(dim=dim) for dim in (1, 3)),
    BuckleyLeverett(a=0.5),
    FormulaLaw(("u*(1-u)", "sin(u)"), dim=2),
    *(Euler(gamma=5 / 3, dim=dim) for dim in (1, 2, 3)),
    *(ShallowWater(g=3.0, dim=dim) for dim in (1, 2)),
]
every_law = pytest.mark.parametrize("law", LAWS, ids=repr)


def states(law):
    values = torch.rand(20, len(law.variables), generator=seeded(), dtype=torch.float64)
    velocity = torch.tensor([name in law.velocity for name in law.variables])
    return torch.where(velocity, 4 * values - 2, 0.1 + 0.8 * values)


def by_differences(law, function, state):
    conserved, nudges = law.conserved(state), 1e-6 * torch.eye(state.shape[-1], dtype=state.dtype)
    rises = [
        function(law.primitive(conserved + nudge)) - function(law.primitive(conserved - nudge))
        for nudge in nudges
    ]
    return torch.stack(rises, -1) / 2e-6


def close(a, b):
    torch.testing.assert_close(a, b, rtol=1e-5, atol=1e-5)


@every_law
def test_entropy_flux_gradient_is_entropy_gradient_times_flux_jacobian(law):
    state = states(law)
    eta = by_differences(law, lambda s: law.entropy_pair(s)[0], state)
    q = by_differences(law, lambda s: law.entropy_pair(s)[1], state)
    close(q, torch.einsum("ni,nidj->ndj", eta, by_differences(law, law.flux, state)))
    close(law.entropy_variables(state), eta)


@every_law
def test_entropy_is_convex(law):
    hessian = by_differences(law, law.entropy_variables, states(law))
    assert (torch.linalg.eigvalsh(hessian) > 0).all()


@every_law
def test_wave_speeds_are_the_extreme_eigenvalues(law):
    state = states(law)
    for axis, jacobian in enumerate(by_differences(law, law.flux, state).unbind(-2)):
        speeds = torch.linalg.eigvals(jacobian).real
        close(law.wave_speeds(state, axis), (speeds.amin(-1), speeds.amax(-1)))


@every_law
def test_primitive_inverts_conserved(law):
    close(law.primitive(law.conserved(states(law))), states(law))


@every_law
def test_riemann_flux_between_equal_states_is_the_flux(law):
    state = states(law)
    for axis in range(law.dim):
        close(law.riemann_flux(state, state, axis), law.flux(state)[..., axis])


@every_law
def test_normal_flux_is_the_space_time_flux_along_the_normal(law):
    state, normal = states(law), torch.linspace(-1, 2, law.dim + 1, dtype=torch.float64)
    close(law.normal_flux(state, normal), law.space_time_flux(state) @ normal)


def test_euler_flux_is_the_textbook_one():
    flux = Euler(gamma=1.5).flux(torch.tensor([2.0, 3.0, 5.0]))
    assert flux[:, 0].tolist() == [6, 23, 3 * (10 + 9 + 5)]


@dataclass(frozen=True)
class Acoustics(Law):
    sign: float = 1.0
    flux_factor: float = 1.0
    variables = ("p", "v")

    def flux(self, state):
        return state.flip(-1).unsqueeze(-1)

    def entropy_pair(self, state):
        eta, q = state.square().sum(-1) / 2, self.flux_factor * state.prod(-1, keepdim=True)
        return self.sign * eta, self.sign * q


@pytest.mark.parametrize(
    ("law", "complaint"),
    [(Acoustics(flux_factor=2), "∇q = ∇η·∇F"), (Acoustics(sign=-1), "not convex")],
)
def test_a_users_wrong_entropy_pair_is_refused(law, complaint):
    sides = {"p": 1, "v": 0.5}, {"p": 0, "v": 0}
    assert riemann(Acoustics(), *sides).law.variables == ("p", "v")
    with pytest.raises(InputError, match=complaint):
        riemann(law, *sides)
