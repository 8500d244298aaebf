"""The conservation and entropy residuals of control volumes, from integrals over their faces."""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Generator, Tensor, nn

from wepinns.laws.base import State, pointwise_jacobian
from wepinns.losses.bed import still_water_error
from wepinns.losses.diffusion import diffusive_flux
from wepinns.losses.entropy import Entropies, Kruzkov
from wepinns.volumes.boxes import Boxes, Field, UnitPoints, Volumes
from wepinns.volumes.quadrature import Nodes, Quadrature
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window

_SIZE_POWER = 0.75
"""Below 1, since a front's residual falls with the area of a cell, and not with its volume."""


@dataclass
class Stencil:
    """Volumes, with the nodes at which to evaluate a field."""

    volumes: Volumes
    on_faces: Nodes
    inside: Nodes | None
    """For the source, if there is one."""


@dataclass
class Residuals:
    """What is left of each volume's balances, in the user's units."""

    conservation: Float[Tensor, "m cells"]
    entropy: Float[Tensor, "k cells"]
    """An admissible solution has none that is positive."""
    size: Float[Tensor, " cells"]
    mean: Float[Tensor, "m cells"]
    """The mean of the conserved variables over each volume's first and last time."""
    state: State
    """The field at the nodes on faces, before any data took its place."""
    flux: Float[Tensor, "m q panels"]
    """What crosses the faces at those nodes."""
    entropies: Entropies
    stencil: Stencil
    stiffness: Float[Tensor, "cells m m"] | None = None
    """I − τ∂S/∂U, over each volume's duration τ, where a source pulls the state back."""

    @property
    def lasting(self) -> Float[Tensor, "m cells"]:
        """The part of `conservation` that a stiff source would not wipe out within the volume."""
        if self.stiffness is None:
            return self.conservation
        return (self.stiffness.inverse() * self.conservation.T[:, None]).sum(-1).T

    def per_unit_volume(self, window: Window) -> tuple[Tensor, Tensor]:
        """Both residuals over the mean size of the cells in their lattice, free of units."""
        scale, rate = window.conserved_scale, self._rate(window)
        entropy = self.entropies.in_scale(self.entropy, self.conservation, self.mean, scale)
        if self.stiffness is not None:
            entropy = entropy / self.stiffness.det()
        return self.lasting * (rate / scale[:, None]), entropy * rate

    @torch.no_grad()
    def roughness(self, window: Window) -> Float[Tensor, " cells"]:
        """How much the flux varies on each volume's faces, in the units of `per_unit_volume`."""
        on_faces = self.stencil.on_faces.deviation(self.flux) / window.conserved_scale[:, None]
        return on_faces.mean(0)[self.stencil.volumes.sides].sum((0, 1)) * self._rate(window)

    @torch.no_grad()
    def magnitude(self, window: Window) -> Float[Tensor, "m cells"]:
        """The size of each conserved variable and its flux near each volume, over its scale."""
        nodes, volumes = self.stencil.on_faces, self.stencil.volumes
        speeds = self.size.new_tensor([*window.scales.speed, 1])
        areas = (speeds * window.face_areas.diagonal())[volumes.normal] * volumes.faces.measure
        crossing = torch.cat([nodes.integrate(self.flux.abs()), areas[None]])
        around = crossing[:, volumes.sides].sum((1, 2))
        return around[:-1] / (around[-1] * window.conserved_scale[:, None])

    def by_lattice(self, values: Float[Tensor, "... cells"]) -> Float[Tensor, "... lattices _"]:
        return values.unflatten(-1, (self.stencil.volumes.groups, -1))

    def _rate(self, window: Window) -> Float[Tensor, " cells"]:
        sizes = self.by_lattice(self.size)
        own = sizes.mean(1, keepdim=True)
        size = own.mean() * (own / own.mean()) ** _SIZE_POWER
        return (window.duration / size).expand_as(sizes).flatten()


class Balance(nn.Module):
    """R = ∮(F, U)·n − ∫S and E = ∮(q, η)·n − ∫∇η·S. Only diffusion takes a slope of the field."""

    def __init__(self, window: Window, quadrature: Quadrature) -> None:
        super().__init__()
        self.window, self.quadrature, self.traces = window, quadrature, Traces(window)

    def monitor(self, field: Field) -> Field:
        """The field with its data, and the terrain, at a size of about 1."""
        window, traces = self.window, self.traces
        return lambda z: window.with_terrain(z, window.waves(z, traces.with_data(z, field(z))))

    def stencil(self, volumes: Volumes, field: Field, generator: Generator) -> Stencil:
        window = self.window

        def source(z: UnitPoints) -> Tensor:
            rate = window.source(z, field(z)) * window.duration / window.conserved_scale
            return window.with_terrain(z, rate)

        on_faces = self.quadrature(volumes.faces, self.monitor(field), generator)
        if not window.problem.has_source:
            return Stencil(volumes, on_faces, None)
        return Stencil(volumes, on_faces, self.quadrature(volumes.cells, source, generator))

    def forward(self, stencil: Stencil, field: Field, entropies: Entropies) -> Residuals:
        window, volumes, nodes = self.window, stencil.volumes, stencil.on_faces
        axis = volumes.normal.take(nodes.owner)
        normal = window.face_areas.index_select(1, axis).T
        own = field(nodes.points)
        state = self.traces(nodes.points, axis, own, field)
        law = window.law_at(nodes.points)
        flux = law.normal_flux(state, normal)
        fluxes = torch.cat([flux.movedim(-1, 0), entropies.normal_flux(law, state, normal, flux)])
        if window.problem.diffusion:
            diffusing = diffusive_flux(window, field, nodes.points, axis, own)
            fluxes = fluxes + _with_entropy(entropies, state, diffusing)
        crossing, count = nodes.integrate(fluxes), own.shape[-1]
        left = volumes.net_outflow(crossing)

        if law.depends_on and isinstance(entropies, Kruzkov):
            # Karlsen, Risebro and Towers (2003): an uneven flux may make entropy, up to |∇·f(κ)|.
            uneven = volumes.net_outflow(nodes.integrate(entropies.levels(law, state, normal)))
            left = torch.cat([left[:count], left[count:] - uneven.abs()])
        if stencil.inside:
            left = left - self._made_inside(stencil, stencil.inside, field, entropies)

        cells = volumes.cells
        size = cells.measure * window.volume
        duration = (cells.upper - cells.lower)[:, -1] * window.duration
        held = crossing.detach()[:count, volumes.sides[:, -1]].mean(1)
        mean = held * duration / size
        stiffness = self._stiffness(cells, mean.T, duration) if stencil.inside else None
        return Residuals(
            left[:count],
            left[count:],
            size,
            mean,
            own,
            fluxes[:count],
            entropies,
            stencil,
            stiffness,
        )

    def _made_inside(
        self, stencil: Stencil, inside: Nodes, field: Field, entropies: Entropies
    ) -> Tensor:
        window, state = self.window, field(inside.points)
        rates = _with_entropy(entropies, state, window.source(inside.points, state))
        made = window.volume * inside.integrate(rates)
        if not window.problem.has_bed:
            return made
        error, energy = still_water_error(window, stencil.volumes, stencil.on_faces, inside, state)
        return made + torch.cat([error, energy[None] * window.law.has_entropy])

    def _stiffness(self, cells: Boxes, mean: State, duration: Tensor) -> Tensor:
        window, law = self.window, self.window.law
        x, t = window.to_user((cells.lower + cells.upper) / 2)
        slopes = pointwise_jacobian(
            lambda u: window.problem.source(x, t, law.primitive(u), bed=False), mean
        )
        identity = torch.eye(mean.shape[1]).to(mean)
        matrix = identity - duration[:, None, None] * slopes
        decays = (
            (matrix.det() > 1)
            & (slopes.diagonal(0, 1, 2) <= 0).all(1)
            & matrix.isfinite().all((1, 2))
        )
        return torch.where(decays[:, None, None], matrix, identity)


def _with_entropy(entropies: Entropies, state: State, rates: State) -> Float[Tensor, "m+k ..."]:
    return torch.cat([rates.movedim(-1, 0), entropies.production(state, rates)])
