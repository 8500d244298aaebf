"""The slopes of many values by the points that make them, from a few backward passes.

Each node belongs to one face, or to the inside of one cell. So one backward pass from all their
integrals gives, at every node, the derivative of its own face's integral. Those are then summed
into the cells on either side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor

from wepinns.losses.residual import CellSums, Residual

_PASSES = 128
"""So many at once fit the CPU's cache."""

Wanted = Bool[Tensor, "k columns"]


class Slopes(NamedTuple):
    """Pairs of a column of some values and a point, and the derivatives by that point's outputs."""

    column: Int[Tensor, " pairs"]
    point: Int[Tensor, " pairs"]
    slopes: Float[Tensor, "pairs k outputs"]


def in_cells(sums: CellSums, by_site: Slopes) -> Slopes:
    """From the slopes of the integrals to those of the cells' net sums."""
    site, point, slopes = by_site
    cells = sums.neighbours.index_select(1, site)
    side, pair = (cells >= 0).nonzero().T
    signed = slopes.index_select(0, pair) * (1 - 2 * side)[:, None, None]
    return Slopes(cells[side, pair], point[pair], signed)


def local_slopes(
    values: Float[Tensor, "k columns"], leaves: Sequence[Tensor], is_known: bool = False
) -> Slopes | None:
    """One more pass weighs each column by its number, so that a ratio of derivatives names it.

    There are none if a point proves to serve several columns, unless it `is_known` not to.
    """
    kinds, columns = values.shape
    numbers = torch.arange(columns).to(values)
    marks = 2 + numbers.square().sin()  # So that no two columns cancel at a shared point,
    mix = (torch.arange(kinds).to(values) + 2).sqrt()[:, None, None]  # and no two kinds.
    seeds = torch.eye(kinds).to(values)[..., None] * marks
    passes = _backward(values, leaves, torch.cat([seeds, (mix * seeds).sum(0)[None] * numbers]))
    slopes, numbered = passes[:-1], passes[-1]
    mixed = (mix * slopes).sum(0)
    size = mixed.square().sum(0)
    column = ((numbered * mixed).sum(0) / size).nan_to_num(0, 0, 0).round().clamp(0, columns - 1)
    if not is_known:
        rounding = 1e-8 * size + 1e-24 * size.max()
        if (numbered - column * mixed).square().sum(0).gt(rounding).any():
            return None
    (point,) = size.nonzero().T
    column = column[point].long()
    return Slopes(column, point, (slopes.index_select(2, point) / marks[column]).permute(2, 0, 1))


def shared_slopes(values: Float[Tensor, "k columns"], leaves: Sequence[Tensor]) -> Slopes:
    """Each column gets passes of its own."""
    found, kinds = [], torch.eye(len(values)).to(values)
    for columns in torch.arange(values.shape[1], device=values.device).split(_PASSES):
        chosen = torch.nn.functional.one_hot(columns, values.shape[1])
        seeds = (kinds[..., None] * chosen[:, None, None]).flatten(0, 1)
        slopes = _backward(values, leaves, seeds).unflatten(0, (len(columns), -1)).movedim(-1, 1)
        column, point = slopes.flatten(2).any(2).nonzero().T
        found.append((columns[column], point, slopes[column, point].float()))
    return Slopes(*map(torch.cat, zip(*found, strict=True)))


def _backward(
    values: Tensor, leaves: Sequence[Tensor], seeds: Tensor
) -> Float[Tensor, "seeds outputs points"]:
    parts = torch.autograd.grad(
        values, leaves, seeds, True, is_grads_batched=True, allow_unused=True
    )
    parts = tuple(
        leaf.new_zeros(len(seeds), *leaf.shape) if part is None else part
        for part, leaf in zip(parts, leaves, strict=True)
    )
    return torch.cat(parts, -1).nan_to_num_(0, 0, 0)


def by_net(residual: Residual) -> Float[Tensor, "cells k sums"]:
    assert residual.sums
    rows, net = residual.values.sum(1), residual.sums.net
    local = torch.stack([torch.autograd.grad(row, net, retain_graph=True)[0] for row in rows])
    return local.nan_to_num(0, 0, 0).permute(2, 0, 1)


def chained(residual: Residual, of_net: Slopes, wanted: Wanted) -> Slopes:
    """From the slopes of the cells' net sums to those of the values that are made of them."""
    local = by_net(residual)
    if not wanted.all():
        (kept,) = wanted.any(0).index_select(0, of_net.column).nonzero().T
        of_net = Slopes(*(part.index_select(0, kept) for part in of_net))
    return of_net._replace(slopes=local.float().index_select(0, of_net.column) @ of_net.slopes)
