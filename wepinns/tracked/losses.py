"""The residuals of one window, and their derivatives by the weights and the fronts' paths."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.tracked.bodies import Pullback
from wepinns.tracked.conditions import Conditions
from wepinns.tracked.frame import Frame, Paths
from wepinns.tracked.outputs import Values
from wepinns.tracked.profile import NODES, Profile
from wepinns.tracked.sides import Boundary, Misses
from wepinns.tracked.stencil import Stencil
from wepinns.tracked.system import NUDGE, System, differences, inverse, nudged

_STRIDE = 2
_EDGE = 3.0
"""A front weighs about as much as the cells beside it together. It weighs more in a window too
short for a wave to cross them, or nothing would pass from one piece to the next."""


@dataclass
class Residuals:
    """The last axis runs over the pieces, and a front goes with the piece on its right."""

    cells: Float[Tensor, "cells m pieces"]
    fronts: Float[Tensor, "slabs rows pieces"]
    balances: int
    """So many of those rows are balances. See `Conditions`."""
    sides: dict[int, Float[Tensor, "slabs m 1"]]
    """By the number of their piece: 0 or −1."""
    stress: Float[Tensor, " pieces+2"]
    """The weight of each front's rows, and of each side's, over that of the error they make."""
    slopes: list[Tensor] = field(default_factory=list)
    """The Jacobian of each of those, in their order."""

    def squares(self) -> Float[Tensor, " pieces"]:
        total = self.cells.square().sum((0, 1)) + self.fronts.square().sum((0, 1))
        for piece, rows in self.sides.items():
            total[piece] += rows.square().sum()
        return total

    def losses(self) -> dict[str, float]:
        entropy = float(self.fronts[:, self.balances :].square().sum())
        return {"conservation": max(float(self.squares().sum()) - entropy, 0), "entropy": entropy}

    def errors(self, stencil: Stencil) -> Float[Tensor, " pieces"]:
        """The L1 error that each piece makes in the window, with half of its fronts'."""
        total = torch.einsum("cmp,c->mp", self.cells.abs(), stencil.roots).amax(0)
        lengths = stencil.slab_roots
        fronts = torch.einsum("srp,s->rp", self.fronts[:, :-2].abs(), lengths).amax(0)
        fronts /= self.stress[1:-1]
        total += (fronts + fronts.roll(-1)) / 2
        for piece, rows in self.sides.items():
            total[piece] += (lengths @ rows[..., 0].abs()).max() / self.stress[piece]
        return total.nan_to_num(torch.inf, torch.inf)


class Losses:
    """The paper's flux balance and entropy inequality, for pieces that start as `profile`.

    A cell's residual is ∮(U dx − F dt) − ∬S, with any diffusion in F. Each residual is divided by
    the size of U in its pieces.
    """

    def __init__(
        self,
        system: System,
        profile: Profile,
        sides: Mapping[int, Boundary],
        times: tuple[float, float],
        duration: float,
        paces: Float[Tensor, " pieces"] | None = None,
    ) -> None:
        """The equation and the sides' data are read between the two `times`."""
        self.system, self.profile, self.sides = system, profile, dict(sides)
        self.duration, self.times, self._widths = duration, times, profile.each("width")
        placed = system.at(profile.nodes[:, ::_STRIDE], times[0])
        scales, ends = placed.scales(profile.values[:, ::_STRIDE]), profile.values[:, [0, -1]]
        paces = torch.ones_like(self._widths) if paces is None else paces
        self._relative = inverse(scales) * paces[:, None, None, None]
        placed = system.at(profile.nodes[:, [0, -1]], times[0])
        self._fastest = placed.speeds(ends).abs().amax(2)
        if system.diffuses:
            self._fastest += placed.diffusivity(ends).amax(2) / self._widths[:, None]
        self.conditions = Conditions(placed, profile, scales, self._fastest)
        crossings = self._widths.abs() / (duration * self._fastest.max() + 1e-30)
        narrower = crossings.minimum(crossings.roll(1))
        crossings = torch.cat([crossings[:1], narrower, crossings[-1:]])
        self._stress = (_EDGE * (_EDGE + crossings)).sqrt()
        pace = (paces * paces.roll(1)).sqrt()
        self._front_weights = (duration * self._stress[1:-1] * pace)[:, None, None, None]
        self._misses: tuple[Stencil | None, dict[int, Misses]] = None, {}
        self.miss = torch.zeros(system.count, dtype=torch.float64)
        """By how much the sides are allowed to be missed, while a jump is being grown."""

    def linearised(self) -> Self:
        """For derivatives: each inequality is an equation if the solution rests on it."""
        held = copy(self)
        held.conditions = copy(self.conditions)
        held.conditions.is_linearised = True
        held.sides = {end: replace(side, kept=[]) for end, side in self.sides.items()}
        return held

    def nudged(
        self,
        system: System,
        profile: Profile,
        sides: dict[int, Boundary],
        times: tuple[float, float],
    ) -> Self:
        """With the same weights."""
        other = copy(self)
        other.system, other.profile, other.sides, other.times = system, profile, sides, times
        other.duration, other._widths = times[1] - times[0], profile.each("width")
        other._misses = None, {}
        return other

    def __call__(
        self, stencil: Stencil, values: Values, paths: Paths, pullback: Pullback | None = None
    ) -> Residuals:
        """With their Jacobians, if there is a `pullback` from the `values` to the weights.

        With diffusion, each point's values are followed by their slopes in ξ.
        """
        is_linear, m, n = pullback is not None, self.system.count, self.conditions.balances
        (first, last), slabs = stencil.edges, stencil.slabs[..., None]
        frame = Frame(self.system, self.profile, self.times, stencil, paths)
        absorbs = any(side.absorbs for side in self.sides.values())
        if is_linear or absorbs or self._misses[0] is not stencil:
            self._misses = (
                stencil,
                {end: self._side(end, stencil, frame, values) for end in self.sides},
            )
        cells, *cell_slopes = self._cells(stencil, frame, values, is_linear)

        speeds = torch.einsum("pd,sqd->psq", paths, stencil.rates)[..., None] / self.duration
        traces = nudged(
            torch.cat([values[:, last].roll(1, 0), values[:, first], speeds], -1), is_linear
        )
        jumps = self.conditions(*frame.beside_fronts(traces[..., :-1]), traces[..., -1:])
        jumps = jumps * (self._front_weights * slabs)
        if not self.profile.periodic:
            jumps[:, 0] = 0
        misses = {}
        for end, of in self._misses[1].items():
            near = values[end, stencil.edges[end]]
            if self.sides[end].absorbs:
                rows = of(nudged(near.flatten(), is_linear).unflatten(1, (-1, m)))
            else:
                rows = of(frame.in_x(nudged(near, is_linear), end)) - self.miss
            weights = self._stress[end] * self.duration * slabs
            misses[end] = rows.reshape(-1, *first.shape, m) @ self._relative[end, end].T * weights
        residuals = Residuals(
            cells,
            jumps[0].sum(2).permute(1, 2, 0),
            self.conditions.balances,
            {end: rows[0].sum(1)[..., None] for end, rows in misses.items()},
            self._stress,
        )
        if pullback is None:
            return residuals

        left, right, by_speed = differences(jumps).permute(4, 1, 0, 2, 3).split(n, 2)
        residuals.slopes = [
            pullback(cell_slopes[0], stencil.around),
            cell_slopes[1],
            pullback(left.roll(-1, 1), last).roll(1, 2),
            torch.einsum("rpsq,sqd->srpd", by_speed[:, :, 0] / self.duration, stencil.rates),
            pullback(right, first),
        ]
        for end, rows in misses.items():
            where, by_values = stencil.edges[end], differences(rows).permute(3, 0, 1, 2)
            if self.sides[end].absorbs:  # Each slab's row depends on the values in all of them.
                where = where.flatten().expand(len(where), -1)
                by_values = by_values.sum(3).unflatten(1, (-1, m)).permute(0, 2, 3, 1)
            cotangents = rows.new_zeros(m, len(paths), n, *where.shape)
            cotangents[:, end] = by_values
            residuals.slopes.append(pullback(cotangents, where)[:, :, [end]])
        return residuals

    def _cells(
        self, stencil: Stencil, frame: Frame, values: Values, is_linear: bool
    ) -> list[Tensor]:
        """Their residuals and, if `is_linear`, their derivatives by the values and the paths."""
        system, bottom, n = self.system, len(stencil.start), values.shape[-1]
        known = values.clone()
        known[:, :bottom, : system.count] = stencil.start @ self.profile.values
        may_move = self.conditions.is_linearised or bool(self.conditions.is_tracked.any())
        is_moved = system.varies and may_move and is_linear
        copies = nudged(
            torch.cat([known, frame.x[..., None]], -1) if is_moved else known, is_linear
        )
        copies[1:, :, :bottom] = copies[0, :, :bottom]
        x = copies[..., n] if is_moved else frame.x.expand(copies.shape[:-1])
        state = frame.in_x(copies[..., :n])
        densities, fluxes = (
            part.permute(3, 1, 0, 2)[..., stencil.around]
            for part in system.at(x, frame.t).departures(*state.split(system.count, -1))
        )
        areas = torch.einsum("pd,ckd->pck", frame.paths, stencil.motion)
        areas = areas.addcmul(self._widths[:, None, None], stencil.across)
        crossing = (densities * areas[:, None]).addcmul_(fluxes, self.duration * stencil.along)
        if system.has_source:
            inside = stencil.around[:, -stencil.within.shape[1] :]
            placed = system.at(x[..., inside], frame.t[inside])
            sources = placed.forcing(*state[:, :, inside].split(system.count, -1))
            sources = sources.permute(4, 1, 0, 2, 3) * (self.duration * stencil.within)
            crossing[..., -inside.shape[1] :] = -sources * frame.widths[:, None, inside]
        nearest = torch.bucketize(
            stencil.middles, (NODES[::_STRIDE][1:] + NODES[::_STRIDE][:-1]) / 2
        )
        relative = self._relative[:, nearest].permute(3, 2, 0, 1)[:, :, :, None, :, None]
        cells = _times(relative, crossing[:, :, :1].sum(-1, keepdim=True))[:, :, 0, :, 0]
        if not is_linear:
            return [cells.permute(2, 0, 1)]
        by_values = _times(relative / NUDGE, crossing[:, :, 1:] - crossing[:, :, :1])
        moved = _times(relative, densities[:, :, :1])[:, :, 0]
        by_paths = torch.einsum("mpck,ckd->cmpd", moved, stencil.motion)
        if is_moved:
            shifts = frame.shifts[stencil.around]
            by_paths += torch.einsum("mpck,ckd->cmpd", by_values[:, :, n], shifts)
        if is_moved and system.has_source:
            gained = _times(relative, sources[:, :, :1])[:, :, 0]
            by_paths -= torch.einsum("mpck,ckd->cmpd", gained, frame.growths[inside])
        return [cells.permute(2, 0, 1), by_values[:, :, :n], by_paths]

    def _side(self, end: int, stencil: Stencil, frame: Frame, values: Values) -> Misses:
        side, edge = self.sides[end], stencil.edges[end]
        if self.system.diffuses:
            return side.holds(frame.t[edge], float(self._fastest[end, end]))
        if not side.absorbs:
            return side.misses(values[end, edge], frame.t[edge])
        edge, first = edge.flatten(), self.profile.values[end, end]
        times = frame.t[edge], stencil.points[edge, 1], self.duration
        return side.absorbed(first, values[end, edge], *times)


def _times(columns: Tensor, rows: Tensor) -> Tensor:
    """Small matrices times vectors, each along the first axis. `matmul` is slow for these."""
    total = columns[0] * rows[0]
    for column, row in zip(columns[1:], rows[1:], strict=True):
        total.addcmul_(column, row)
    return total
