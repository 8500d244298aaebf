"""A tanh multilayer perceptron, laid out for speed when it is small."""

from collections.abc import Callable

import torch
from jaxtyping import Float
from torch import Generator, Tensor, nn

Function = Callable[[Float[Tensor, "inputs n"]], Float[Tensor, "outputs n"]]


class MLP(nn.Module):
    """`depth` hidden layers of `width` neurons. Points are columns.

    A layer's bias is the last column of its matrix, and the square layers are one stacked tensor,
    so that an optimiser updates them all at once. With `skips`, each pair of square layers adds
    its input to its output, so that smooth parts need not pass the layers that make a shock.
    """

    def __init__(self, inputs: int, outputs: int, depth: int, width: int, skips: bool) -> None:
        super().__init__()
        self.skips = skips
        self.first = nn.Parameter(torch.zeros(1, width, inputs + 1))
        self.hidden = nn.Parameter(
            torch.zeros(depth - 1, width, width + 1), requires_grad=depth > 1
        )
        self.last = nn.Parameter(torch.zeros(1, outputs, width + 1))

    def function(self) -> Function:
        """The network with its present weights, to be called many times.

        It uses tanh a = 2σ(2a) − 1, with the constants folded into the weights, because PyTorch's
        sigmoid is several times faster than its tanh on a CPU.
        """
        first = 2 * self.first[0]
        first_weight, first_bias = first[:, :-1], first[:, -1:]
        layers = list(zip(*_after_sigmoid(2 * self.hidden), strict=True))
        last_weight, last_bias = _after_sigmoid(self.last[0])

        def evaluate(x: Tensor) -> Tensor:
            x = skipped = torch.addmm(first_bias, first_weight, x).sigmoid_()
            for number, (weight, bias) in enumerate(layers, 1):
                x = torch.addmm(bias, weight, x).sigmoid_()
                if self.skips and number % 2 == 0:
                    x = skipped = (x + skipped).sub_(0.5)
            return torch.addmm(last_bias, last_weight, x)

        return evaluate


def _after_sigmoid(layers: Tensor) -> tuple[Tensor, Tensor]:
    weight, bias = layers.split([layers.shape[-1] - 1, 1], -1)
    return 2 * weight, bias - weight.sum(-1, keepdim=True)


@torch.no_grad()
def pytorch_default(mlp: MLP, generator: Generator) -> None:
    """As `nn.Linear` starts: weights and biases uniform within ±1/√inputs."""
    for layers in mlp.parameters():
        bound = (layers.shape[-1] - 1) ** -0.5
        layers.uniform_(-bound, bound, generator=generator)


@torch.no_grad()
def steep(mlp: MLP, generator: Generator) -> None:
    """Xavier's normal weights, with steep first neurons all over the domain and a flat output."""
    for layers, gain in ((mlp.first, 4.0), (mlp.hidden, 1.3), (mlp.last, 0.1)):
        deviation = gain * (2 / (layers.shape[-2] + layers.shape[-1] - 1)) ** 0.5
        layers[..., :-1].normal_(0, deviation, generator=generator)
    mlp.first[..., -1].uniform_(-2, 2, generator=generator)
