"""Shallow water over a bed, wet or dry, by hydrostatic reconstruction.

The method is that of Audusse, Bouchut, Bristeau, Klein and Perthame (2004).
"""

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import State
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems.sides.boundary import Side
from wepinns.reference.grid import Lines, end
from wepinns.reference.sweep import Pair, Sweep, minmod
from wepinns.reference.waves import Waves

_FILM = 1e-6
"""Of the greatest depth. Thinner water is slowed, since its velocity is a ratio of two errors."""


class SweepOverBed(Sweep):
    """The surface has a slope of its own, and the bed is what lies a depth below it.

    So the bed's push cancels the pressure exactly wherever the surface is level.
    """

    def __init__(self, lines: Lines, order: int) -> None:
        super().__init__(lines, order)
        assert isinstance(self.law, ShallowWater)
        assert self.problem.terms.ground
        self._height = self.problem.terms.ground.height
        self._weight = self.law.g * torch.eye(self.law.dim + 1, dtype=torch.float64)[1 + self.axis]
        self._bed = bed = self._cell_heights()
        self._on_sides = self._height(lines.faces[[0, -1]])[..., None]
        lap = lines.centres[:1].clone()
        lap[..., self.axis] += len(bed) * lines.width
        self._rise = (self._height(lap) - self._height(lines.centres[:1]))[..., None]
        """Of the bed, once round a periodic axis."""
        low, high = map(self._bed_beyond, lines.sides)
        self._steps = torch.cat([low, bed, high]).diff(dim=0)

    def __call__(self, conserved: State, t: float, dt: float, near: State) -> State:
        later = super().__call__(conserved, t, dt, near)
        h = later[..., :1]
        share = (h / (_FILM * h.max() + 1e-300)).clamp(0, 1)
        return torch.cat([h, share * later[..., 1:]], -1)

    def _inflow(self, waves: Waves, conserved: State, states: State, t: float, dt: float) -> State:
        left = right = centre = states[1:-1]
        tilt = torch.zeros_like(self._bed)
        if self.order == 2:
            differences = self._differences(states)
            slope = self._limited(differences)
            tilt = self._surface_slope(differences[..., :1], centre[..., :1]) - slope[..., :1]
            push = -self._weight * centre[..., :1] * tilt
            faces = centre - slope / 2, centre + slope / 2
            faces = self._half_step(conserved, faces, t, dt, push)
            safe = self._safe(faces, centre)
            (left, right), tilt = (face.where(safe, centre) for face in faces), tilt * safe

        before, after = self._at_faces((left, right), t + dt / 2)
        step = self._steps_at_faces((self._bed - tilt / 2, self._bed + tilt / 2))
        (before, held_before), (after, held_after) = map(_over, (before, after), (step, -step))
        held = held_after[:-1] - held_before[1:] - (left + right)[..., :1] / 2 * tilt
        return self._weight * held + self._through(waves, (before, after), t + dt / 2)

    def _surface_slope(self, differences: Tensor, depth: Tensor) -> Tensor:
        """Minmod in shallows, where a steeper slope could dam a film that would then speed up."""
        rises, relief = differences + self._steps, self._steps.abs()
        return self._limited(rises).where(depth > relief[:-1].maximum(relief[1:]), minmod(rises))

    def _steps_at_faces(self, in_cells: Pair) -> Tensor:
        """How far the bed rises across each face. A given depth stands on the true bed."""
        left, right = in_cells
        if self.lines.periodic:
            seam = left[:1] + self._rise - right[-1:]
            return torch.cat([seam, left[1:] - right[:-1], seam])
        low, high = (
            side.outward * (self._on_sides[end(side)] - inner[end(side)]) * self._gives_depth(side)
            for side, inner in zip(self.lines.sides, in_cells, strict=True)
        )
        return torch.cat([low, left[1:] - right[:-1], high])

    def _gives_depth(self, side: Side) -> bool:
        return 0 in side.condition.held(self.law, self.axis)

    def _bed_beyond(self, side: Side) -> Tensor:
        bed = self._bed
        if side.condition.wraps:
            return (bed[:1] if side.upper else bed[-1:]) + side.outward * self._rise
        if side.condition.is_closed:
            return bed[end(side)]
        return bed[end(side)] + side.outward * bed.diff(dim=0)[end(side)]

    def _cell_heights(self) -> Float[Tensor, "cells lines 1"]:
        """Averages. A cell on a shore is cut off at the water's level, so that a lake is level."""
        x = self.lines.centres[..., None, :] + self.lines.grid.offsets()
        bed, depth = self._height(x), self.problem.initial(x)[..., 0]
        level = (bed + depth).where(depth > 0, -torch.inf).amax(-1, keepdim=True)
        return bed.minimum(level.nan_to_num(neginf=torch.inf)).mean(-1, keepdim=True)


def _over(state: State, step: Tensor) -> tuple[State, Tensor]:
    """The water that stands above a step, and the pressure over g that the step holds back."""
    depth = state[..., :1]
    above = (depth - step.clamp(min=0)).clamp(min=0)
    velocity = state[..., 1:] * (above > 0)
    return torch.cat([above, velocity], -1), (depth.square() - above.square()) / 2
