"""How a trained model's readings would change with its unknown functions."""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.models.base import Batch
from wepinns.models.wepinn import WEPINN
from wepinns.optimizers.equations import linearised

_MOST_READINGS = 2000


def sensitivity(model: WEPINN, batches: Iterable[Batch]) -> tuple[Tensor, Tensor, Tensor]:
    """The readings' slopes by the coefficients, their misfits, and what the network has taken up.

    All are in units of the noise. The slopes are for a network that follows the balances alone.
    """
    assert model.unknowns
    assert model.misfit
    count, curvature, pull = model.unknowns.changes.numel(), torch.zeros([]), torch.zeros([])
    for batch in batches:
        sample, tape = model.prepare(batch), model.tape()
        sample.stencil.inertia = 0.0  # The slopes are those of the settled flow.
        balances = model.residuals(sample, tape.field)["conservation"]
        if rows := linearised([(1.0, one) for one in balances], tape):
            weighed = rows.jacobian.T / rows.damping
            curvature = curvature + (weighed @ rows.jacobian).double()
            pull = pull + (weighed @ rows.residuals).double()
    own = curvature[:-count, :-count]
    own.diagonal().mul_(1 + 1e-6).add_(1.0)
    moves = -torch.linalg.solve(
        own, torch.cat([curvature[:-count, -count:], pull[:-count, None]], 1)
    )

    every, tape = torch.arange(len(model.misfit.noise)), model.tape()
    chosen = every[:: (len(every) - 1) // _MOST_READINGS + 1]
    with model.unknowns.acting(1.0):
        readings = model.misfit(model.window.problem, tape.field(model.network), chosen)
    rows = linearised([(1.0, readings)], tape)
    assert rows
    by_network, direct = rows.jacobian.double().tensor_split([-count], 1)
    both = by_network @ moves + pad(direct, (0, 1))
    noise = model.misfit.noise[chosen]
    both = both / noise[:, None]
    slopes = both[:, :-1].unflatten(1, model.unknowns.changes.shape)
    return (slopes @ model.unknowns.moves.inverse()).flatten(1), rows.residuals / noise, both[:, -1]
