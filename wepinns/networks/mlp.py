"""A tanh multilayer perceptron, laid out for speed when it is small."""

from collections.abc import Callable

import torch
from jaxtyping import Float, Int
from torch import Generator, Tensor, nn
from torch.nn.functional import pad

from wepinns.networks.part import Record

Function = Callable[[Float[Tensor, "inputs n"]], Float[Tensor, "outputs n"]]
Pullback = Callable[
    [Int[Tensor, "blocks size"], Float[Tensor, "blocks size k outputs"]],
    Float[Tensor, "blocks k weights"],
]
"""From points' numbers and k cotangents at each, to each block's k gradients by all weights."""


class MLP(nn.Module):
    """`depth` hidden layers of `width` neurons. Points are columns.

    A layer's bias is the last column of its matrix, and the square layers are one stacked tensor,
    so that an optimiser updates them all at once. With `skips`, each pair of square layers adds
    its input to its output, so that smooth parts need not pass the layers that make a shock.
    """

    def __init__(self, inputs: int, outputs: int, depth: int, width: int, skips: bool) -> None:
        super().__init__()
        sizes = {"inputs": inputs, "outputs": outputs, "depth": depth, "width": width}
        self._record = sizes | {"skips": skips}
        self.skips = skips
        self.first = nn.Parameter(torch.zeros(1, width, inputs + 1))
        self.hidden = nn.Parameter(
            torch.zeros(depth - 1, width, width + 1), requires_grad=depth > 1
        )
        self.last = nn.Parameter(torch.zeros(1, outputs, width + 1))

    def record(self) -> Record:
        return self._record

    def function(self) -> Function:
        """The network with its present weights, to be called many times.

        It uses tanh a = 2σ(2a) − 1, with the constants folded into the weights, because PyTorch's
        sigmoid is several times faster than its tanh on a CPU.
        """
        first = 2 * self.first[0]
        first_weight, first_bias = first[:, :-1], first[:, -1:]
        layers = list(zip(*_after_sigmoid(2 * self.hidden), strict=True))
        last_weight, last_bias = _after_sigmoid(self.last[0])

        def evaluate(inputs: Tensor) -> Tensor:
            x = skipped = torch.addmm(first_bias, first_weight, inputs).sigmoid_()
            for number, (weight, bias) in enumerate(layers, 1):
                x = torch.addmm(bias, weight, x).sigmoid_()
                if self._ends_a_skip(number):
                    x = skipped = (x + skipped).sub_(0.5)
            return torch.addmm(last_bias, last_weight, x)

        return evaluate

    @torch.no_grad()
    def pullback(self, inputs: Float[Tensor, "inputs n"]) -> Pullback:
        """Backpropagation at these inputs, but its sum over points stops at blocks of them."""
        layers = [*self.first, *self.hidden, *self.last]
        table = pad(inputs.T, (0, 1), value=1.0).contiguous()  # Rows are far faster to gather.

        @torch.no_grad()
        def gradients(points: Tensor, cotangents: Tensor) -> Tensor:
            given, slopes = self._activations(table.index_select(0, points.flatten()).T, layers)
            kinds = cotangents.shape[2]

            def summed(by_sum: Tensor, factors: Tensor) -> Tensor:
                blocks = by_sum.view(-1, *points.shape).transpose(0, 1)
                return blocks.bmm(factors.T.unflatten(0, points.shape)).view(len(points), kinds, -1)

            by_sum = cotangents.flatten(0, 1).permute(1, 2, 0).contiguous()
            found, by_output = list[Tensor](), dict[int, Tensor]()
            for number in reversed(range(len(layers))):
                found.append(summed(by_sum, given[number]))
                if number:
                    by_output[number] = layers[number][:, :-1].T.expand(kinds, -1, -1).bmm(by_sum)
                    if self._ends_a_skip(number + 1) and number + 2 in by_output:
                        by_output[number] += by_output[number + 2]
                    by_sum = by_output[number] * slopes[number - 1]
            return torch.cat(found[::-1], 2)

        return gradients

    def _activations(self, inputs: Tensor, layers: list[Tensor]) -> tuple[list[Tensor], ...]:
        """What each layer is given, with a last row of ones, and the slope of each tanh."""
        given, slopes = [inputs], []
        for number, layer in enumerate(layers[:-1]):
            given.append(inputs.new_ones(len(layer) + 1, inputs.shape[1]))
            x = torch.mm(2 * layer, given[-2], out=given[-1][:-1]).sigmoid_().mul_(2).sub_(1)
            slopes.append(given[-1][-1:].addcmul(x, x, value=-1))
            if self._ends_a_skip(number):
                x += given[-3][:-1]
        return given, slopes

    def _ends_a_skip(self, layer: int) -> bool:
        return self.skips and layer > 0 and layer % 2 == 0


def _after_sigmoid(layers: Tensor) -> tuple[Tensor, Tensor]:
    weight, bias = layers.split([layers.shape[-1] - 1, 1], -1)
    return 2 * weight, bias - weight.sum(-1, keepdim=True)


@torch.no_grad()
def pytorch_default(mlp: MLP, generator: Generator) -> None:
    """As `nn.Linear` starts: weights and biases uniform within ±1/√inputs."""
    for layers in (mlp.first, mlp.hidden, mlp.last):
        bound = (layers.shape[-1] - 1) ** -0.5
        layers.uniform_(-bound, bound, generator=generator)


@torch.no_grad()
def steep(mlp: MLP, generator: Generator) -> None:
    """Xavier's normal weights, with steep first neurons all over the domain and a flat output."""
    for layers, gain in ((mlp.first, 4.0), (mlp.hidden, 1.3), (mlp.last, 0.1)):
        deviation = gain * (2 / (layers.shape[-2] + layers.shape[-1] - 1)) ** 0.5
        layers[..., :-1].normal_(0, deviation, generator=generator)
    mlp.first[..., -1].uniform_(-2, 2, generator=generator)
