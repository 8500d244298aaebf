"""The state that a flux takes on the boundary of the training box."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor, nn

from wepinns.laws.base import State
from wepinns.problems.sides.boundary import Side
from wepinns.problems.sides.given_flux import with_dissipation
from wepinns.windows.driven import uneven_flux
from wepinns.windows.sides import is_swept
from wepinns.windows.window import Window, constant

_DEPTH = 0.03
"""How far inside an outflow side its outer state is read, where the data cannot give it."""

_Points = Float[Tensor, "... dim+1"]
_Field = Callable[[_Points], State]


class GivenFlux(NamedTuple):
    """What a side or a body lets through, at some of the nodes."""

    nodes: tuple[Tensor, ...]
    flux: State


def on_side(side: Side, z: _Points, normal: Int[Tensor, "..."]) -> tuple[Tensor, ...]:
    """The indices of the nodes whose faces lie in a side."""
    return ((z[..., side.axis] == float(side.upper)) & (normal == side.axis)).nonzero().unbind(1)


class Traces(nn.Module):
    """Puts the initial and boundary data on faces.

    The start, and a still outflow side that no wave reaches, simply take the initial data. Any
    other side asks its boundary condition. Where the data are unknown, the network's state stands.
    """

    def __init__(self, window: Window) -> None:
        super().__init__()
        self.window, self.problem = window, window.problem
        self._open: list[tuple[Side, bool, bool]] = []
        limits = torch.tensor([[-torch.inf], [torch.inf]]).repeat(1, window.dim + 1)
        limits[0, -1] = -torch.inf if window.is_first and self.problem.has_free_start else 0
        for side, reached in zip(self.problem.sides, window.scales.reached, strict=True):
            still = side.condition.is_open and self._is_still(side)
            if still and not reached:
                limits[int(side.upper), side.axis] = float(side.upper)
            elif not (side.condition.wraps or side.condition.is_free):
                self._open.append((side, still, reached))
        self._below, self._above = map(constant, limits)

    def known(self, z: _Points) -> Bool[Tensor, "..."]:
        """Where the solution is the initial data."""
        return ((z <= self._below) | (z >= self._above)).any(-1)

    def with_data(self, z: _Points, state: State, in_time: Tensor | bool = False) -> State:
        """Only the few points that need them ask for the data, which may be a whole network.

        A steady flow's are its first guess, which stands only on the faces `in_time`.
        """
        known = (self.known(z) & (in_time | (not self.problem.is_steady))).nonzero().unbind(1)
        if not len(known[0]):
            return state
        rows = state.movedim(-1, 0).clone(memory_format=torch.contiguous_format)
        return rows.movedim(0, -1).index_put_(known, self.window.initial(z[known]).to(rows))

    def forward(self, z: _Points, normal: Int[Tensor, "..."], state: State, field: _Field) -> State:
        """`state` is `field` at `z`, on faces across the axes `normal`."""
        return self.with_fluxes(z, normal, state, field)[0]

    def with_fluxes(
        self, z: _Points, normal: Int[Tensor, "..."], state: State, field: _Field
    ) -> tuple[State, list[GivenFlux]]:
        fluxes = []
        for side, still, reached in self._open:
            on = on_side(side, z, normal)
            if not len(on[0]):
                continue
            at, inner = z[on], state[on]
            face = self.problem.face(side, *self.window.to_user(at))
            outer = self._beyond(side, still, at, field) if side.condition.is_open else None
            if outer is None or reached:
                outer = side.condition.trace(face, inner, outer)
            state = state.index_put(on, outer)
            flux = side.condition.flux(face, inner)
            if inner.shape[-1] == 1 and not self.problem.terms.diffusion:
                flux = with_dissipation(side.condition, face, inner, outer, flux)
            if flux is not None:
                fluxes.append(GivenFlux(on, flux))
        return self.with_data(z, state, normal == self.window.dim), fluxes

    def mismatch(self, z: _Points, field: _Field) -> Float[Tensor, "... 1"]:
        """On a side, the jump that would make the field's own flux the one that crosses there.

        It is a share of the variables' ranges. A reflection that has yet to start shows only in
        this. Where no wave runs into the side there is none, and cells are better spent elsewhere.
        """
        window, gaps = self.window, z.new_zeros(z.shape[:-1])
        for side in (side for side, *_ in self._open if not side.condition.is_open):
            on = (z[..., (axis := side.axis)] == float(side.upper)).nonzero().unbind(1)
            if len(at := z[on]):
                normal, inner = torch.full_like(on[0], axis), field(at)
                outer, given = self.with_fluxes(at, normal, inner, field)
                own, crossing = (window.law_at(at).flux(one)[..., axis] for one in (inner, outer))
                for nodes, flux in given:
                    crossing = crossing.index_put(nodes, flux)
                slow, fast = window.law_at(at).wave_speeds(inner, axis)
                leaves = (fast if side.upper else -slow) > 0
                gaps[on] += leaves * ((crossing - own) / window.conserved_scale).abs().sum(-1)
        return gaps[..., None] * (window.duration / window.speed / window.extent[:-1].max())

    def _beyond(self, side: Side, still: bool, z: _Points, field: _Field) -> State:
        """The state outside an open side."""
        if still:
            return self.window.whole.initial(self.window.to_user(z)[0])
        deeper = z.clone()
        deeper[:, side.axis] -= side.outward * _DEPTH
        deeper = z.where(self.problem.in_body(self.window.to_user(deeper)[0])[:, None], deeper)
        return field(deeper)

    def _is_still(self, side: Side) -> bool:
        """Whether the state beyond a side stays as it starts: uniform, and left in peace."""
        if not (whole := self.window.whole).is_cuboid:
            return False
        x, t = whole.side_samples(side)
        x[..., side.axis] = (
            self.window.lower[side.axis] + side.upper * self.window.extent[side.axis]
        )
        state = whole.initial(x)
        rate = whole.source(x, t, state) + uneven_flux(whole, x, t, state)
        forced = rate.abs() * (whole.end - whole.start)
        uniform = ((state - state[:1]).abs() <= 1e-5 * self.window.spread).all()
        unforced = (forced <= 1e-5 * self.window.conserved_scale).all()
        return bool(uniform and unforced) and not (whole.has_free_start or is_swept(whole, side))
