"""Finite volumes on triangles, for a flow round bodies that changes in time."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from jaxtyping import Float
from torch.nn.functional import pad

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.problem import Problem
from wepinns.problems.sources import admissible, integrated
from wepinns.reference.faces import Faces
from wepinns.reference.finite_volumes import NoReference
from wepinns.reference.mesh import Mesh, taken
from wepinns.reference.reconstruction import InCells, OnSides, Reconstruction
from wepinns.reference.sweep import JUST_AFTER
from wepinns.reference.switches import switch_times

_COURANT = 0.9


class TriangleVolumes:
    """HLL's scheme (`order=1`) or MUSCL-Hancock (`order=2`), with the states at the centroids."""

    def __init__(self, problem: Problem, cells: int, order: int = 2) -> None:
        if problem.terms.diffusion or problem.terms.has_bed:
            term = "diffusion" if problem.terms.diffusion else "bed"
            raise NoReference(f"the finite volumes round bodies take no {term}")
        self.problem, self.law, self.order = problem, problem.law, order
        self.mesh = mesh = Mesh(problem, cells)
        self.reconstruction = Reconstruction(mesh)
        self._outward = pad(mesh.outward, (0, 0, 0, 0, 0, 1)).movedim(0, -1)

    def solve(self, times: Sequence[float], most_steps: float = math.inf) -> np.ndarray:
        """The `table` at each of the increasing `times`.

        It gives up as soon as it is clear that this would take more than `most_steps`.
        """
        problem, mesh = self.problem, self.mesh
        within = problem.initial((mesh.corners + mesh.centres) / 2)
        conserved = self.law.conserved(within).mean(0).T.contiguous()
        state = self._primitive(conserved, within[0].T)
        t, span, steps, calm, frames = problem.start, problem.end - problem.start, 0, 0, []
        switches = {switch for switch in switch_times(problem) if switch < times[-1]}
        for until in sorted({*times, *switches}):
            while t < until:
                faces = Faces(mesh, state, t + JUST_AFTER * span / mesh.cells)
                rate = float(faces.rates.max().clamp(min=mesh.cells / span))
                # A jump's first waves outrun the speeds of its two states, so start gently.
                dt = min(_COURANT / rate * min(1, (calm + 1) / 5), until - t)
                if (steps := steps + 1) > most_steps * max(0.1, 2 * (t - problem.start) / span):
                    raise NoReference(f"the finite volumes would take over {most_steps:.0f} steps")
                conserved, state = self._step(faces, conserved, state, t, dt)
                if not (t + dt > t and conserved.sum().isfinite()):
                    raise NoReference(f"the finite volumes broke down at t = {t:g}")
                t = until if dt == until - t else t + dt
                calm = 0 if t in switches else calm + 1
            frames += [state] * times.count(until)
        return self.table(frames)

    def table(self, frames: list[InCells]) -> Float[np.ndarray, "cells 3 2+frames*m"]:
        """For each corner of each cell: its place, and then its state in each frame."""
        corners = [self.reconstruction.at_corners(state, self._rises(state)) for state in frames]
        return torch.cat([self.mesh.corners.movedim(-1, 0), *corners]).permute(2, 1, 0).numpy()

    def gain(self, faces: Faces, on_sides: OnSides) -> InCells:
        flat = on_sides.flatten(1)
        return faces.gain(taken(flat, self.mesh.left), taken(flat, self.mesh.right))

    def _rises(self, state: InCells) -> OnSides:
        return self.reconstruction(state, None if self.order == 2 else torch.zeros(()))[0]

    def _step(
        self, faces: Faces, conserved: InCells, state: InCells, t: float, dt: float
    ) -> tuple[InCells, InCells]:
        on_sides = self._rises(state).add_(state[:, None])
        if self.order == 2:
            on_sides = self._half_step(conserved, state, on_sides, t, dt / 2)
        faces.set_time(t + dt / 2)
        later = self._forced(conserved, self.gain(faces, on_sides).mul_(dt), t, dt)
        state = self._primitive(later, state)
        mended = admissible(self.law, unmended := later.T, state.T)
        return mended.T, state if mended is unmended else self._primitive(mended.T, state)

    def _half_step(
        self, conserved: InCells, state: InCells, on_sides: OnSides, t: float, dt: float
    ) -> OnSides:
        """Hancock's predictor. A cell in which a positive variable would near zero goes without."""
        law = self.problem.law_at(self.mesh.middles, t)
        a, b, c = law.normal_flux(on_sides.movedim(0, -1), self._outward).movedim(-1, 1)
        halfway = self._forced(conserved, (a + b).add_(c).mul_(-dt), t, dt)
        on_sides = on_sides.add_((self._primitive(halfway, state) - state)[:, None])
        for index in map(self.law.variables.index, self.law.positive):
            unsafe = ~(on_sides[index].amin(0) >= state[index] / 4)
            if unsafe.any():
                on_sides[..., unsafe] = state[:, None, unsafe]
        return on_sides

    def _primitive(self, conserved: InCells, near: InCells) -> InCells:
        return self.law.primitive_near(conserved.T, near.T).T.contiguous()

    def _forced(self, conserved: InCells, gain: InCells, t: float, dt: float) -> InCells:
        """U a time dt later, if it gets `gain` from the flux meanwhile."""
        if not self.problem.terms.has_forcing:
            return conserved + gain
        change = partial(self._change, t + dt / 2, dt)
        return integrated(self.law, change, self.mesh.centres, conserved.T, gain.T).T

    def _change(self, t: float, dt: float, x: Points, conserved: State) -> State:
        times = x.new_full(x.shape[:-1], t)
        return dt * self.problem.source(x, times, self.law.primitive(conserved))
