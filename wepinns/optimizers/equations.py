"""A step's residuals as the linear equations that Gauss-Newton solves."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.losses.residual import Residual
from wepinns.optimizers.jacobian import Tape

_TYPICAL = 0.4
"""Residuals below this share of the mean balance count by their squares."""
_BROKEN = 0.1
"""An inequality becomes an equation once it is broken by this share of the mean balance."""

Weighted = Sequence[tuple[float, Residual]]
"""Each residual with its weight in the loss. The first are the cells' balances."""


class Equations(NamedTuple):
    jacobian: Float[Tensor, "rows weights"]
    residuals: Float[Tensor, " rows"]
    damping: Float[Tensor, " rows"]
    """Each residual's own size over its weight, so that least squares lowers the L1 norm."""


def linearised(residuals: Weighted, tape: Tape) -> Equations | None:
    """Every equality, and the inequalities that are broken, if there are any."""
    balances = [one.values.detach() for _, one in residuals if one.sums and not one.inequality]
    balances = balances or [residuals[0][1].values.detach()]
    count, typical = sum(map(torch.numel, balances)), torch.cat(balances, 1).abs().mean()
    kept, wanted, dampings = [], [], []
    for weight, one in residuals:
        values = one.values.detach()
        rows = values > _BROKEN * typical if one.inequality else torch.ones_like(values).bool()
        if not (weight and one.values.requires_grad and rows.any()):
            continue
        size = _TYPICAL * typical + 1e-12 + 0 * values
        if one.sums and not one.inequality:  # A balance that weighs more is met more closely.
            size = _TYPICAL * (values * one.weights).abs().mean() / one.weights + 1e-12 + 0 * values
        size = size if one.threshold is None else torch.hypot(values, size + one.threshold)
        kept.append(one)
        wanted.append(rows)
        dampings.append(size / (one.weights * (weight * count / values.numel())))
    if not kept:
        return None

    own = [number for number, one in enumerate(kept) if not one.means_of]
    pulls = [(kept[n].values.detach() / dampings[n]).where(wanted[n], 0) for n in own]
    found = tape.jacobian([kept[n] for n in own], [wanted[n] for n in own], pulls)
    jacobians = {id(kept[number]): jacobian for number, jacobian in zip(own, found, strict=True)}
    for one in (one for one in kept if one.means_of):
        jacobians[id(one)] = (
            jacobians[id(one.means_of)].unflatten(0, (one.values.numel(), -1)).mean(1)
        )
    rows = torch.cat([rows.flatten() for rows in wanted])
    return Equations(
        torch.cat([jacobians[id(one)] for one in kept]),
        torch.cat([one.values.detach().flatten() for one in kept])[rows].float(),
        torch.cat([damping.flatten() for damping in dampings])[rows].float(),
    )
