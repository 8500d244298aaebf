"""WE-PINNs: the flux balance and the entropy inequality on control volumes, and total variation."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass
from types import MappingProxyType

import torch
from torch import Generator, Tensor

from wepinns.errors import InputError
from wepinns.laws.scalar import ScalarLaw
from wepinns.losses.balance import Balance
from wepinns.losses.continuation import Fading
from wepinns.losses.entropy import Entropies, Kruzkov, own_entropy
from wepinns.losses.functions import VISCOSITY, Unknowns
from wepinns.losses.misfit import Misfit
from wepinns.losses.own import Term
from wepinns.losses.penalties import Penalty
from wepinns.losses.residual import Residual
from wepinns.losses.terms import Stencil
from wepinns.losses.variation import Lines, Variation
from wepinns.models.base import Batch, Budget, FieldOf, Model, Residuals
from wepinns.models.pool import Pool
from wepinns.networks.network import Network
from wepinns.optimizers.jacobian import Tape
from wepinns.settings import Few, NonNegative, Tally, limit, limit_points
from wepinns.volumes.boxes import Field, Placement, Volumes
from wepinns.volumes.prisms import Prisms
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.samplers import stratified
from wepinns.volumes.triangles import Fitting, in_the_open
from wepinns.windows.fronts import find_kinks
from wepinns.windows.measures import makes_weak_waves
from wepinns.windows.window import Window

_TAKEN = ("conservation", "entropy", "tvd", "measurements", "loss", "step", "seconds", "window")
_NEVER = Fading()
_MOST_INPUTS = 500_000_000


@dataclass(frozen=True)
class Weights:
    conservation: NonNegative
    entropy: NonNegative
    tvd: NonNegative
    measurements: NonNegative = 1.0
    """Only where the initial data, a side or a function is unknown."""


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
    seed: int
    """For what the user's own terms draw."""
    others: tuple["Sample", ...] = ()
    """The step's further members, or kinds of volume."""


class WEPINN(Model):
    """A scalar law takes `kappas` of Kružkov's entropies a step, or with none its own entropy.

    κ is drawn from the range of the data or, if `symmetric_kappa`, from ± their largest size.
    Where parameters have ranges, a step takes the mean over so many `members` of the family.
    `terms` are the user's own, by name. A `vanishing_viscosity` leads the training past the wrong
    weak solutions. In steady flow, so do a pull to the first `guess` and pseudo-time's `inertia`.
    """

    takes_parameters = True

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
        members: Few = 1,
        terms: Mapping[str, Term] = MappingProxyType({}),
        vanishing_viscosity: Fading = _NEVER,
        guess: Fading = _NEVER,
        inertia: NonNegative = 0.0,
    ) -> None:
        named = asdict(weights)
        splines = window.problem.unknown_functions
        if not (has_readings := window.problem.has_free_data or splines):
            del named["measurements"]
        if splines or not window.problem.is_cuboid:
            named["tvd"] = 0.0  # Its bound holds for a fixed flux, along an axis, as time passes.
        is_unset = not vanishing_viscosity.first
        is_guess = any(spline.is_guess for spline in splines)
        is_led = is_guess and is_unset and not makes_weak_waves(window)
        self._viscosity = VISCOSITY if is_led else vanishing_viscosity
        self._guess, self._inertia = guess, inertia * window.problem.is_steady
        self._own_terms = dict(terms)
        for name, term in self._own_terms.items():
            if not isinstance(term, Term):
                raise InputError(f"model.terms.{name} must be a wepinns.Term")
            if name in _TAKEN or name.startswith("error") or not name.isidentifier():
                raise InputError(f"model.terms: '{name}' cannot name a column of the history")
            named[name] = term.weight
        super().__init__(window, budget, named)
        self.balance, self.penalty, self.variation = Balance(window, quadrature), penalty, variation
        self._kappas = kappas if isinstance(window.law, ScalarLaw) else 0
        self._symmetric_kappa = symmetric_kappa
        self._pool = Pool(self.balance, self.network, members, budget.steps)
        self.misfit = Misfit(window) if has_readings else None
        self.unknowns = Unknowns(splines, is_guess) if splines else None
        if splines:
            window.coefficients_at(window.lower)  # Surveyed now, as it will be on resuming.

    @classmethod
    def trains_on_residuals(cls) -> bool:
        """Whether its `residuals` are all of its training, as Gauss-Newton needs."""
        steps = ("losses", "objective", "training_step", "configure_optimizers")
        return all(getattr(cls, name) is getattr(WEPINN, name) for name in steps)

    def prepare(self, batch: Batch) -> Sample:
        members = self._pool.draw(batch.generator)
        with self._functions():
            first, *others = (one for member in members for one in self._samples(batch, *member))
        first.others = tuple(others)
        return first

    def _samples(self, batch: Batch, balance: Balance, network: Network) -> Iterator[Sample]:
        """One for each kind of volume that is drawn."""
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
        lines = lines if lines is None else lines.to(self.device)
        for volumes in self._placed(batch.drawn, balance, field, progress):
            stencil = balance.stencil(volumes, field, generator)
            stencil.offset, stencil.inertia = self._viscosity(progress), self._inertia
            stencil.guess = self._guess(progress)
            readings = self.misfit.draw(generator) if self.misfit else None
            seed = int(torch.randint(2**62, [], generator=generator)) if self._own_terms else 0
            yield Sample(balance, network, stencil, entropies, lines, progress, readings, seed)

    def _placed(
        self, drawn: Volumes | Placement | Fitting, balance: Balance, field: Field, progress: float
    ) -> list[Volumes | Prisms]:
        problem = balance.window.problem
        if problem.bodies and not isinstance(drawn, Fitting):
            raise InputError(
                "boxes cannot fit a body; use the default sampler, whose sampler.triangles do"
            )
        if isinstance(drawn, Volumes):
            return [drawn]
        monitor, sides = balance.monitor(field), self.window.scales.extent[:-1]
        shape = [*(side / max(sides) for side in sides), balance.window.speed]

        def waves(z: Tensor) -> Tensor:
            z = z.to(self.device)
            return torch.cat([monitor(z), balance.traces.mismatch(z, field)], -1)

        def in_fluid(z: Tensor) -> Tensor:
            """A network means nothing inside a body, so nothing changes there."""
            is_solid = problem.in_body(balance.window.to_user(z)[0])
            return waves(z).masked_fill(is_solid[..., None], torch.nan)

        placed: list[Volumes | Prisms | None]
        if isinstance(drawn, Fitting):
            placed = [drawn(problem, waves, progress)]
            if drawn.patches and not problem.is_steady:
                placed.append(in_the_open(problem, drawn.patches(in_fluid, shape, progress)))
        else:
            volumes = drawn(waves, shape, progress)
            # Over a crest, only a face on the very top sees that too much flows.
            has_kinks = volumes.groups == 1 and len(kinks := find_kinks(balance.window))
            placed = [volumes.cut_at(kinks.cpu()) if has_kinks else volumes]
        return [self.transfer_batch_to_device(one, self.device, 0) for one in placed if one]

    def residuals(self, sample: Sample, field_of: FieldOf) -> Residuals:
        """A balance for each cell and variable, and an inequality for each entropy and for TV."""
        members, every = (sample, *sample.others), Residuals()
        for member in members:
            with self._functions(member.progress):
                terms = self._of_member(member, field_of(member.network))
            for name, term in terms.items():
                for one in term if len(members) > 1 else ():
                    one.weights = one.weights / len(members)
                every.setdefault(name, []).extend(term)
        return every

    def tape(self) -> Tape:
        return Tape(self.network, self.unknowns)

    def _functions(self, progress: float | None = None) -> AbstractContextManager[None]:
        return self.unknowns.acting(progress) if self.unknowns else nullcontext()

    def check(self, batch: Batch) -> None:
        placed = self._placed(batch.drawn, self.balance, self.network.frozen_field(), 1.0)
        members = self._pool.a_step if self.window.problem.ranges else 1
        limit_points(
            points := members * sum(self.balance.quadrature.points(v.faces) for v in placed)
        )
        inputs = points * len(self.network.inputs(placed[0].faces.corner[:1]))
        remedy = "use fewer volumes, network.bumps or network.bands"
        limit(inputs, _MOST_INPUTS, "a step would give the network {} inputs in all", remedy)
        super().check(batch)
        if self._own_terms:
            self.losses(self.prepare(batch))

    def _of_member(self, sample: Sample, field: Field) -> Residuals:
        window = sample.balance.window
        balances = sample.balance(sample.stencil, field, sample.entropies)
        conservation, entropy = self.penalty.residuals(balances, window, sample.progress)
        terms = {"conservation": conservation, "entropy": entropy}
        if self.weights["tvd"]:
            nodes = sample.stencil.on_faces
            shares = balances.size[:1] * 0  # Prisms have no faces along the bound's axes.
            if isinstance(sample.stencil.volumes, Volumes):
                shares = self.variation(window, field, sample.lines, nodes, balances.state)
            terms["tvd"] = [Residual(shares * shares.numel(), inequality=True)]
        if self.misfit and sample.readings is not None:
            terms["measurements"] = [self.misfit(window.problem, field, sample.readings)]
            terms["measurements"] += self.unknowns.prior(self.misfit) if self.unknowns else []
        for name, term in self._own_terms.items():
            generator = Generator().manual_seed(sample.seed)
            own = term.residual(window, lambda z: field(z.to(window.lower)), generator)
            if not isinstance(own, Residual):
                raise InputError(f"model.terms.{name} must return a wepinns.Residual")
            terms[name] = [own]
        return terms
