"""WE-PINNs: the flux balance and the entropy inequality on control volumes, and total variation."""

from dataclasses import asdict, dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.laws.scalar import ScalarLaw
from wepinns.losses.balance import Balance, Residuals, Stencil
from wepinns.losses.entropy import Entropies, Kruzkov, own_entropy
from wepinns.losses.penalties import Penalty
from wepinns.losses.variation import Lines, Variation
from wepinns.models.base import Batch, Budget, Model, Terms
from wepinns.optimizers.gauss_newton import Equations
from wepinns.settings import NonNegative, Tally
from wepinns.volumes.boxes import Field, Placement, Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.samplers import stratified
from wepinns.windows.window import Window


@dataclass(frozen=True)
class Weights:
    conservation: NonNegative
    entropy: NonNegative
    tvd: NonNegative


@dataclass
class Sample:
    stencil: Stencil
    entropies: Entropies
    lines: Lines | None
    progress: float


class WEPINN(Model):
    """A scalar law takes `kappas` of Kružkov's entropies a step, or with none its own entropy.

    κ is drawn from the range of the data or, if `symmetric_kappa`, from ± their largest size.
    """

    def __init__(
        self,
        window: Window,
        budget: Budget,
        weights: Weights,
        quadrature: Quadrature,
        penalty: Penalty,
        variation: Variation,
        kappas: Tally,
        symmetric_kappa: bool,
    ) -> None:
        super().__init__(window, budget, asdict(weights))
        self.balance, self.penalty, self.variation = Balance(window, quadrature), penalty, variation
        self._kappas = kappas if isinstance(window.law, ScalarLaw) else 0
        low, high = window.scales.low[0], window.scales.high[0]
        largest = max(-low, high)
        self._kappa_range = (-largest, largest) if symmetric_kappa else (low, high)

    def prepare(self, batch: Batch) -> Sample:
        entropies, generator = own_entropy(self.window.law), batch.generator
        if self._kappas:
            low, high = self._kappa_range
            kappa = low + (high - low) * stratified(self._kappas, generator)
            entropies = Kruzkov(kappa.to(self.device))
        lines = self.variation.draw(self.window.dim, generator)
        field, progress = self.network.frozen_field(), batch.step / self.budget.first_order_steps
        stencil = self.balance.stencil(self._placed(batch.drawn, field, progress), field, generator)
        lines = lines if lines is None else lines.to(self.device)
        return Sample(stencil, entropies, lines, progress)

    def _placed(self, drawn: Volumes | Placement, field: Field, progress: float) -> Volumes:
        if isinstance(drawn, Volumes):
            return drawn
        monitor, sides = self.balance.monitor(field), self.window.scales.extent[:-1]
        shape = [*(side / max(sides) for side in sides), self.window.speed]
        volumes = drawn(lambda z: monitor(z.to(self.device)), shape, progress)
        return self.transfer_batch_to_device(volumes, self.device, 0)

    def losses(self, sample: Sample) -> Terms:
        return self._measure(sample, self.network.field())[0]

    def equations(self, sample: Sample, field: Field) -> tuple[Terms, Equations]:
        """A balance for each cell and variable, and an inequality for each entropy and for TV."""
        if not hasattr(self.penalty, "misfits") or getattr(self.penalty, "wholes", False):
            raise InputError(
                "optimizer=gauss_newton needs penalty=squares, or roots without wholes"
            )
        terms, residuals, variation = self._measure(sample, field)
        misfits = self.penalty.misfits(residuals, self.window, sample.progress)
        volumes, weights = sample.stencil.volumes, self.weights
        balances, entropies = misfits.conservation, misfits.entropy
        rows = [(balances, weights["conservation"] * misfits.emphasis)]
        rows += [(entropies, weights["entropy"] / len(entropies))]
        if variation is not None:
            on_faces = pad(variation.flatten(), (0, len(volumes.faces) - variation.numel()))
            rows += [(volumes.to_cells(on_faces)[None] * len(volumes.cells), weights["tvd"])]
        return terms, Equations(
            values=torch.cat([values for values, _ in rows]),
            weights=torch.cat([torch.ones_like(values) * weight for values, weight in rows]),
            balances=len(balances),
            knee=misfits.knee,
            parity=volumes.parity,
        )

    def _measure(self, sample: Sample, field: Field) -> tuple[Terms, Residuals, Tensor | None]:
        residuals = self.balance(sample.stencil, field, sample.entropies)
        conservation, entropy = self.penalty(residuals, self.window, sample.progress)
        terms, variation = {"conservation": conservation, "entropy": entropy}, None
        if self.weights["tvd"]:
            nodes = sample.stencil.on_faces
            variation = self.variation(self.window, field, sample.lines, nodes, residuals.state)
            terms["tvd"] = variation.sum()
        return terms, residuals, variation
