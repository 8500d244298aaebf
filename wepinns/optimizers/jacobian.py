"""The Jacobian of many residuals: their slopes by the body's outputs, carried on to the weights."""

from collections.abc import Sequence

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor

from wepinns.errors import InputError
from wepinns.losses.functions import Unknowns
from wepinns.losses.residual import Residual
from wepinns.networks.mlp import Pullback
from wepinns.networks.network import Network
from wepinns.optimizers.slopes import (
    Slopes,
    Wanted,
    by_net,
    chained,
    in_cells,
    local_slopes,
    shared_slopes,
)
from wepinns.volumes.boxes import Field

_BLOCK = 16
_CHUNK = 128
"""So many blocks fit the CPU's cache."""


class Tape:
    """`field` is the network's, but autograd stops at the body's outputs, which are noted.

    The weights of any `unknowns` have the last columns.
    """

    def __init__(self, network: Network, unknowns: Unknowns | None = None) -> None:
        self._unknowns = unknowns
        self._body, self._inputs, self._outputs = network.body, list[Tensor](), list[Tensor]()
        self._excess: dict[int, Tensor] = {}
        with torch.no_grad():
            self._function = network.body.function()

    def field(self, network: Network) -> Field:
        """That of the tape's own network, or of one of its members."""
        return network.field(self._noted, self._gate)

    def _noted(self, inputs: Tensor) -> Tensor:
        if inputs.requires_grad:
            raise InputError(
                "Gauss-Newton cannot train a term that differentiates the field by its points; "
                "take differences between nearby points, or use optimizer=soap"
            )
        with torch.no_grad():
            outputs = self._function(inputs).double()
        if torch.is_grad_enabled():
            self._inputs.append(inputs)
            self._outputs.append(outputs.requires_grad_())
        return outputs

    def _gate(self, clamped: Tensor, excess: Tensor) -> None:
        if clamped.requires_grad:
            self._excess[len(self._outputs) - 1] = excess

    def jacobian(
        self, residuals: Sequence[Residual], wanted: Sequence[Wanted], pulls: Sequence[Tensor]
    ) -> list[Float[Tensor, "rows weights"]]:
        """The gradients of each one's `values[wanted]`. `pulls` are the loss's slopes by those."""
        shared = {id(one.sums): one.sums for one in residuals if one.sums}
        by_face = {
            key: in_cells(sums, self._slopes(sums.integrals, is_local=True))
            for key, sums in shared.items()
        }
        found = [
            chained(one, by_face[id(one.sums)], rows) if one.sums else self._slopes(one.values)
            for one, rows in zip(residuals, wanted, strict=True)
        ]
        free = self._free(found, pulls)
        pullback = self._body.pullback(torch.cat(self._inputs, 1))
        weights = sum(part.numel() for part in self._body.parameters() if part.requires_grad)
        jacobians = []
        for (column, point, slopes), rows in zip(found, wanted, strict=True):
            slopes = slopes if free is None else slopes * free.index_select(0, point)[:, None]
            matters = (slopes != 0).any(-1) & rows.T.index_select(0, column)
            if rows.all():  # A column's rows then share the work on its points.
                (pair,) = matters.any(1).nonzero().T
                row, slopes, count = column[pair], slopes[pair], rows.shape[1]
            else:
                pair, kind = matters.nonzero().T
                numbers = (rows.flatten().cumsum(0) - 1).view_as(rows)
                row, slopes = numbers[kind, column[pair]], slopes[pair, kind, None]
                count = int(rows.sum())
            jacobians.append(_by_weights(pullback, (count, weights), row, point[pair], slopes))
        if not self._unknowns:
            return jacobians
        return [
            torch.cat([jacobian, _by_functions(one, rows, self._unknowns).float()], 1)
            for jacobian, one, rows in zip(jacobians, residuals, wanted, strict=True)
        ]

    def _slopes(self, values: Float[Tensor, "k columns"], is_local: bool = False) -> Slopes:
        found = local_slopes(values, self._outputs, is_local)
        found = found or shared_slopes(values, self._outputs)
        return found._replace(slopes=found.slopes.float())

    def _free(
        self, found: Sequence[Slopes], pulls: Sequence[Tensor]
    ) -> Bool[Tensor, "points outputs"] | None:
        """The outputs that may move: all but the clamped ones that the loss pulls further out."""
        if not self._excess:
            return None
        excesses = [torch.zeros_like(outputs) for outputs in self._outputs]
        for number, excess in self._excess.items():
            excesses[number][: len(excess)] = excess
        excess = torch.cat(excesses, 1).T.float()
        total = excess.new_zeros(excess.shape)
        for (column, point, slopes), pull in zip(found, pulls, strict=True):
            total.index_add_(0, point, (slopes * pull.T.float()[column, :, None]).sum(1))
        return total * excess >= 0


def _by_functions(one: Residual, wanted: Wanted, unknowns: Unknowns) -> Tensor:
    """The columns of the unknown functions. The balances' are taken by face too, if they can be.

    An entropy inequality only selects a solution, and says nothing of the equation.
    """
    if one.sums and (one.inequality or not unknowns.probes):
        return one.values.new_zeros(int(wanted.sum()), unknowns.changes.numel())
    if one.sums and (by_site := local_slopes(one.sums.integrals[: len(wanted)], unknowns.probes)):
        cell, point, slopes = in_cells(one.sums, by_site)
        of_net = unknowns.carried(wanted.shape[1], cell, point, slopes[..., 0])
        return torch.einsum("ckn,ncw->kcw", by_net(one)[..., : len(wanted)], of_net)[wanted]
    return _by_columns(one.values[wanted], unknowns.changes)


def _by_columns(values: Float[Tensor, " rows"], weights: Tensor) -> Float[Tensor, "rows weights"]:
    """A backward pass is linear in its seed, so its own backward pass gives a column."""
    seed = torch.zeros_like(values, requires_grad=True)
    (pulled,) = torch.autograd.grad(values, weights, seed, create_graph=True, allow_unused=True)
    if pulled is None:
        return values.new_zeros(len(values), weights.numel()).float()
    units = torch.eye(weights.numel()).to(weights)
    (columns,) = torch.autograd.grad(pulled.flatten(), seed, units, True, is_grads_batched=True)
    return columns.T.float().nan_to_num(0, 0, 0)


def _by_weights(
    pullback: Pullback,
    shape: tuple[int, int],
    rows: Int[Tensor, " n"],
    points: Int[Tensor, " n"],
    slopes: Float[Tensor, "n k outputs"],
) -> Float[Tensor, "k*rows weights"]:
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
    return jacobian.transpose(0, 1).flatten(0, 1)
