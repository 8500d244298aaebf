"""Finite volumes on an even grid, for any law in any dimension."""

import math
import time
from collections.abc import Iterator, Sequence

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import WepinnsError
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.problems.sources import admissible
from wepinns.reference.bed import SweepOverBed
from wepinns.reference.diffusion import Diffusion
from wepinns.reference.grid import Grid
from wepinns.reference.sweep import Sweep, TooLong
from wepinns.reference.switches import switch_times

_COURANT = 0.8
_MAX_STEPS = 2_000_000

Stage = Sequence[Sweep | Diffusion]
"""One part of the equation along one axis, for each strip of the grid."""


class NoReference(WepinnsError):
    """The finite volumes could not reach the end."""


class FiniteVolumes:
    """Godunov's scheme (`order=1`) or MUSCL-Hancock (`order=2`), one direction at a time.

    The flux is the law's `riemann_flux`: Godunov's for a scalar law, HLLC for Euler, else HLL.
    Half a step of diffusion comes before each step of the flux and the source, and half after.
    """

    def __init__(self, problem: Problem, cells: int, order: int = 2) -> None:
        self.problem, self.law, self.cells = problem, problem.law, cells
        self._grid = Grid(problem, cells)
        self._state = problem.initial(self._grid.centres)
        """That of the last stage, from which a law that must be inverted starts."""
        axes = [self._grid.lines(axis) for axis in range(problem.dim)]
        sweep = SweepOverBed if problem.terms.has_bed else Sweep
        self._sweeps: list[Stage] = [[sweep(lines, order) for lines in axis] for axis in axes]
        self._diffusions: list[Stage] = [
            [Diffusion(lines) for lines in axis] for axis in axes if problem.terms.diffusion
        ]

    @torch.inference_mode()
    def solve(
        self, times: Sequence[float], seconds: float = math.inf
    ) -> Float[Tensor, "times *cells m"]:
        """The state in the domain's cells at each of the increasing `times`.

        It gives up as soon as it is clear that this would take more than `seconds`. The early
        steps may be the shortest, so they are allowed more than their share.
        """
        began, start = time.perf_counter(), self.problem.start
        duration = times[-1] - start
        frames: list[State] = []
        for t, conserved in self.march(times):
            spent = time.perf_counter() - began
            if t > start and spent > seconds * max(1 / 50, math.sqrt((t - start) / duration)):
                raise NoReference(f"the finite volumes would take more than {seconds:g} s")
            while len(frames) < len(times) and t >= times[len(frames)]:
                frames.append(self.law.primitive(conserved[self._grid.inner]))
        if not frames[-1].isfinite().all():
            raise NoReference("the finite volumes broke down in their last step")
        return torch.stack(frames)

    def march(
        self, times: Sequence[float], start: State | None = None
    ) -> Iterator[tuple[float, State]]:
        """The time and U at the start and after each step. A step ends at each of `times`.

        `start` is a state for each cell, in place of the initial data.
        """
        conserved = self._grid.initial() if start is None else self.law.conserved(start)
        t, steps, calm = self.problem.start, 0, 0
        switches = {switch for switch in switch_times(self.problem) if switch < times[-1]}
        yield t, conserved
        for until in sorted({*times, *switches}):
            while t < until:
                # A jump's first waves outrun the speeds of its two states, so start gently.
                dt = min(self._stable_step() * min(1, (calm + 1) / 5), until - t)
                if not t + dt > t or (steps := steps + 1) > _MAX_STEPS:
                    raise NoReference(f"the finite volumes broke down at t = {t:g}")
                try:
                    conserved = self._step(conserved, t, dt)
                except TooLong:
                    continue
                self._sweeps.reverse()  # Alternating the directions keeps the second order.
                t = until if dt == until - t else t + dt
                calm = 0 if t in switches else calm + 1
                yield t, conserved

    def _stable_step(self) -> float:
        """By the waves of the last step that was tried."""
        stages = self._sweeps + self._diffusions
        rates = [part.speed / part.lines.width for stage in stages for part in stage]
        longest = (self.problem.end - self.problem.start) / (self.cells / 4)
        return math.nan if math.isnan(sum(rates)) else _COURANT / max(_COURANT / longest, *rates)

    def _step(self, conserved: State, t: float, dt: float) -> State:
        for stage in self._diffusions:
            conserved = self._apply(stage, conserved, t, dt / 2)
        for stage in self._sweeps:
            conserved = self._apply(stage, conserved, t, dt)
        for stage in reversed(self._diffusions):
            conserved = self._apply(stage, conserved, t + dt / 2, dt / 2)
        return conserved

    def _apply(self, stage: Stage, conserved: State, t: float, dt: float) -> State:
        grid, axis = self._grid, stage[0].lines.axis
        strips = zip(stage, *(grid.strips(v, axis) for v in (conserved, self._state)), strict=True)
        later = grid.joined([part(strip, t, dt, near) for part, strip, near in strips], axis)
        self._state = self.law.primitive_near(later, self._state)
        return admissible(self.law, later, self._state)
