"""One step of the flux and the source along one axis: Godunov's, or MUSCL-Hancock."""

import torch
from torch import Tensor

from wepinns.laws.base import Law, State, components, join
from wepinns.laws.scalar import ScalarLaw
from wepinns.problems.sides.boundary import Side
from wepinns.reference.forcing import Forcing
from wepinns.reference.grid import Lines, end
from wepinns.reference.waves import Waves

Pair = tuple[Tensor, Tensor]
"""Values on the left and on the right."""

JUST_AFTER = 1e-6
"""Of a step. Data that switch as it starts are read on the step's side of the switch."""


class TooLong(Exception):
    """A wave would cross more than a cell in this step."""


class Sweep:
    """A flux that varies is taken at the faces, as in Towers' staggered scheme.

    The source acts together with the flux and not after it, so that a balance between them holds.
    """

    def __init__(self, lines: Lines, order: int) -> None:
        self.lines, self.order, self.axis = lines, order, lines.axis
        self.problem = problem = lines.grid.problem
        self.law = law = problem.law
        self.speed = 0.0
        """The fastest wave of the last step that was tried."""
        self._forcing = Forcing(lines)
        self._positive = [law.variables.index(name) for name in law.positive]
        self._crowding = float(torch.add(*lines.areas).max()) / 2
        """How much sooner than a flat cell the one at the centre of a sphere can be emptied."""
        # A steeper limiter than minmod can converge to a false shock where f is not convex.
        self._limited = minmod if isinstance(law, ScalarLaw) else van_leer

    def __call__(self, conserved: State, t: float, dt: float, near: State) -> State:
        """`near` is about the state of `conserved`, for a law that has to search for that."""
        state = join(components(self.law.primitive_near(conserved, near)))
        low, high = (self._beyond(side, state, t + JUST_AFTER * dt) for side in self.lines.sides)
        states = torch.cat([low, state, high])
        with torch.inference_mode(False):  # Autograd, which finds speeds, must keep the places.
            law = self.problem.law_at(self.lines.faces, t + dt / 2)
        waves = Waves.between(law, states, self.axis)
        self.speed = waves.speed * self._crowding
        if self.speed * dt > self.lines.width:
            raise TooLong
        inflow = self._inflow(waves, conserved, states, t, dt)
        return self._forcing(conserved, dt / self.lines.width * inflow, t, dt)

    def _inflow(self, waves: Waves, conserved: State, states: State, t: float, dt: float) -> State:
        """What enters each cell through its two faces."""
        left = right = centre = states[1:-1]
        if self.order == 2:
            slope = self._limited(self._differences(states))
            faces = self._half_step(conserved, (centre - slope / 2, centre + slope / 2), t, dt)
            safe = self._safe(faces, centre)
            left, right = (face.where(safe, centre) for face in faces)
        return self._through(waves, self._at_faces((left, right), t + dt / 2), t + dt / 2)

    def _through(self, waves: Waves, at_faces: Pair, t: float) -> State:
        fluxes, (before, after) = self._fluxes(waves, at_faces, t), at_faces
        return self._gain((fluxes[:-1], fluxes[1:]), (after[:-1], before[1:]), t)

    def _gain(self, fluxes: Pair, states: Pair, t: float) -> State:
        """From the fluxes and each cell's own states at its two faces.

        With a symmetry, all but the pressure is weighed by the face's area. That conserves what
        has no pressure, keeps a gas at rest, and divides by no radius.
        """
        gain, lines = fluxes[0] - fluxes[1], self.lines
        if self.problem.terms.symmetry:
            x = torch.stack([lines.faces[:-1], lines.faces[1:]])
            pressures = self.problem.pressure(x, x.new_full(x.shape[:-1], t), torch.stack(states))
            low, high = (torch.stack(lines.areas) - 1) * (torch.stack(fluxes) - pressures)
            gain = gain + low - high
        return gain

    def _fluxes(self, waves: Waves, at_faces: Pair, t: float) -> State:
        """Through each face. A side may give its own."""
        fluxes = waves.flux(*at_faces)
        for side, inner in zip(self.lines.sides, reversed(at_faces), strict=True):
            if (given := self.lines.flux_through(side, t, inner[end(side)])) is not None:
                fluxes[end(side)] = given
        return fluxes

    def _differences(self, states: State) -> State:
        """Across each face. A state that a side gives is only half a cell away."""
        differences = states.diff(dim=0)
        for side in self.lines.sides:
            if side.condition.has_data:
                differences[end(side)] *= 2
        return differences

    def _half_step(
        self, conserved: State, faces: Pair, t: float, dt: float, push: State | float = 0.0
    ) -> Pair:
        """Hancock's predictor: the states on each cell's two faces, half a step later."""
        law, (left, right) = self.law, faces
        entering, leaving = (
            self._law_at(part, t).flux(face)[..., self.axis]
            for part, face in ((slice(-1), left), (slice(1, None), right))
        )
        drift = dt / 2 / self.lines.width * (self._gain((entering, leaving), faces, t) + push)
        if self.problem.terms.has_forcing:
            drift = self._forcing(conserved, drift, t, dt / 2) - conserved
        both = join([torch.stack(pair) for pair in zip(*map(components, faces), strict=True)])
        left, right = law.primitive_near(law.conserved(both) + drift, both)
        return left, right

    def _law_at(self, faces: slice, t: float) -> Law:
        return self.problem.law_at(self.lines.faces[faces], t)

    def _safe(self, faces: Pair, centre: State) -> Tensor:
        """The cells that may keep their slopes, since no positive variable gets near zero."""
        least, floor = torch.minimum(*faces)[..., self._positive], centre[..., self._positive] / 4
        return (least >= floor).all(-1, keepdim=True)

    def _at_faces(self, in_cells: Pair, t: float) -> Pair:
        """From the states at each cell's two faces to those on each face's two sides."""
        (left, right), (low, high) = in_cells, self.lines.sides
        if self.lines.periodic:
            return torch.cat([right[-1:], right]), torch.cat([left, left[:1]])
        before, after = (
            inner if side.condition.gives_flux else self.lines.prescribed(side, t, inner)
            for side, inner in ((low, left[:1]), (high, right[-1:]))
        )
        return torch.cat([before, right]), torch.cat([left, after])

    def _beyond(self, side: Side, state: State, t: float) -> State:
        """The neighbour of the cell at a side. What a side does not give goes on as inside."""
        if side.condition.wraps:
            return state[:1] if side.upper else state[-1:]
        inner = state[end(side)]
        if side.condition.has_data and not side.condition.is_whole and len(state) > 2:
            near = state[-3:] if side.upper else state[:3]
            onward = inner + side.outward / 2 * minmod(near.diff(dim=0))
            inner = onward.where(self._safe((onward, onward), inner), inner)
        return self.lines.prescribed(side, t, inner)


def minmod(differences: Tensor) -> Tensor:
    """A slope for each cell, from the differences across its two faces."""
    back, ahead = differences[:-1], differences[1:]
    return back.clamp(ahead.clamp(max=0), ahead.clamp(min=0))


def van_leer(differences: Tensor) -> Tensor:
    back, ahead = differences[:-1], differences[1:]
    return 2 * (back * ahead).clamp(min=0) / (back + ahead + 1e-300)
