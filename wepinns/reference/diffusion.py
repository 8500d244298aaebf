"""One implicit step of ∂ₜU = ∇·(D∇U) along one axis."""

import numpy as np
import torch
from jaxtyping import Float
from scipy.linalg import solve_banded
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.sides.boundary import Side
from wepinns.reference.grid import Lines, end
from wepinns.reference.sweep import JUST_AFTER

AtFaces = Float[Tensor, "cells+1 lines m"]

_DRIFT = 0.01
"""A step in half of which D changes by more than this share is halved."""
_HALVINGS = 8
_SPEED = 5
"""Diffusion smooths a domain of length L about as soon as a wave at this many D/L crosses it."""


class Diffusion:
    """The exponential of a step is replaced by 1/(1 + z + z²/2).

    That is of second order and positive for every z, so no mode rings however long the step is.
    Its poles are −1 ± i, so it takes one complex tridiagonal solve.
    """

    def __init__(self, lines: Lines) -> None:
        self.lines, self.problem = lines, lines.grid.problem
        self.law, term = self.problem.law, self.problem.terms.diffusion
        assert term is not None
        self.speed = 0.0
        """That of a wave which would need steps as short as the last one did."""
        self._diffusing = [place for place, acts in enumerate(term.acts_on) if acts]
        self._varies = bool(term.uses - set(self.problem.axes))
        self._nearness = lines.centres.new_ones(len(lines.faces), 1, len(term.acts_on))
        """The width over the distance between the values beside each face, or 0 if it is shut."""
        for side in () if lines.periodic else lines.sides:
            self._nearness[end(side)] = 0
            self._nearness[end(side), :, side.condition.held(self.law, lines.axis)] = 2
        self._known: AtFaces | None = None

    def __call__(self, conserved: State, t: float, dt: float, near: State) -> State:
        return self._advanced(conserved, t, dt, _HALVINGS)

    def _advanced(self, conserved: State, t: float, dt: float, halvings: int) -> State:
        start = self._extended(conserved, t + JUST_AFTER * dt)
        if self._known is not None:
            return self._step(start, self._known, t, dt)
        rates = self._rates(start, t + dt / 2)
        if not self._varies:
            self._known = rates
            return self._step(start, rates, t, dt)
        halfway = self._extended(self._step(start, rates, t, dt / 2), t + dt / 2)
        later = self._rates(halfway, t + dt / 2)
        if halvings and (later - rates).abs().sum() > _DRIFT * later.sum():
            conserved = self._advanced(conserved, t, dt / 2, halvings - 1)
            return self._advanced(conserved, t + dt / 2, dt / 2, halvings - 1)
        return self._step(start, later, t, dt)

    def _extended(self, conserved: State, t: float) -> State:
        """U in the cells, with one more value at each end."""
        low, high = (self._on(side, conserved, t) for side in self.lines.sides)
        return torch.cat([low, conserved, high])

    def _on(self, side: Side, conserved: State, t: float) -> State:
        law, inner = self.law, conserved[end(side)]
        if side.condition.wraps:
            return conserved[:1] if side.upper else conserved[-1:]
        if not side.condition.held(law, side.axis):
            return inner
        outer = law.conserved(self.lines.prescribed(side, t, law.primitive(inner)))
        return (inner + outer) / 2 if side.condition.is_closed else outer

    def _rates(self, extended: State, t: float) -> AtFaces:
        """D/Δx², with Simpson's mean of D between two states: it may vanish on most of the way."""
        left, right, lines = extended[:-1], extended[1:], self.lines
        states = self.law.primitive(torch.stack([left, (left + right) / 2, right]))
        x = lines.faces.expand(3, -1, -1, -1)
        first, middle, last = self.problem.diffusivity(x, x.new_full(x.shape[:-1], t), states)
        mean = (first + 4 * middle + last) / 6
        self.speed = _SPEED * float(mean.max()) / (len(lines.centres) * lines.width)
        return mean * self._nearness / lines.width**2

    def _step(self, start: State, rates: AtFaces, t: float, dt: float) -> State:
        """With these rates throughout, and values on the sides that change evenly."""
        conserved, weights = start[1:-1], dt * rates
        below, above = self.lines.areas
        pair, rises = (below * weights[:-1], above * weights[1:]), start.diff(dim=0)
        gain = (1 + 1j) * (pair[1] * rises[1:] - pair[0] * rises[:-1])
        for side, weight in zip(self.lines.sides, pair, strict=True):
            if side.condition.has_data:
                final = self._on(side, conserved, t + (1 - JUST_AFTER) * dt)
                gain[end(side)] += weight[end(side)] * (final - start[end(side)])
        later, which = conserved.clone(), self._diffusing
        lower, upper, right = (part[..., which].numpy().T for part in (*pair, gain))
        x = _solve(lower, upper, right, self.lines.periodic)
        later[..., which] += torch.from_numpy(x.real.T)
        return later


def _solve(below: np.ndarray, above: np.ndarray, gain: np.ndarray, periodic: bool) -> np.ndarray:
    """x from (1 + i)x − Δ(weights·Δx) = gain along the last axis, for all lines in one band.

    Each cell has a weight for the face `below` it and for that `above`. Round a periodic axis,
    Sherman and Morrison's formula adds the face that joins the two ends.
    """
    seam, below, above = below[..., :1], below.copy(), above.copy()
    if periodic:
        below[..., 0] = above[..., -1] = 0
    bands = np.zeros((3, *gain.shape), complex)
    bands[0, ..., 1:], bands[2, ..., :-1] = -above[..., :-1], -below[..., 1:]
    bands[1] = 1 + 1j + below + above

    def solved(right: np.ndarray) -> np.ndarray:
        flat = solve_banded((1, 1), bands.reshape(3, -1), right.ravel(), check_finite=False)
        return np.asarray(flat).reshape(gain.shape)

    x = solved(gain)
    if not periodic:
        return x
    ends = np.zeros_like(gain)
    ends[..., 0], ends[..., -1] = 1, -1
    response = solved(ends)
    gap, give = (seam * (part[..., :1] - part[..., -1:]) for part in (x, response))
    return np.asarray(x - response * gap / (1 + give))
