"""The control-volume PINN of Patel et al. (2022), as the paper's appendix has it."""

from dataclasses import asdict, dataclass

import torch
from torch import Tensor, nn

from wepinns.losses.balance import Balance
from wepinns.losses.entropy import SingleEntropy
from wepinns.losses.pointwise import check_baseline
from wepinns.losses.terms import Stencil
from wepinns.losses.variation import total_variation
from wepinns.models.base import Batch, Budget, Model, Terms
from wepinns.settings import NonNegative
from wepinns.volumes.boxes import Field, Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.windows.window import Window

_MEMORY = 0.99
_ASCENT = 1e-3
_MAX_MULTIPLIER = 10.0


@dataclass(frozen=True)
class Weights:
    conservation: NonNegative
    entropy: NonNegative
    tvd: NonNegative


class CVPINN(Model):
    """Mean squares on fixed cells: of the balance, of one entropy's excess, and of TV's growth.

    With `adaptive`, the terms are divided by the running mean of their sum, and the last two are
    constraints of an augmented Lagrangian. `viscosity` ν adds the flux −νΔx²|∂ₓλ|∂ₓU.
    """

    def __init__(
        self,
        window: Window,
        budget: Budget,
        weights: Weights,
        quadrature: Quadrature,
        adaptive: bool,
        viscosity: NonNegative,
    ) -> None:
        super().__init__(window, budget, asdict(weights))
        check_baseline(window, needs_entropy=True)
        self.balance = Balance(window, quadrature)
        self._adaptive, self._viscosity = adaptive, viscosity
        self.running_mean: Tensor = nn.Buffer(torch.zeros((), dtype=torch.float64))
        self.multipliers: Tensor = nn.Buffer(torch.ones(2, dtype=torch.float64))

    def prepare(self, batch: Batch) -> Stencil:
        return self.balance.stencil(batch.drawn, self.network.frozen_field(), batch.generator)

    def losses(self, sample: Stencil) -> Terms:
        window, field = self.window, self.network.field()
        assert isinstance(sample.volumes, Volumes)
        residuals = self.balance(sample, field, SingleEntropy(window.law))
        conservation, entropy = residuals.per_unit_volume(window)
        if self._viscosity:
            conservation = conservation + self._diffused(sample.volumes, field)
        return {
            "conservation": conservation.square().mean(),
            "entropy": entropy.relu().square().mean(),
            "tvd": self._variation_growth(sample.volumes, field),
        }

    def objective(self, terms: Terms) -> Tensor:
        if not self._adaptive:
            return self.total(terms)
        balance, constraints = self._normalised(terms)
        return balance + (self.multipliers * constraints + constraints.square() / 2).sum()

    def adapt(self, terms: Terms) -> None:
        ascent = _ASCENT * self._normalised(terms)[1]
        self.multipliers = (self.multipliers + ascent).clamp(max=_MAX_MULTIPLIER)
        self.running_mean = self._mean(terms).lerp(self.total(terms), 1 - _MEMORY)

    def _mean(self, terms: Terms) -> Tensor:
        return torch.where(self.running_mean > 0, self.running_mean, self.total(terms).detach())

    def _normalised(self, terms: Terms) -> tuple[Tensor, Tensor]:
        weighted = torch.stack([weight * terms[name] for name, weight in self.weights.items()])
        shares = weighted / (self._mean(terms) + 1e-30)
        return shares[0], shares[1:]

    def _variation_growth(self, volumes: Volumes, field: Field) -> Tensor:
        """Σ Δt·relu(TVₙ₊₁ − TVₙ)², over the middles of the slabs and of the cells."""
        window, cells = self.window, volumes.cells
        shape = [len(ticks.unique()) for ticks in cells.lower.unbind(1)]
        centres = ((cells.lower + cells.upper) / 2).view(*shape, -1)
        values = window.law.conserved(field(centres)) / window.conserved_scale
        variation = sum(
            total_variation(values.movedim(axis, -2)).reshape(-1, *values.shape[-2:]).mean(0)
            for axis in range(window.dim)
        )
        return torch.as_tensor(variation).diff(dim=0).relu().square().sum() / shape[-1]

    def _diffused(self, volumes: Volumes, field: Field) -> Tensor:
        """What the viscous flux takes from each cell, by differences across its inner faces."""
        window, faces = self.window, volumes.faces
        centres, widths = (
            (faces.lower + faces.upper) / 2,
            volumes.cells.upper[0] - volumes.cells.lower[0],
        )
        crossing = centres.new_zeros(len(window.spread), len(faces))
        for axis, wraps in enumerate(window.problem.periodic):
            inner = (centres[:, axis] > 0) & (centres[:, axis] < 1) | wraps
            (on,) = (inner & (volumes.normal == axis)).nonzero(as_tuple=True)
            half = torch.zeros_like(widths).index_fill(0, on.new_tensor(axis), widths[axis] / 2)
            pair = field(torch.stack([centres[on] - half, centres[on] + half]))
            speed = torch.stack(window.law.wave_speeds(pair, axis)).mean(0).diff(dim=0)[0].abs()
            jump = window.law.conserved(pair).diff(dim=0)[0] / window.conserved_scale
            rate = self._viscosity * speed * window.duration / (window.extent[axis] * widths[axis])
            crossing = crossing.index_add(1, on, -rate * jump.T)
        return volumes.net_outflow(crossing)
