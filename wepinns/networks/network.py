"""The trial solution: a state at every point of the unit cube."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Generator, Tensor, nn
from torch.nn.functional import softplus

from wepinns.laws.base import State
from wepinns.networks import mlp
from wepinns.networks.features import Features
from wepinns.problems.scaled import ScaledProblem, constant
from wepinns.volumes.boxes import Field, UnitPoints

_KNEE = 0.1
"""A positive variable is linear in the output above this share of its range, and decays below."""


@dataclass(frozen=True)
class Architecture:
    depth: int
    width: int
    init: Literal["steep", "pytorch"] = "steep"
    ansatz: Literal["direct", "linear"] = "direct"
    """`linear` is the paper's (1 − t/T)U₀ + (t/T)N. With `direct`, U₀ enters on faces alone."""
    jump_features: bool = True
    clamp: bool = False
    """Whether to hold a scalar solution within the range of its data, as the true one is."""


class Network(nn.Module):
    def __init__(self, scaled: ScaledProblem, shape: Architecture, generator: Generator) -> None:
        super().__init__()
        self.scaled, self.shape, law = scaled, shape, scaled.law
        self.features = Features(scaled, shape.jump_features)
        self.mlp = self.perceptron(len(law.variables), generator)
        self._centre = constant((scaled.low + scaled.high)[:, None] / 2)
        self._half = constant(scaled.spread[:, None] / 2)
        self._knee = constant(_KNEE * scaled.spread[:, None])
        self._positive = constant([[name in law.positive] for name in law.variables], torch.bool)

    def perceptron(self, outputs: int, generator: Generator) -> mlp.MLP:
        """A new perceptron of this architecture, on these features."""
        layers = mlp.MLP(self.features.count, outputs, self.shape.depth, self.shape.width)
        {"steep": mlp.steep, "pytorch": mlp.pytorch_default}[self.shape.init](layers, generator)
        return layers

    def field(self) -> Field:
        """The state as a function of points, with the present weights."""
        function, scaled = self.mlp.function(), self.scaled

        def state_at(z: UnitPoints) -> State:
            state = self._state(function(self.features(z.reshape(-1, z.shape[-1]))))
            state = state.view(len(state), *z.shape[:-1]).movedim(0, -1)
            if self.shape.ansatz == "direct":
                return state
            start, end = scaled.law.conserved(scaled.initial(z)), scaled.law.conserved(state)
            return scaled.law.primitive(start.lerp(end, z[..., -1:].clamp(max=1)))

        return state_at

    def _state(self, outputs: Tensor) -> Tensor:
        scales = self.scaled.scales
        state = self._centre.addcmul(self._half, outputs)
        if self.shape.clamp and scales.bounded:
            return state.clamp(scales.low[0], scales.high[0])
        if self.scaled.law.positive:
            return torch.where(self._positive, self._knee * softplus(state / self._knee), state)
        return state
