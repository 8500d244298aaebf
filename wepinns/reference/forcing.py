"""A problem's source, as the cells of a grid feel it."""

from functools import partial

import torch
from jaxtyping import Bool
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.laws.limits import inner_state
from wepinns.problems.sources import integrated
from wepinns.reference.grid import Lines
from wepinns.reference.switches import probe_times

_SAMPLES = {1: 64, 2: 8, 3: 4}
"""Along each axis of a cell in which the source is rough."""
_ROUGH = 1e-3
"""Of the source's peak: how far its value at a cell's centre may be from its average."""


class Forcing:
    """The share of the source that goes with one axis. The bed's push is not in it."""

    def __init__(self, lines: Lines) -> None:
        self._problem = problem = lines.grid.problem
        self._offsets = lines.grid.offsets(_SAMPLES[problem.dim])
        self._share = lines.centres.new_full([len(problem.law.variables)], 1 / problem.dim)
        if problem.terms.ground:  # Friction must meet the push that it balances in the same sweep.
            self._share[1:] = torch.eye(problem.dim)[lines.axis]
        rough = self._rough(lines.centres)
        self._any_rough = bool(rough.any())
        self._cells = torch.cat([lines.centres, rough[..., None]], -1)
        """Each centre, and whether the source is averaged there."""

    def __call__(self, conserved: State, gain: State, t: float, dt: float) -> State:
        """U a time dt later, if it gets `gain` from the flux meanwhile."""
        if not self._problem.terms.has_forcing:
            return conserved + gain
        change = partial(self._change, t + dt / 2, dt * self._share)
        return integrated(self._problem.law, change, self._cells, conserved, gain)

    def _change(self, t: float, dt: Tensor, cells: Tensor, conserved: State) -> State:
        x, state = cells[..., :-1], self._problem.law.primitive(conserved)
        source = self._source(x, t, state)
        if self._any_rough and (rough := cells[..., -1] > 0).any():
            source = source.index_put((rough,), self._within(x[rough], t, state[rough]).mean(-2))
        return dt * source

    def _source(self, x: Points, t: float, state: State) -> State:
        return self._problem.source(
            x, x.new_full(x.shape[:-1], t), state, bed=False, geometry=False
        )

    def _within(self, centres: Points, t: float, state: State) -> State:
        x = centres[..., None, :] + self._offsets
        return self._source(x, t, state[..., None, :].expand(*x.shape[:-1], -1))

    def _rough(self, x: Points) -> Bool[Tensor, "..."]:
        """The cells where the source is too narrow, or jumps.

        The corners count towards the peak. So a pole on a side, as of a radial flow, leaves no cell
        rough: its average for a constant state would be far worse than its value at the centre.
        """
        problem, rough = self._problem, torch.zeros_like(x[..., 0], dtype=torch.bool)
        if not problem.terms.has_forcing:
            return rough
        usual = x.new_tensor(inner_state(problem.data_states))
        for t in probe_times(problem) if problem.terms.source_varies else [problem.start]:
            corners = self._source(problem.inset, t, usual.expand(2, -1)).abs().amax(0)
            for state in (problem.initial(x), usual.expand(*x.shape[:-1], -1)):
                within = self._within(x, t, state)
                peak = within.abs().flatten(0, -2).amax(0).maximum(corners)
                error = (within.mean(-2) - self._source(x, t, state)).abs()
                rough |= (error > _ROUGH * peak).any(-1)
        return rough
