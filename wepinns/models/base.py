"""What every method shares: a network, named loss terms, and the optimiser's step."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Generator, Tensor
from torch.nn.utils import parameters_to_vector
from torch.optim import Optimizer

from wepinns.errors import InputError
from wepinns.losses.residual import Residual
from wepinns.networks.architecture import Architecture
from wepinns.networks.network import Network
from wepinns.networks.part import Record
from wepinns.optimizers.equations import Weighted, linearised
from wepinns.optimizers.gauss_newton import MOST_EQUATIONS, MOST_SLOPES, GaussNewton, set_weights
from wepinns.optimizers.jacobian import Tape
from wepinns.optimizers.schedule import Schedule, has_stalled
from wepinns.settings import Count, Seed, limit
from wepinns.volumes.boxes import Field
from wepinns.windows.measures import has_parameters
from wepinns.windows.window import Window

Terms = dict[str, Tensor]
Residuals = dict[str, list[Residual]]
FieldOf = Callable[[Network], Field]


@dataclass(frozen=True)
class Draws:
    """What a DataModule needs of a `Budget`, for a model that decides itself when to stop."""

    seed: int
    steps = first_order_steps = 2**31

    def generator(self, *stream: int) -> Generator:
        """Random numbers that depend only on the seed and `stream`."""
        (state,) = np.random.SeedSequence(self.seed, spawn_key=stream).generate_state(1, np.uint64)
        return Generator().manual_seed(int(state))


@dataclass(frozen=True)
class Budget:
    """What methods must have in common to be compared fairly."""

    network: Architecture
    optimizer: Schedule
    steps: Count
    seed: Seed
    window: int = 0
    """The number of the window that these steps are for."""
    stored: Record | None = None
    """The record of its network, if the window is being resumed."""

    @property
    def first_order_steps(self) -> int:
        return self.optimizer.first_order_steps(self.steps)

    def generator(self, *stream: int) -> Generator:
        """Random numbers that depend only on the seed, the window and `stream`."""
        return Draws(self.seed + (self.window << 64)).generator(*stream)


@dataclass
class Batch:
    step: int
    drawn: Any
    """Control volumes or collocation points."""
    generator: Generator
    """For whatever else the step draws."""


class Model(LightningModule):
    """A method is its `residuals` or its `losses`, and its `prepare` if it has more to draw."""

    takes_parameters: ClassVar[bool] = False
    """Whether it can solve families, bodies and steady flow, and fit unknowns."""

    def __init__(self, window: Window, budget: Budget, weights: Mapping[str, float]) -> None:
        super().__init__()
        if has_parameters(window) and not self.takes_parameters:
            raise InputError("unknowns and families need model=wepinn, and no baseline")
        if not window.problem.is_cuboid and not self.takes_parameters:
            raise InputError("bodies and steady flow need model=wepinn, and no baseline")
        if not any(weights.values()):
            raise InputError("at least one of the weights must be positive")
        self.automatic_optimization = False
        self.window, self.budget, self.weights = window, budget, dict(weights)
        if budget.stored:
            self.network = Network.from_record(window, budget.stored)
        else:
            self.network = budget.network.network(window, budget.generator())
        self.terms: Terms = {}
        """The loss terms of the last step."""
        self.logged: dict[str, float] = {}
        self.steps_done = 0
        self._optimizer_states: list[dict[str, Any]] = []
        self._before_lbfgs, self._lbfgs_losses = torch.empty(0), list[float]()

    def prepare(self, batch: Batch) -> Any:
        """All of a step's randomness. L-BFGS evaluates the losses many times on one sample."""
        return batch.drawn

    def residuals(self, sample: Any, field_of: FieldOf) -> Residuals:
        """What each term is made of, under the names of the weights."""
        raise InputError(
            f"optimizer=gauss_newton needs the control volumes of model=wepinn, and cannot train "
            f"{type(self).__name__}; use optimizer=soap, or leave the optimiser out"
        )

    def tape(self) -> Tape:
        return Tape(self.network)

    def losses(self, sample: Any) -> Terms:
        """Unweighted terms, under the names of the weights."""
        return _losses(self.residuals(sample, Network.field))

    def check(self, batch: Batch) -> None:
        """Go through as much of a step as shows whether the settings can work."""
        sample = self.prepare(batch)
        if not isinstance(self.configure_optimizers()[0], GaussNewton):
            return
        residuals = self.residuals(sample, self.tape().field)
        count = sum(
            one.values.numel() for _, one in self._weighted(residuals) if not one.inequality
        )
        step, remedy = "a step of optimizer=gauss_newton would", "or optimizer=soap"
        limit(count, MOST_EQUATIONS, step + " solve {} equations", f"use fewer cells, {remedy}")
        slopes = count * len(self._flat_weights())
        limit(slopes, MOST_SLOPES, step + " hold {} slopes", f"use a smaller network, {remedy}")
        if type(self).losses is not Model.losses and (
            unseen := self.losses(sample).keys() - residuals
        ):
            raise InputError(
                f"optimizer=gauss_newton cannot see {', '.join(unseen)}; use optimizer=soap, or "
                "write it as a wepinns.Term"
            )

    def _weighted(self, residuals: Residuals) -> Weighted:
        return [(self.weights[name], one) for name, term in residuals.items() for one in term]

    def total(self, terms: Terms) -> Tensor:
        weighted = [weight * terms[name] for name, weight in self.weights.items() if weight]
        return sum(weighted[1:], weighted[0])

    def objective(self, terms: Terms) -> Tensor:
        """What the optimiser minimises."""
        return self.total(terms)

    def adapt(self, terms: Terms) -> None:
        """Change the objective, after a first-order step."""

    def log(self, name: str, value: Any, *_: Any, **__: Any) -> None:
        """The latest value goes into each row of the history, under a name that is safe in CSV."""
        self.logged[re.sub(r"^\W|[^\w/.-]", "_", name)] = torch.as_tensor(
            value, dtype=torch.float64
        ).item()

    def configure_optimizers(self) -> list[Optimizer]:
        optimizers = self.budget.optimizer.optimizers(self._trained())
        for optimizer, state in zip(optimizers, self._optimizer_states, strict=False):
            optimizer.load_state_dict(state)
        return optimizers

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if device.type == "cpu":
            return batch  # Lightning's walk through it would cost a tenth of a step.
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def training_step(self, batch: Batch) -> None:
        budget = self.budget
        if batch.step < budget.first_order_steps:
            optimizer, sample = self.trainer.optimizers[0], self.prepare(batch)
            optimizer.param_groups[0]["lr"] = budget.optimizer.rate(batch.step, budget.steps)
            if isinstance(optimizer, GaussNewton):
                self._newton_step(sample, optimizer)
            else:
                self._differentiate(sample, optimizer)
                optimizer.step()
            self.adapt(self.terms)
        elif batch.step < budget.steps - 1:
            if batch.step == budget.first_order_steps:
                self._before_lbfgs = self._flat_weights()
            if not has_stalled(self._lbfgs_losses):
                self._lbfgs_step(self.prepare(batch))
        else:
            self._keep_the_better(self.prepare(batch))
        self.steps_done = batch.step + 1

    def progress(self) -> dict[str, Any]:
        """Tensors and plain data from which `restore` carries on bit for bit."""
        states = self._optimizer_states  # A run that is resumed after its last step has no trainer.
        if self._trainer:
            states = [optimizer.state_dict() for optimizer in self.trainer.optimizers]
        return {
            "step": self.steps_done,
            "state": self.state_dict(),
            "optimizers": states,
            "before_lbfgs": self._before_lbfgs,
            "lbfgs_losses": self._lbfgs_losses,
            "terms": self.terms,
            "logged": self.logged,
        }

    def restore(self, progress: Mapping[str, Any]) -> None:
        self.load_state_dict(progress["state"])
        self.steps_done, self._optimizer_states = progress["step"], progress["optimizers"]
        self._before_lbfgs = progress["before_lbfgs"]
        self._lbfgs_losses = progress["lbfgs_losses"]
        self.terms = dict(progress["terms"])
        self.logged = dict(progress["logged"])

    def _differentiate(self, sample: Any, optimizer: Optimizer) -> Tensor:
        for weights in optimizer.param_groups[0]["params"]:
            weights.grad = None
        terms = self.losses(sample)
        loss = self.objective(terms)
        self.manual_backward(loss)
        self.terms = {name: term.detach() for name, term in terms.items()}
        return loss.detach()

    def _newton_step(self, sample: Any, optimizer: GaussNewton) -> None:
        tape = self.tape()
        residuals = self.residuals(sample, tape.field)
        with torch.no_grad():
            terms = _losses(residuals)
        if optimizer.accepts(self.mean_over_ranks(self.total(terms))):
            equations = linearised(self._weighted(residuals), tape)
            optimizer.solve(equations, partial(self.trainer.strategy.reduce, reduce_op="mean"))
            self.terms = terms

    def _lbfgs_step(self, sample: Any) -> None:
        optimizer, start = self.trainer.optimizers[1], self._flat_weights()
        first: Terms = {}

        def closure() -> float:
            loss = self._differentiate(sample, optimizer)
            first.update(first or self.terms)
            return self.mean_over_ranks(loss)

        self._lbfgs_losses.append(float(optimizer.step(closure)))
        self.terms = first
        if not self._flat_weights().isfinite().all():
            set_weights(self._trained(), start)
            optimizer.state.clear()

    def _keep_the_better(self, fresh: Any) -> None:
        """L-BFGS can fit its one sample and spoil the rest, so a fresh sample judges it."""
        candidates = []
        for weights in (self._before_lbfgs, self._flat_weights()):
            set_weights(self._trained(), weights)
            terms = {name: term.detach() for name, term in self.losses(fresh).items()}
            candidates.append((self.mean_over_ranks(self.total(terms)), weights, terms))
        _, weights, self.terms = min(candidates, key=lambda candidate: candidate[0])
        set_weights(self._trained(), weights)

    def mean_over_ranks(self, value: Tensor) -> float:
        return float(self.trainer.strategy.reduce(value.clone(), reduce_op="mean"))

    def _trained(self) -> list[Tensor]:
        return [weights for weights in self.parameters() if weights.requires_grad]

    def _flat_weights(self) -> Tensor:
        return parameters_to_vector(self._trained()).detach()


def _losses(residuals: Residuals) -> Terms:
    losses = {name: [one.loss() for one in term] for name, term in residuals.items()}
    return {name: sum(parts[1:], parts[0]) for name, parts in losses.items()}
