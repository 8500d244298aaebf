"""Levenberg-Marquardt steps on a window's weights and paths together."""

import math

import torch

from wepinns.tracked.bodies import Body, Evaluation, with_slopes
from wepinns.tracked.losses import Losses, Residuals
from wepinns.tracked.normal import Normal, rows_of
from wepinns.tracked.stencil import Stencil

_STEPS, _STALLS, _TRIES = 15, 2, 8
_FIRST, _LEAST, _FACTOR = 1e-8, 1e-14, 20.0
"""The damping, as a share of the mean curvature in a piece."""
_WORTH = 0.3
"""A change that promises to remove a smaller share of the loss only fits these volumes."""


class Fit:
    """The unknowns of one window. No face crosses a front, so the residuals are smooth in them."""

    def __init__(self, losses: Losses, body: Body, terms: int, tolerance: float) -> None:
        self.losses, self.body, self._tolerance = losses, body, tolerance
        self.ridge = 10 * tolerance
        """An unknown that the losses hardly see, as in a thin piece, had better stay as it is."""
        self.weights = body.start(losses.profile.values)
        self.paths = self.weights.new_zeros(len(self.weights), terms)
        self.paths[:, 0] = losses.duration * losses.profile.each("speed")
        self.is_free = torch.ones_like(torch.cat([self.paths, self.weights], 1))
        self.is_free[~losses.conditions.is_tracked, :terms] = 0
        self.is_free[losses.system.is_dry(losses.profile.values), terms:] = 0
        self.steps, self.is_done, self.has_converged = 0, False, False
        self._damping, self._loss, self._stalls = _FIRST, math.inf, 0

    def residuals(self, stencil: Stencil) -> Residuals:
        return self.losses(stencil, self.outputs(stencil)(self.weights)[0], self.paths)

    def step(self, stencil: Stencil) -> Residuals:
        """The residuals after it."""
        residuals, self.has_converged = self._descend(stencil)
        loss = float(residuals.squares().sum())
        self._loss, self._stalls = loss, self._stalls + (loss > 0.7 * self._loss)
        self.steps += 1
        self.is_done = self.has_converged or self._stalls >= _STALLS or self.steps >= _STEPS
        return residuals

    def outputs(self, stencil: Stencil) -> Evaluation:
        if self.losses.system.diffuses:
            return with_slopes(self.body, stencil.points)
        return self.body.at(stencil.points)

    def _descend(self, stencil: Stencil) -> tuple[Residuals, bool]:
        """And whether that is all. One Jacobian serves for as long as it halves the loss."""
        outputs, terms = self.outputs(stencil), self.paths.shape[1]
        values, pullback = outputs(self.weights)
        residuals = self.losses(stencil, values, self.paths, pullback)
        if not self._tolerance / 1000 < residuals.errors(stencil).max() < math.inf:
            return residuals, True
        equations = Normal(residuals, self.is_free, self.losses.profile.periodic)
        failures, is_first = 0, True
        solve = equations.solver(self._damping, self.ridge)
        while True:
            loss, gradient = float(residuals.squares().sum()), equations.pulled(rows_of(residuals))
            change = solve(gradient)
            if self._damping <= _FIRST and (change * gradient).sum() < _WORTH * loss:
                return residuals, True
            paths = self.paths - change[:, :terms, 0]
            weights = self.weights - change[:, terms:, 0]
            after = self.losses(stencil, outputs(weights)[0], paths)
            if (left := float(after.squares().sum()) / loss) < 1:
                self.paths, self.weights, residuals = paths, weights, after
                if is_first:
                    self._damping, is_first = max(self._damping / _FACTOR, _LEAST), False
                is_enough = bool(after.errors(stencil).max() < self._tolerance / 3)
                if is_enough or left > 0.5:
                    return residuals, is_enough
            elif not is_first or (failures := failures + 1) == _TRIES:
                return residuals, is_first
            else:
                self._damping = max(self._damping, _FIRST) * _FACTOR
                solve = equations.solver(self._damping, self.ridge)
