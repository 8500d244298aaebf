"""The network of a piece, on its unit square. All pieces share its shape, and none its weights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import torch
from jaxtyping import Float, Int
from torch import Generator, Tensor
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from wepinns.networks.any_module import AnyModule
from wepinns.tracked.profile import NODES, Samples

Points = Float[Tensor, "points 2"]
Weights = Float[Tensor, "pieces n"]
Pullback = Callable[
    [Float[Tensor, "rows pieces m volumes k"], Int[Tensor, "volumes k"]],
    Float[Tensor, "volumes rows pieces n"],
]
"""From the derivatives of some rows by the outputs at some points, to those by the weights."""
Evaluation = Callable[[Weights], tuple[Float[Tensor, "pieces points m"], Pullback]]

_STEP = 1e-4
_FAINTEST = 1e-13
"""A combination of neurons that is weaker than this is mostly rounding."""


@dataclass(frozen=True)
class RandomLayer:
    """A frozen hidden layer of tanh neurons, under a last layer that is trained.

    The neurons are so smooth that they are nearly dependent, so the last layer acts on orthonormal
    combinations of them.
    """

    hidden: Float[Tensor, "3 neurons"]
    """The weights of ξ and τ, and the bias."""
    whitening: Float[Tensor, "neurons+1 features"]
    """The first feature is the constant."""

    @classmethod
    def drawn(cls, neurons: int, slopes: tuple[float, float], generator: Generator) -> Self:
        """Their directions and biases are spread evenly, from a random start."""
        turn, shift = torch.rand(2, generator=generator, dtype=torch.float64)
        counts = torch.arange(neurons, dtype=torch.float64)
        angles = 2 * torch.pi * (turn + counts * (5**0.5 - 1) / 2)
        directions = torch.stack([slopes[0] * angles.cos(), slopes[1] * angles.sin()])
        biases = 2 * (counts + shift) / neurons - 1 - directions.sum(0) / 2
        hidden = torch.cat([directions, biases[None]])
        outputs = _neurons(hidden, torch.cartesian_prod(NODES, NODES))
        means = outputs.mean(0)
        _, sizes, combinations = torch.linalg.svd((outputs - means) / len(NODES), False)
        kept = sizes > _FAINTEST * sizes[0]
        varying = combinations[kept].T / sizes[kept]
        whitening = torch.nn.functional.pad(torch.cat([varying, -means[None] @ varying]), (1, 0))
        whitening[-1, 0] = 1
        return cls(hidden, whitening)

    @property
    def degree(self) -> int:
        """It can follow a polynomial of about this degree in ξ through a window."""
        return max(round(self.whitening.shape[1] ** 0.5) - 1, 2)

    def record(self) -> dict[str, Any]:
        return {"hidden": self.hidden, "whitening": self.whitening}

    def start(self, samples: Samples) -> Weights:
        """The weights with which each piece stays as it starts."""
        return (samples.mT @ self._projection).flatten(1)

    def at(self, points: Points) -> Evaluation:
        """For all pieces at the same points."""
        features = self._features(points)

        def pullback(cotangents: Tensor, where: Tensor) -> Tensor:
            slopes = cotangents.flatten(0, 2).transpose(0, 1) @ features[where]
            return slopes.view(len(where), *cotangents.shape[:2], -1)

        def outputs(weights: Weights) -> tuple[Tensor, Pullback]:
            rows = weights.view(len(weights), -1, features.shape[1]).transpose(0, 1)
            return (rows @ features.T).movedim(0, -1), pullback

        return outputs

    def function(self, weights: Float[Tensor, " n"]) -> Callable[[Points], Tensor]:
        """For one piece at any points."""
        last = self.whitening @ weights.view(-1, self.whitening.shape[1]).T
        return lambda points: torch.addmm(last[-1], _neurons(self.hidden, points), last[:-1])

    def _features(self, points: Points) -> Float[Tensor, "points features"]:
        return torch.addmm(self.whitening[-1], _neurons(self.hidden, points), self.whitening[:-1])

    @cached_property
    def _projection(self) -> Float[Tensor, "nodes features"]:
        features = self._features(torch.cartesian_prod(NODES, NODES))
        return torch.linalg.pinv(features).T.unflatten(0, (len(NODES), -1)).sum(1)


class Deep:
    """Any torch Module, with all of its weights trained.

    A piece is the random `layer`, plus what the Module has learnt since its start. A small Module
    alone could not take on the state in which the last window ended, to the tolerance.
    """

    def __init__(self, layer: RandomLayer, module: AnyModule) -> None:
        self._layer, self._module, self.degree = layer, module.double(), layer.degree
        self._trained = [part for part in module.parameters() if part.requires_grad]
        self._first = parameters_to_vector(self._trained).detach()

    def record(self) -> dict[str, Any]:
        vector_to_parameters(self._first, self._trained)
        own = {"module": self._module.record(), "state": self._module.state_dict()}
        return self._layer.record() | own

    def start(self, samples: Samples) -> Weights:
        return torch.cat([self._first.expand(len(samples), -1), self._layer.start(samples)], 1)

    def at(self, points: Points) -> Evaluation:
        layer, inputs = self._layer.at(points), 2 * points.T - 1
        untrained = self._outputs(self._first, inputs)

        def outputs(weights: Weights) -> tuple[Tensor, Pullback]:
            own, last = weights.tensor_split([len(self._first)], 1)
            values, by_layer = layer(last)

            def pullback(cotangents: Tensor, where: Tensor) -> Tensor:
                slopes = own.new_zeros(len(where), len(cotangents), *own.shape)
                for piece, rows in enumerate(cotangents.permute(1, 3, 4, 0, 2)):
                    if rows.any():
                        vector_to_parameters(own[piece], self._trained)
                        slopes[:, :, piece] = self._module.pullback(inputs)(where, rows)
                return torch.cat([slopes, by_layer(cotangents, where)], -1)

            learnt = torch.stack([self._outputs(row, inputs) for row in own]) - untrained
            return values + learnt, pullback

        return outputs

    def function(self, weights: Float[Tensor, " n"]) -> Callable[[Points], Tensor]:
        own, last = weights.tensor_split([len(self._first)])
        layer, module = self._layer.function(last), self._module.with_weights
        return lambda points: (
            layer(points) + module(own, 2 * points - 1) - module(self._first, 2 * points - 1)
        )

    @torch.no_grad()
    def _outputs(self, weights: Tensor, inputs: Tensor) -> Tensor:
        vector_to_parameters(weights, self._trained)
        return self._module.function()(inputs).T


Body = RandomLayer | Deep


def with_slopes(body: Body, points: Points) -> Evaluation:
    """The outputs, and after them their derivatives by ξ."""
    step = points.new_tensor([_STEP, 0])
    three = [body.at(points + way * step) for way in (0, 1, -1)]

    def outputs(weights: Weights) -> tuple[Tensor, Pullback]:
        (values, by_values), (ahead, by_ahead), (back, by_back) = (at(weights) for at in three)

        def pullback(cotangents: Tensor, where: Tensor) -> Tensor:
            own, of_slopes = cotangents.chunk(2, 2)
            by_slopes = by_ahead(of_slopes, where) - by_back(of_slopes, where)
            return by_values(own, where) + by_slopes / (2 * _STEP)

        return torch.cat([values, (ahead - back) / (2 * _STEP)], -1), pullback

    return outputs


def restored(record: Mapping[str, Any]) -> Body:
    layer = RandomLayer(record["hidden"], record["whitening"])
    if "module" not in record:
        return layer
    module = AnyModule(**record["module"]).double()
    module.load_state_dict(record["state"])
    return Deep(layer, module)


def _neurons(hidden: Tensor, points: Points) -> Tensor:
    """Half of tanh a is σ(2a) − ½, and PyTorch's σ is several times faster."""
    return torch.addmm(hidden[2], points, hidden[:2], beta=2, alpha=2).sigmoid_() - 0.5
