"""The Jacobian of many residuals by a network's weights, from a few backward passes.

Each node belongs to one face, or to the inside of one cell. So one backward pass from all their
integrals gives, at every node, the derivative of its own face's integral by the body's outputs.
Those are summed into the cells on either side, and the body carries them on to its weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor

from wepinns.errors import InputError
from wepinns.losses.residual import CellSums, Residual
from wepinns.networks.mlp import Pullback
from wepinns.networks.network import Network
from wepinns.volumes.boxes import Field

_BLOCK = 16
_CHUNK = 128
"""So many blocks, or backward passes, fit the CPU's cache."""

Wanted = Bool[Tensor, "k columns"]


class _Slopes(NamedTuple):
    """Pairs of a column of some values and a point, and the derivatives by that point's outputs."""

    column: Int[Tensor, " pairs"]
    point: Int[Tensor, " pairs"]
    slopes: Float[Tensor, "pairs k outputs"]


class Tape:
    """`field` is the network's, but autograd stops at the body's outputs, which are noted.

    `others` are a few more weights, which may act anywhere. Their columns come last.
    """

    def __init__(self, network: Network, others: Tensor | None = None) -> None:
        self._others = others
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
        by_face = {key: self._in_cells(sums) for key, sums in shared.items()}
        found = [
            _chained(one, by_face[id(one.sums)], rows) if one.sums else self._slopes(one.values)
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
        if self._others is None:
            return jacobians
        values = [one.values[rows] for one, rows in zip(residuals, wanted, strict=True)]
        more = _by_columns(torch.cat(values), self._others).split(list(map(len, values)))
        return [torch.cat(pair, 1) for pair in zip(jacobians, more, strict=True)]

    def _in_cells(self, sums: CellSums) -> _Slopes:
        """Those of the cells' net sums."""
        site, point, slopes = self._slopes(sums.integrals, is_local=True)
        cells = sums.neighbours.index_select(1, site)
        side, pair = (cells >= 0).nonzero().T
        signed = slopes.index_select(0, pair) * (1 - 2 * side)[:, None, None]
        return _Slopes(cells[side, pair], point[pair], signed)

    def _slopes(self, values: Float[Tensor, "k columns"], is_local: bool = False) -> _Slopes:
        """One more pass weighs each column by its number, so that a ratio of derivatives names it.

        If the values are not known to be local, and a point proves to serve several columns, each
        column gets passes of its own.
        """
        kinds, columns = values.shape
        numbers = torch.arange(columns).to(values)
        marks = 2 + numbers.square().sin()  # So that no two columns cancel at a shared point,
        mix = (torch.arange(kinds).to(values) + 2).sqrt()[:, None, None]  # and no two kinds.
        seeds = torch.eye(kinds).to(values)[..., None] * marks
        passes = self._backward(values, torch.cat([seeds, (mix * seeds).sum(0)[None] * numbers]))
        slopes, numbered = passes[:-1], passes[-1]
        mixed = (mix * slopes).sum(0)
        size = mixed.square().sum(0)
        column = (
            ((numbered * mixed).sum(0) / size).nan_to_num(0, 0, 0).round().clamp(0, columns - 1)
        )
        if not (is_local or (numbered - column * mixed).square().sum(0).le(1e-8 * size).all()):
            return self._shared_slopes(values)
        (point,) = size.nonzero().T
        column = column[point].long()
        slopes = slopes.index_select(2, point) / marks[column]
        return _Slopes(column, point, slopes.permute(2, 0, 1).float())

    def _shared_slopes(self, values: Float[Tensor, "k columns"]) -> _Slopes:
        found, kinds = [], torch.eye(len(values)).to(values)
        for columns in torch.arange(values.shape[1], device=values.device).split(_CHUNK):
            chosen = torch.nn.functional.one_hot(columns, values.shape[1])
            seeds = (kinds[..., None] * chosen[:, None, None]).flatten(0, 1)
            slopes = self._backward(values, seeds).unflatten(0, (len(columns), -1)).movedim(-1, 1)
            column, point = slopes.flatten(2).any(2).nonzero().T
            found.append((columns[column], point, slopes[column, point].float()))
        return _Slopes(*map(torch.cat, zip(*found, strict=True)))

    def _backward(self, values: Tensor, seeds: Tensor) -> Float[Tensor, "seeds outputs points"]:
        parts = torch.autograd.grad(
            values, self._outputs, seeds, True, is_grads_batched=True, allow_unused=True
        )
        parts = tuple(
            output.new_zeros(len(seeds), *output.shape) if part is None else part
            for part, output in zip(parts, self._outputs, strict=True)
        )
        return torch.cat(parts, -1).nan_to_num_(0, 0, 0)

    def _free(
        self, found: Sequence[_Slopes], pulls: Sequence[Tensor]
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


def _by_columns(values: Float[Tensor, " rows"], weights: Tensor) -> Float[Tensor, "rows weights"]:
    """A backward pass is linear in its seed, so its own backward pass gives a column."""
    seed = torch.zeros_like(values, requires_grad=True)
    (pulled,) = torch.autograd.grad(values, weights, seed, create_graph=True, allow_unused=True)
    if pulled is None:
        return values.new_zeros(len(values), weights.numel()).float()
    units = torch.eye(weights.numel()).to(weights)
    (columns,) = torch.autograd.grad(pulled.flatten(), seed, units, is_grads_batched=True)
    return columns.T.float().nan_to_num(0, 0, 0)


def _chained(residual: Residual, of_net: _Slopes, wanted: Wanted) -> _Slopes:
    """From the slopes of the cells' net sums to those of the values that are made of them."""
    assert residual.sums
    rows, net = residual.values.sum(1), residual.sums.net
    local = torch.stack([torch.autograd.grad(row, net, retain_graph=True)[0] for row in rows])
    local = local.nan_to_num(0, 0, 0).permute(2, 0, 1)
    if not wanted.all():
        (kept,) = wanted.any(0).index_select(0, of_net.column).nonzero().T
        of_net = _Slopes(*(part.index_select(0, kept) for part in of_net))
    return of_net._replace(slopes=local.float().index_select(0, of_net.column) @ of_net.slopes)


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
