"""The Jacobian of many local residuals by a network's weights, from a few backward passes."""

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import embedding_bag

from wepinns.networks.network import Network

_BLOCK = 16


class Tape:
    """`field` is the network's, but autograd stops at the perceptron's outputs, which are noted.

    A residual is local if each point at which `field` was evaluated matters to at most one cell of
    each parity. One backward pass from all cells of a parity then gives, at every point, the
    derivative of just one cell's residual. The perceptron carries those on to its weights.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._inputs, self._outputs = network, list[Tensor](), list[Tensor]()
        with torch.no_grad():
            self._perceptron = network.mlp.function()
        self.field = network.field(self._noted)

    def _noted(self, inputs: Tensor) -> Tensor:
        self._inputs.append(inputs)
        self._outputs.append(self._perceptron(inputs).double().requires_grad_())
        return self._outputs[-1]

    def jacobian(
        self,
        values: Float[Tensor, "k cells"],
        parity: Int[Tensor, " cells"],
        wanted: Bool[Tensor, "k cells"],
        pull: Float[Tensor, "k cells"],
    ) -> Float[Tensor, "wanted weights"]:
        """The gradients of `values[wanted]`. `pull` is the loss's gradient by `values`."""
        kinds = wanted.any(1).nonzero()[:, 0]
        slopes, cell = self._by_outputs(values, parity, kinds)
        wanted, pull = wanted[kinds], pull[kinds]
        excess = self._network.excess(torch.cat(self._outputs, 1)).T
        if excess.any():
            slopes = slopes * ((slopes * pull[:, cell, None]).sum((0, 1)) * excess >= 0)
        kind, side, point = (wanted[:, cell] & (slopes != 0).any(-1)).nonzero().T
        rows = (wanted.flatten().cumsum(0) - 1).view_as(wanted)[kind, cell[side, point]]
        return self._by_weights(rows, point, slopes[kind, side, point].float(), int(wanted.sum()))

    def _by_outputs(
        self, values: Tensor, parity: Tensor, kinds: Tensor
    ) -> tuple[Float[Tensor, "kinds 2 points m"], Int[Tensor, "2 points"]]:
        """At each point and for each parity, the derivatives of a cell's values, and that cell.

        One more pass weighs each cell by its number, so that a ratio of derivatives names it.
        """
        numbers = torch.arange(len(parity), device=values.device)
        seeds = torch.eye(len(values)).to(values)[kinds, :, None].expand(-1, -1, len(parity))
        mix = (kinds + 2).to(values).sqrt()[:, None, None]  # No two kinds cancel in this sum.
        seeds = torch.cat([seeds, (mix * seeds).sum(0, keepdim=True) * numbers])
        seeds = seeds[:, None] * torch.stack([1 - parity, parity])[:, None]
        parts = torch.autograd.grad(
            values, self._outputs, seeds.flatten(0, 1), is_grads_batched=True
        )
        slopes = torch.cat(parts, -1).unflatten(0, (-1, 2)).mT.nan_to_num(0, 0, 0)
        mixed = (mix[..., None] * slopes[:-1]).sum(0)
        cell = (slopes[-1] * mixed).sum(-1) / mixed.square().sum(-1)
        return slopes[:-1], cell.nan_to_num(0, 0, 0).round().clamp(0, len(parity) - 1).long()

    def _by_weights(self, rows: Tensor, points: Tensor, slopes: Tensor, count: int) -> Tensor:
        """Rows have unequal numbers of points, so each is cut into blocks that are equal."""
        rows, order = rows.sort(stable=True)
        sizes = torch.bincount(rows, minlength=count)
        blocks = (sizes + _BLOCK - 1) // _BLOCK
        first, total = blocks.cumsum(0) - blocks, int(blocks.sum())
        places = (first * _BLOCK - sizes.cumsum(0) + sizes)[rows] + torch.arange(len(rows)).to(rows)
        points = points.new_zeros(total * _BLOCK).index_copy(0, places, points[order])
        slopes = slopes.new_zeros(len(points), slopes.shape[1]).index_copy(0, places, slopes[order])
        layers = self._network.mlp.gradients(
            torch.cat(self._inputs, 1),
            points.view(total, _BLOCK),
            slopes.view(total, _BLOCK, slopes.shape[1]),
        )
        in_order = torch.arange(total, device=rows.device)
        return torch.cat([embedding_bag(in_order, layer, first, mode="sum") for layer in layers], 1)
