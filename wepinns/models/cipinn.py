"""The coupled integral PINN of Wang and Yang (arXiv 2411.11276), as the paper's appendix has it."""

from dataclasses import asdict, dataclass

import torch
from torch import Tensor

from wepinns.laws.base import State
from wepinns.losses.pointwise import Pointwise, check_baseline, with_partials
from wepinns.models.base import Budget, Model, Terms
from wepinns.settings import NonNegative
from wepinns.volumes.boxes import UnitPoints
from wepinns.volumes.collocation import Cloud
from wepinns.windows.window import Window, constant

_MASK_STEEPNESS = 10


@dataclass(frozen=True)
class Weights:
    data: NonNegative
    conservation: NonNegative
    coupling: NonNegative
    entropy: NonNegative
    strong: NonNegative


class CIPINN(Model):
    """A second network holds a potential S with ∇·S = U and ∂ₜS + F = 0, which a shock only bends.

    The strong residual counts too, masked where the flow is compressed. No potential of this kind
    exists with a source, so S then gains a time component: U = ∇·S + Sₜ, with ∂ₜSₜ the source.
    """

    def __init__(self, window: Window, budget: Budget, weights: Weights) -> None:
        super().__init__(window, budget, asdict(weights))
        check_baseline(window, needs_entropy=True)
        self.pointwise = Pointwise(window)
        self._shape = len(window.law.variables), window.dim + window.problem.terms.has_source
        # A potential is not periodic where the state is, so it also takes the plain coordinates.
        inputs = self.network.body.record()["inputs"] + window.dim
        outputs = self._shape[0] * self._shape[1]
        self.potential = budget.network.new_body(inputs, outputs, budget.generator(0))
        centre = (window.low + window.high) / 2
        self._background = constant(self.window.unit_flux(centre))
        self._background_entropy = constant(window.law.entropy_variables(centre[None]))

    def losses(self, sample: Cloud) -> Terms:
        field, z, dim = self.network.field(), sample.inside, self.window.dim
        state, slopes = with_partials(field, z)
        residual = self.pointwise.residual(z, state, slopes)
        flux = self.window.unit_flux(state) - self._background

        potential, partials = (
            part.unflatten(1, self._shape) for part in with_partials(self._potential, z)
        )
        held = partials[:, :, :dim, :dim].diagonal(dim1=2, dim2=3).sum(-1) + potential[
            ..., dim:
        ].sum(-1)
        rates = torch.cat([-flux[..., :dim], self.pointwise.source(z, state)[..., None]], -1)
        return {
            "data": self.pointwise.misfit(sample, field),
            "conservation": (partials[..., -1] - rates[..., : self._shape[1]]).square().mean(),
            "coupling": (flux[..., -1] - held).square().mean(),
            "entropy": (self._entropy_variables(state) * residual).sum(-1).relu().square().mean(),
            "strong": (self._smoothness(state, slopes)[:, None] * residual).square().mean(),
        }

    def _potential(self, z: UnitPoints) -> Tensor:
        inputs = torch.cat([self.network.inputs(z), 2 * z[:, :-1].T.float() - 1])
        return self.potential.function()(inputs).T.double()

    @torch.no_grad()
    def _entropy_variables(self, state: State) -> State:
        """∇η about the middle of the data's range, at most 1 in size."""
        variables = self.window.law.entropy_variables(state) - self._background_entropy
        variables = variables * self.window.conserved_scale
        return variables / (variables.abs().sum(-1).max() + 1e-300)

    @torch.no_grad()
    def _smoothness(self, state: State, slopes: Tensor) -> Tensor:
        """1 − σ(10·relu(−∇·v)), where v is the mean wave speed: ½ in a fan, and 0 in a shock."""
        window, nudge = self.window, 1e-7
        divergence = torch.zeros_like(state[:, 0])
        for axis in range(window.dim):
            pair = torch.stack([state, state + nudge * slopes[..., axis]])
            speed = torch.stack(window.law.wave_speeds(pair, axis)).mean(0)
            divergence += (speed[1] - speed[0]) / nudge * window.duration / window.extent[axis]
        return 1 - (_MASK_STEEPNESS * (-divergence).relu()).sigmoid()
