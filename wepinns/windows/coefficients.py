"""What the equation itself does differently from place to place, whatever the state."""

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import OFF_CENTRE, Points
from wepinns.grids import as_table
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.windows.grids import fine_grid
from wepinns.windows.scales import Scales

_MOST = 4
_ALIKE = 0.9999
_TIMES = (OFF_CENTRE, 0.5, 1 - OFF_CENTRE)


def coefficient_table(problem: Problem, scales: Scales) -> Tensor | None:
    """The bed, the flux, the diffusion and the source at one state, each scaled to [0, 1].

    A solution has its steps and kinks where these have theirs. In 1D a source is summed along x,
    since a narrow one leaves a step.
    """
    if problem.is_plain:
        return None
    low, high, lower, extent = (
        torch.tensor(numbers, dtype=torch.float64)
        for numbers in (scales.low, scales.high, scales.lower[:-1], scales.extent[:-1])
    )

    unit = fine_grid(problem.dim)
    x = lower + extent * unit
    state = low.lerp(high, 1 - OFF_CENTRE).expand(*x.shape[:-1], -1)
    times = (problem.start + share * scales.extent[-1] for share in _TIMES)
    columns = torch.stack([_columns(problem, x, t, state) for t in times]).mean(0)
    size = columns.flatten(0, -2).abs().amax(0)
    for axis in (axis for axis, wraps in enumerate(problem.periodic) if wraps):
        gain = columns.narrow(axis, -1, 1) - columns.narrow(axis, 0, 1)
        columns = columns - gain * unit[..., axis, None]
    distinct = _distinct(columns.nan_to_num(0, 0, 0), size)
    return as_table(distinct) if distinct.shape[-1] else None


def _columns(problem: Problem, x: Points, t: float, state: State) -> Float[Tensor, "... k"]:
    times = x.new_full(x.shape[:-1], t)
    source = problem.source(x, times, state, bed=False)
    columns = [
        problem.law_at(x, times).flux(state).flatten(-2),
        source.cumsum(0) if problem.dim == 1 else source,
        problem.diffusivity(x, times, state),
    ]
    return torch.cat(
        [problem.terms.ground.height(x)[..., None], *columns] if problem.terms.ground else columns,
        -1,
    )


def _distinct(columns: Float[Tensor, "... k"], size: Tensor) -> Tensor:
    rows = columns.flatten(0, -2)
    low, spread = rows.amin(0), rows.amax(0) - rows.amin(0)
    alike, kept = rows.T.corrcoef().abs() > _ALIKE, list[int]()
    for number in (spread > 1e-9 * size).nonzero()[:, 0].tolist():
        if len(kept) < _MOST and not alike[number, kept].any():
            kept.append(number)
    return ((columns - low) / spread)[..., kept]
