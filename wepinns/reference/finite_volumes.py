"""Finite volumes on an even grid, for any law in any dimension."""

import math
import time
from collections.abc import Sequence

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import WepinnsError
from wepinns.laws.base import State, components, join
from wepinns.laws.scalar import ScalarLaw
from wepinns.problems.boundary import Kind, Side
from wepinns.problems.problem import Problem
from wepinns.problems.sources import admissible, forced
from wepinns.windows.scales import Scales

_GHOSTS = 2
_MAX_STEPS = 2_000_000
_STRIP = 2**14
"""So many cells are swept at once, which fit the CPU's cache."""


class NoReference(WepinnsError):
    """The finite volumes could not reach the end."""


class FiniteVolumes:
    """Godunov's scheme (`order=1`) or MUSCL-Hancock (`order=2`), one direction at a time.

    The flux is the law's `riemann_flux`: Godunov's for a scalar law, HLLC for Euler, else HLL.
    The grid is widened where the training box is, so that little reflects from an outflow side.
    """

    def __init__(self, problem: Problem, cells: int, order: int = 2) -> None:
        self.problem, self.law, self.order, self.cells = problem, problem.law, order, cells
        self._scales = scales = Scales.of(problem)
        self._width = ((problem.upper - problem.lower) / cells).tolist()
        self._before, ticks = [], []
        for axis, width in enumerate(self._width):
            lower = float(problem.lower[axis])
            before = round((lower - scales.lower[axis]) / width)
            count = max(round(scales.extent[axis] / width), before + cells)
            ticks.append(lower + (torch.arange(count, dtype=torch.float64) - before + 0.5) * width)
            self._before.append(before)
        self._centres = torch.stack(torch.meshgrid(*ticks, indexing="ij"), -1)
        self._positive = [self.law.variables.index(name) for name in self.law.positive]

    def solve(
        self, times: Sequence[float], seconds: float = math.inf
    ) -> Float[Tensor, "times *cells m"]:
        """The state in the domain's cells at each of the increasing `times`.

        It gives up as soon as it is clear that this would take more than `seconds`.
        """
        began = time.perf_counter()
        conserved, t, frames, steps = self._cell_averages(), self.problem.start, [], 0
        axes = list(range(self.problem.dim))
        for until in times:
            while t < until:
                # A jump's first waves outrun the speeds of its two states, so start gently.
                dt = min(self._stable_step(conserved) * min(1, (steps + 1) / 5), until - t)
                if not dt > 0 or (steps := steps + 1) > _MAX_STEPS:
                    raise NoReference(f"the finite volumes broke down at t = {t:g}")
                spent, done = time.perf_counter() - began, t - self.problem.start
                if (
                    spent > seconds / 50
                    and spent * (times[-1] - self.problem.start) > seconds * done
                ):
                    raise NoReference(f"the finite volumes would take more than {seconds:g} s")
                conserved = self._forced(conserved, t, dt / 2)
                for axis in axes:
                    conserved = admissible(self.law, self._sweep(conserved, axis, t, dt))
                conserved = self._forced(conserved, t + dt / 2, dt / 2)
                axes.reverse()  # Alternating the directions keeps the second order.
                t = until if dt == until - t else t + dt
            inner = tuple(slice(before, before + self.cells) for before in self._before)
            frames.append(self.law.primitive(conserved[inner]))
        if not frames[-1].isfinite().all():
            raise NoReference("the finite volumes broke down in their last step")
        return torch.stack(frames)

    def _cell_averages(self) -> State:
        count = {1: 16, 2: 4, 3: 2}[self.problem.dim]
        ticks = (torch.arange(count, dtype=torch.float64) + 0.5) / count - 0.5
        offsets = torch.cartesian_prod(*(ticks * width for width in self._width))
        parts = (self.law.conserved(self.problem.initial(self._centres + at)) for at in offsets)
        return sum(parts, torch.zeros(())) / len(offsets)

    def _stable_step(self, conserved: State) -> float:
        state, rate = self.law.primitive(conserved), 0.0
        for axis, width in enumerate(self._width):
            speed = self._scales.speed[axis]
            if not self._scales.bounded:
                slow, fast = self.law.wave_speeds(state, axis)
                speed = max(float(torch.maximum(-slow, fast).max()), speed)
            rate = max(speed / width, rate)
        longest = (self.problem.end - self.problem.start) / (self.cells / 4)
        return math.nan if math.isnan(rate) else min(longest, 0.8 / (rate + 1e-300))

    def _forced(self, conserved: State, t: float, dt: float) -> State:
        if not self.problem.has_source:
            return conserved
        return forced(self.problem, self._centres, conserved, t + dt / 2, dt)

    def _sweep(self, conserved: State, axis: int, t: float, dt: float) -> State:
        ratio = dt / self._width[axis]
        state = self.law.primitive(conserved).movedim(axis, 0)
        low, high = self.problem.sides[2 * axis : 2 * axis + 2]
        middle = t + dt / 2
        state = torch.cat(
            [self._ghosts(state, low, middle), state, self._ghosts(state, high, middle)]
        )
        rows = state.reshape(len(state), -1, state.shape[-1])
        strips = rows.split(max(1, _STRIP // len(rows)), 1)
        outflow = torch.cat([self._outflow(strip, axis, ratio) for strip in strips], 1)
        return conserved - ratio * outflow.view(-1, *state.shape[1:]).movedim(0, axis)

    def _outflow(self, state: State, axis: int, ratio: float) -> State:
        state = join(components(state))
        left, right = self._faces(state, axis, ratio) if self.order == 2 else [state[1:-1]] * 2
        return self.law.riemann_flux(right[:-1], left[1:], axis).diff(dim=0)

    def _faces(self, state: State, axis: int, ratio: float) -> tuple[State, State]:
        """The states on each cell's two faces, half a step later."""
        law, centre, change = self.law, state[1:-1], state.diff(dim=0)
        back, ahead = change[:-1], change[1:]
        if isinstance(law, ScalarLaw):
            # Minmod: a steeper limiter can converge to a false shock where f is not convex.
            slope = torch.minimum(back.abs(), ahead.abs()) * (back.sign() + ahead.sign()) / 2
        else:
            slope = 2 * (back * ahead).clamp(min=0) / (back + ahead + 1e-300)  # van Leer
        left, right = centre - slope / 2, centre + slope / 2
        drift = ratio / 2 * (law.flux(left)[..., axis] - law.flux(right)[..., axis])
        left, right = (law.primitive(law.conserved(face) + drift) for face in (left, right))
        floor = centre[..., self._positive] / 4
        safe = (torch.minimum(left, right)[..., self._positive] > floor).all(-1, keepdim=True)
        return torch.where(safe, left, centre), torch.where(safe, right, centre)

    def _ghosts(self, state: State, side: Side, t: float) -> State:
        near = state[-_GHOSTS:] if side.upper else state[:_GHOSTS]
        match side.condition:
            case Kind.PERIODIC:
                return state[:_GHOSTS] if side.upper else state[-_GHOSTS:]
            case Kind.WALL:
                return self.law.mirrored(near.flip(0), side.axis)
            case Kind.OUTFLOW:
                return near[-1 if side.upper else 0].expand_as(near)
        x = self._centres.select(side.axis, -1 if side.upper else 0).clone()
        x[..., side.axis] += side.outward * self._width[side.axis]
        return self.problem.prescribed(side, x, x.new_full(x.shape[:-1], t)).expand_as(near)
