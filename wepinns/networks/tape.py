"""The Jacobian of many local residuals by a network's weights, from a few backward passes."""

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import pad

from wepinns.networks.mlp import Pullback
from wepinns.networks.network import Network
from wepinns.volumes.boxes import Field

_BLOCK = 16
_CHUNK = 128
"""So many blocks fit the CPU's cache."""


class Tape:
    """`field` is the network's, but autograd stops at the perceptron's outputs, which are noted.

    A residual is local if each point at which `field` was evaluated matters to at most one cell of
    each parity. One backward pass from all cells of a parity then gives, at every point, the
    derivative of just one cell's residual. The perceptron carries those on to its weights.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._inputs, self._outputs = network, list[Tensor](), list[Tensor]()
        self._excess: list[Tensor] = []
        with torch.no_grad():
            self._perceptron = network.mlp.function()

    def field(self, network: Network) -> Field:
        """That of the tape's own network, or of one of its members."""
        return network.field(self._noted, self._gate)

    def _noted(self, inputs: Tensor) -> Tensor:
        self._inputs.append(inputs)
        self._outputs.append(self._perceptron(inputs).double().requires_grad_())
        return self._outputs[-1]

    def _gate(self, clamped: Tensor, excess: Tensor) -> None:
        self._excess.append(excess)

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
        if self._excess and (excess := torch.cat(self._excess, 1).T).any():
            excess = pad(excess, (0, slopes.shape[-1] - excess.shape[-1]))
            slopes = slopes * ((slopes * pull[:, cell, None]).sum((0, 1)) * excess >= 0)
        pullback = self._network.mlp.pullback(torch.cat(self._inputs, 1))
        weights = sum(part.numel() for part in self._network.mlp.parameters())
        slopes, matters = slopes.float(), (slopes != 0).any(-1)

        # The first kinds may be wanted in every cell, and can then share the work on their points.
        full, parts = int(wanted.all(1).cumprod(0).sum()), []
        if full:
            side, point = matters[:full].any(0).nonzero().T
            together = slopes[:full, side, point].transpose(0, 1)
            parts.append(
                _by_weights(pullback, (len(parity), weights), cell[side, point], point, together)
            )
        if full < len(kinds):
            wanted, slopes = wanted[full:], slopes[full:]
            kind, side, point = (wanted[:, cell] & matters[full:]).nonzero().T
            rows = (wanted.flatten().cumsum(0) - 1).view_as(wanted)[kind, cell[side, point]]
            alone = slopes[kind, side, point, None]
            parts.append(_by_weights(pullback, (int(wanted.sum()), weights), rows, point, alone))
        return torch.cat([kind for part in parts for kind in part])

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
            values, self._outputs, seeds.flatten(0, 1), is_grads_batched=True, allow_unused=True
        )
        parts = tuple(
            output.new_zeros(2 * len(seeds), *output.shape) if part is None else part
            for part, output in zip(parts, self._outputs, strict=True)
        )
        slopes = torch.cat(parts, -1).unflatten(0, (-1, 2)).mT.nan_to_num(0, 0, 0)
        mixed = (mix[..., None] * slopes[:-1]).sum(0)
        cell = (slopes[-1] * mixed).sum(-1) / mixed.square().sum(-1)
        return slopes[:-1], cell.nan_to_num(0, 0, 0).round().clamp(0, len(parity) - 1).long()


def _by_weights(
    pullback: Pullback,
    shape: tuple[int, int],
    rows: Int[Tensor, " n"],
    points: Int[Tensor, " n"],
    slopes: Float[Tensor, "n k m"],
) -> Float[Tensor, "k rows weights"]:
    """Rows have unequal numbers of points, so each is cut into blocks that are equal."""
    count, weights = shape
    rows, order = rows.sort(stable=True)
    sizes = torch.bincount(rows, minlength=count)
    blocks = ((sizes + _BLOCK - 1) // _BLOCK).clamp(min=1)
    first, total = blocks.cumsum(0) - blocks, int(blocks.sum())
    places = (first * _BLOCK - sizes.cumsum(0) + sizes)[rows] + torch.arange(len(rows)).to(rows)

    def in_blocks(values: Tensor) -> Tensor:
        padded = values.new_zeros(total * _BLOCK, *values.shape[1:])
        return padded.index_copy_(0, places, values[order]).unflatten(0, (total, _BLOCK))

    owner = torch.repeat_interleave(blocks)
    jacobian = slopes.new_zeros(count, slopes.shape[1], weights)
    chunk = _CHUNK if rows.is_cpu else total
    for owners, *parts in zip(
        *(x.split(chunk) for x in (owner, *map(in_blocks, (points, slopes)))), strict=True
    ):
        jacobian.index_add_(0, owners, pullback(*parts))
    return jacobian.transpose(0, 1)
