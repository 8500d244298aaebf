"""The entropy inequalities that select the physical solution."""

from dataclasses import dataclass
from typing import Protocol

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import Law, State, components, join, positive_mask
from wepinns.laws.scalar import ScalarLaw
from wepinns.windows.window import Window

_KAPPAS = 17
_VACUUM, _ROUNDING = 1e-4, 1e-11
"""Of a positive variable's largest value: what a nudge needs, and what double precision does."""


class Entropies(Protocol):
    """One or several entropy pairs (η, q), each a row of the results."""

    def normal_flux(
        self, law: Law, state: State, normal: Tensor, flux: State
    ) -> Float[Tensor, "k ..."]:
        """(q, η)·n, given the `law` there and the conserved variables' own `flux` along n."""

    def production(self, state: State, source: State) -> Float[Tensor, "k ..."]:
        """∇η·S: what a source adds, or what a diffusive flux carries."""

    def in_scale(
        self,
        entropy: Float[Tensor, "k cells"],
        conservation: Float[Tensor, "m cells"],
        mean: Float[Tensor, "m cells"],
        scale: Float[Tensor, " m"],
    ) -> Float[Tensor, "k cells"]:
        """Entropy residuals in the units of a conservation residual over its `scale`."""


@dataclass(frozen=True)
class Kruzkov:
    """η = |u − κ| and q = sgn(u − κ)(f(u) − f(κ)), for several κ."""

    kappa: Float[Tensor, " k"]

    def normal_flux(self, law: Law, state: State, normal: Tensor, flux: State) -> Tensor:
        return self._sign(state) * (flux[..., 0] - self.levels(law, state, normal))

    def levels(self, law: Law, state: State, normal: Tensor) -> Float[Tensor, "k #q panels"]:
        """(f(κ), κ)·n."""
        if not law.depends_on:
            return (law.space_time_flux(self.kappa[:, None])[:, 0] @ normal.T)[:, None]
        flux = law.space_time_flux(self.kappa[:, None].expand(*state.shape[:-1], -1, 1))
        return (flux[..., 0, :] * normal[:, None]).sum(-1).movedim(-1, 0)

    def production(self, state: State, source: State) -> Tensor:
        return self._sign(state) * source[..., 0]

    def in_scale(
        self, entropy: Tensor, conservation: Tensor, mean: Tensor, scale: Tensor
    ) -> Tensor:
        return entropy / scale

    def _sign(self, state: State) -> Tensor:
        return (state.detach()[..., 0] - self.kappa[:, None, None]).sign()


@dataclass(frozen=True)
class SingleEntropy:
    """The law's own pair."""

    law: Law

    def normal_flux(self, law: Law, state: State, normal: Tensor, flux: State) -> Tensor:
        eta, q = law.entropy_pair(state)
        return (join([*components(q), eta]) * normal).sum(-1)[None]

    def production(self, state: State, source: State) -> Tensor:
        """∇η·S. Its terms grow as a gas cools, and cancel, which at zero would leave rounding."""
        return (self.law.entropy_variables(self._floored(state, _ROUNDING)) * source).sum(-1)[None]

    def in_scale(
        self, entropy: Tensor, conservation: Tensor, mean: Tensor, scale: Tensor
    ) -> Tensor:
        """The residual of η(U) − ∇η(Ū)·U, for each volume's mean Ū, in units of its curvature.

        That is an entropy too, and for a conservative solution it has the same residual. But it
        does not change with the units or the zero of η, nor count a conservation error twice.
        """
        with torch.no_grad():
            nudge = 1e-6
            nudges = torch.cat([torch.zeros_like(scale)[None], torch.diag(nudge * scale)])
            usual = self._off_vacuum(mean.T)
            gradients = self.law.entropy_variables(self.law.primitive(usual + nudges[:, None]))
            curvature = (gradients[1:] - gradients[0]).diagonal(0, 0, 2).abs() @ scale / nudge
            weights = (gradients[0].T / curvature).nan_to_num(0, 0, 0)
        return entropy * (1 / curvature).nan_to_num(0, 0, 0) - (weights * conservation).sum(0)

    def _off_vacuum(self, conserved: State) -> State:
        """Or a nudge would make a cold gas's pressure negative."""
        law = self.law
        if not law.positive:
            return conserved
        return law.conserved(self._floored(law.primitive(conserved), _VACUUM))

    def _floored(self, state: State, share: float) -> State:
        if not (self.law.positive and state.numel()):
            return state
        least = share * state.detach().nan_to_num(0, 0, 0).reshape(-1, state.shape[-1]).amax(0)
        return state.maximum(least.where(positive_mask(self.law, state), -torch.inf))


class NoEntropy:
    """For a system without a pair: one inequality that always holds."""

    def normal_flux(self, law: Law, state: State, normal: Tensor, flux: State) -> Tensor:
        return self.production(state, flux)

    def production(self, state: State, source: State) -> Tensor:
        return state.new_zeros(1, *state.shape[:-1])

    def in_scale(
        self, entropy: Tensor, conservation: Tensor, mean: Tensor, scale: Tensor
    ) -> Tensor:
        return entropy


def own_entropy(law: Law) -> Entropies:
    return SingleEntropy(law) if law.has_entropy else NoEntropy()


def selection(law: Law) -> str:
    """What tells this law's true shocks from false ones, for a report."""
    if isinstance(law, ScalarLaw):
        return "Kružkov's entropies"
    if law.has_entropy:
        return "the law's entropy pair"
    reason = "the flux is uneven" if law.depends_on else "there is no entropy pair"
    return f"the wave speeds alone, since {reason}; the estimated error cannot see a false shock"


def evenly_spread(window: Window) -> Entropies:
    """For judging a solution: many of Kružkov's across a scalar law's range, or a system's own."""
    if not isinstance(window.law, ScalarLaw):
        return own_entropy(window.law)
    shares = torch.linspace(0, 1, _KAPPAS, dtype=torch.float64)
    return Kruzkov(window.low + window.spread * shares)
