"""Published architectures for `network.body`. Each maps (n, inputs) to (n, outputs).

`depth` counts hidden layers. Frequencies are in radians and divided by √inputs, so that a phase
has about that size however many inputs of size 1 there are.
"""

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.settings import Depth, Positive, SmallCount, Width

_LAST_GAIN = 0.1
"""So that training starts from a nearly even state, in the middle of the expected range."""


class Fourier(nn.Module):
    """Random Fourier features before a tanh perceptron (Tancik et al., 2020)."""

    def __init__(
        self,
        inputs: SmallCount,
        outputs: SmallCount,
        depth: Depth,
        width: Width,
        frequency: Positive = 2.0,
        modes: SmallCount | None = None,
    ) -> None:
        super().__init__()
        self.embedding = _FourierFeatures(inputs, width, frequency, modes)
        sizes = [self.embedding.size, *[width] * (depth - 1)]
        self.hidden = nn.ModuleList(_xavier(size, width) for size in sizes)
        self.last = _xavier(width, outputs, _LAST_GAIN)

    def forward(self, x: Float[Tensor, "n inputs"]) -> Float[Tensor, "n outputs"]:
        x = self.embedding(x)
        for layer in self.hidden:
            x = layer(x).tanh()
        return self.last(x)


class Siren(nn.Module):
    """A perceptron of sines (Sitzmann et al., 2020). `frequency` is that of its first layer.

    Later weights start within ±√(6/width), which gives every layer's phases the same spread.
    """

    def __init__(
        self,
        inputs: SmallCount,
        outputs: SmallCount,
        depth: Depth,
        width: Width,
        frequency: Positive = 3.0,
    ) -> None:
        super().__init__()
        self.frequency = frequency
        self.first = _uniform(inputs, width, (3 / inputs) ** 0.5)
        bound = (6 / width) ** 0.5
        self.hidden = nn.ModuleList(_uniform(width, width, bound) for _ in range(depth - 1))
        self.last = _xavier(width, outputs, _LAST_GAIN)

    def forward(self, x: Float[Tensor, "n inputs"]) -> Float[Tensor, "n outputs"]:
        x = (self.frequency * self.first(x)).sin()
        for layer in self.hidden:
            x = layer(x).sin()
        return self.last(x)


class PirateNet(nn.Module):
    """Gated residual blocks that start as the identity (Wang, Li, Chen and Perdikaris, 2024).

    So it starts linear in its Fourier features, and deepens as it trains. A block is three layers
    of the `depth`. Unlike in the paper, a linear layer brings the features to the `width`, which
    may be far less than the number of inputs, and the last layer is not first fitted to the data.
    """

    def __init__(
        self,
        inputs: SmallCount,
        outputs: SmallCount,
        depth: Depth,
        width: Width,
        frequency: Positive = 2.0,
        modes: SmallCount | None = None,
    ) -> None:
        super().__init__()
        self.embedding = _FourierFeatures(inputs, width, frequency, modes)
        self.projection = _xavier(self.embedding.size, width)
        self.gates = nn.ModuleList(_xavier(width, width) for _ in range(2))
        self.blocks = nn.ModuleList(_AdaptiveBlock(width) for _ in range(max(1, depth // 3)))
        self.last = _xavier(width, outputs, _LAST_GAIN)

    def forward(self, x: Float[Tensor, "n inputs"]) -> Float[Tensor, "n outputs"]:
        x = self.projection(self.embedding(x))
        u, v = (gate(x).tanh() for gate in self.gates)
        for block in self.blocks:
            x = block(x, u, v)
        return self.last(x)


class _AdaptiveBlock(nn.Module):
    """αh + (1 − α)x, where two layers that each blend the gates u and v, and a third, give h."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gated = nn.ModuleList(_xavier(width, width) for _ in range(2))
        self.last = _xavier(width, width)
        self.alpha = nn.Parameter(torch.zeros(1))

    def forward(self, x: Tensor, u: Tensor, v: Tensor) -> Tensor:
        h = x
        for layer in self.gated:
            h = v + layer(h).tanh() * (u - v)
        return x + self.alpha * (self.last(h).tanh() - x)


class _FourierFeatures(nn.Module):
    """cos Bx and sin Bx, for a fixed normal matrix B with a row for each mode.

    By default there are at least as many modes as inputs, or B would hide some of those for good.
    """

    matrix: Tensor

    def __init__(self, inputs: int, width: int, frequency: float, modes: int | None) -> None:
        super().__init__()
        modes = modes or max(inputs, width)
        self.size = 2 * modes
        self.register_buffer("matrix", frequency / inputs**0.5 * torch.randn(modes, inputs))

    def forward(self, x: Float[Tensor, "n inputs"]) -> Float[Tensor, "n size"]:
        phases = x @ self.matrix.T
        return torch.cat([phases.cos(), phases.sin()], -1)


def _xavier(inputs: int, outputs: int, gain: float = 1.0) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.xavier_normal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def _uniform(inputs: int, outputs: int, bound: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.uniform_(layer.weight, -bound, bound)
    return layer
