"""WE-PINNs: the flux balance and the entropy inequality on control volumes, and total variation."""

from dataclasses import asdict, dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.laws.scalar import ScalarLaw
from wepinns.losses.balance import Balance, Residuals, Stencil
from wepinns.losses.entropy import Entropies, Kruzkov, own_entropy
from wepinns.losses.misfit import Misfit, misfit_loss
from wepinns.losses.penalties import Penalty
from wepinns.losses.variation import Lines, Variation
from wepinns.models.base import Batch, Budget, FieldOf, Model, Terms
from wepinns.models.pool import Pool
from wepinns.networks.network import Network
from wepinns.optimizers.equations import Equations
from wepinns.settings import NonNegative, SmallCount, Tally
from wepinns.volumes.boxes import Field, Placement, Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.samplers import stratified
from wepinns.windows.window import Window


@dataclass(frozen=True)
class Weights:
    conservation: NonNegative
    entropy: NonNegative
    tvd: NonNegative


@dataclass(frozen=True)
class WeightsWithMisfit(Weights):
    measurements: NonNegative = 1.0
    """Only where the initial data or a side is unknown."""


@dataclass
class Sample:
    balance: Balance
    network: Network
    """With `balance`, that of the member of a family that was drawn."""
    stencil: Stencil
    entropies: Entropies
    lines: Lines | None
    progress: float
    readings: Tensor | None
    others: tuple["Sample", ...] = ()
    """The step's further members."""


@dataclass
class Measured:
    terms: Terms
    residuals: Residuals
    variation: Tensor | None = None
    misfits: tuple[Tensor, Tensor] | None = None


class WEPINN(Model):
    """A scalar law takes `kappas` of Kružkov's entropies a step, or with none its own entropy.

    κ is drawn from the range of the data or, if `symmetric_kappa`, from ± their largest size.
    Where parameters have ranges, a step takes the mean over so many `members` of the family.
    """

    takes_parameters = True

    def __init__(
        self,
        window: Window,
        budget: Budget,
        weights: WeightsWithMisfit,
        quadrature: Quadrature,
        penalty: Penalty,
        variation: Variation,
        kappas: Tally,
        symmetric_kappa: bool,
        members: SmallCount = 1,
    ) -> None:
        named = asdict(weights)
        if not window.problem.has_free_data:
            del named["measurements"]
        super().__init__(window, budget, named)
        self.balance, self.penalty, self.variation = Balance(window, quadrature), penalty, variation
        self._kappas = kappas if isinstance(window.law, ScalarLaw) else 0
        self._symmetric_kappa = symmetric_kappa
        self._pool = Pool(self.balance, self.network, members, budget.steps)
        self.misfit = Misfit(window) if window.problem.has_free_data else None

    def prepare(self, batch: Batch) -> Sample:
        members = self._pool.draw(batch.generator)
        first, *others = (self._sample(batch, *member) for member in members)
        first.others = tuple(others)
        return first

    def _sample(self, batch: Batch, balance: Balance, network: Network) -> Sample:
        window, generator = balance.window, batch.generator
        entropies = own_entropy(window.law)
        if self._kappas:
            low, high = window.scales.low[0], window.scales.high[0]
            if self._symmetric_kappa:
                low, high = min(low, -high), max(-low, high)
            kappa = low + (high - low) * stratified(self._kappas, generator)
            entropies = Kruzkov(kappa.to(self.device))
        lines = self.variation.draw(window.dim, generator)
        field, progress = network.frozen_field(), batch.step / self.budget.first_order_steps
        volumes = self._placed(batch.drawn, balance, field, progress)
        stencil = balance.stencil(volumes, field, generator)
        lines = lines if lines is None else lines.to(self.device)
        readings = self.misfit.draw(generator) if self.misfit else None
        return Sample(balance, network, stencil, entropies, lines, progress, readings)

    def _placed(
        self, drawn: Volumes | Placement, balance: Balance, field: Field, progress: float
    ) -> Volumes:
        if isinstance(drawn, Volumes):
            return drawn
        monitor, sides = balance.monitor(field), self.window.scales.extent[:-1]
        shape = [*(side / max(sides) for side in sides), balance.window.speed]
        volumes = drawn(lambda z: monitor(z.to(self.device)), shape, progress)
        return self.transfer_batch_to_device(volumes, self.device, 0)

    def losses(self, sample: Sample) -> Terms:
        members = (sample, *sample.others)
        return _mean([self._measure(one, one.network.field()).terms for one in members])

    def equations(self, sample: Sample, field_of: FieldOf) -> tuple[Terms, Equations]:
        """A balance for each cell and variable, and an inequality for each entropy and for TV."""
        if not hasattr(self.penalty, "misfits"):
            raise InputError("optimizer=gauss_newton needs penalty=squares or penalty=roots")
        members = (sample, *sample.others)
        measured = [self._measure(one, field_of(one.network)) for one in members]
        parts = list(map(self._equations, members, measured))
        return _mean([one.terms for one in measured]), Equations.joined(parts)

    def _equations(self, sample: Sample, measured: Measured) -> Equations:
        assert hasattr(self.penalty, "misfits")
        misfits = self.penalty.misfits(measured.residuals, sample.balance.window, sample.progress)
        volumes, weights = sample.stencil.volumes, self.weights
        balances, entropies = misfits.conservation, misfits.entropy
        rows = [(balances, weights["conservation"] * misfits.emphasis)]
        rows += [(entropies, weights["entropy"] / len(entropies))]
        if (variation := measured.variation) is not None:
            on_faces = pad(variation.flatten(), (0, len(volumes.faces) - variation.numel()))
            rows += [(volumes.to_cells(on_faces)[None] * len(volumes.cells), weights["tvd"])]
        equations = Equations(
            values=torch.cat([values for values, _ in rows]),
            weights=torch.cat([torch.ones_like(values) * weight for values, weight in rows]),
            balances=len(balances),
            knee=misfits.knee,
            parity=volumes.parity,
            lattice=len(volumes.cells) // volumes.groups,
            whole_knee=misfits.whole_knee,
        )
        if measured.misfits is None:
            return equations
        misfit, noise = measured.misfits
        weight = weights["measurements"] * balances.numel() / max(1, len(misfit))
        return equations.with_readings(misfit, weight, noise)

    def _measure(self, sample: Sample, field: Field) -> Measured:
        window = sample.balance.window
        residuals = sample.balance(sample.stencil, field, sample.entropies)
        conservation, entropy = self.penalty(residuals, window, sample.progress)
        measured = Measured({"conservation": conservation, "entropy": entropy}, residuals)
        if self.weights["tvd"]:
            nodes = sample.stencil.on_faces
            measured.variation = self.variation(window, field, sample.lines, nodes, residuals.state)
            measured.terms["tvd"] = measured.variation.sum()
        if self.misfit and sample.readings is not None:
            measured.misfits = self.misfit(window.law, field, sample.readings)
            measured.terms["measurements"] = misfit_loss(*measured.misfits)
        return measured


def _mean(each: list[Terms]) -> Terms:
    if len(each) == 1:
        return each[0]
    return {name: torch.stack([terms[name] for terms in each]).mean() for name in each[0]}
