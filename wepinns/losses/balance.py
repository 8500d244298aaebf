"""The conservation and entropy residuals of control volumes, from integrals over their faces."""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Generator, Tensor, nn

from wepinns.laws.base import State
from wepinns.losses.entropy import Entropies
from wepinns.volumes.boxes import Field, UnitPoints, Volumes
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

    def per_unit_volume(self, window: Window) -> tuple[Tensor, Tensor]:
        """Both residuals over the mean size of the cells in their lattice, free of units."""
        scale, rate = window.conserved_scale, self._rate(window)
        entropy = self.entropies.in_scale(self.entropy, self.conservation, self.mean, scale)
        return self.conservation * (rate / scale[:, None]), entropy * rate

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
    """R = ∮(F, U)·n − ∫S and E = ∮(q, η)·n − ∫∇η·S. No derivative of the field is taken."""

    def __init__(self, window: Window, quadrature: Quadrature) -> None:
        super().__init__()
        self.window, self.quadrature, self.traces = window, quadrature, Traces(window)

    def monitor(self, field: Field) -> Field:
        """The field with its data, at a size of about 1."""
        return lambda z: self.traces.with_data(z, field(z)) / self.window.spread

    def stencil(self, volumes: Volumes, field: Field, generator: Generator) -> Stencil:
        window = self.window

        def source(z: UnitPoints) -> Tensor:
            return window.source(z, field(z)) * window.duration / window.conserved_scale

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
        flux = window.law.normal_flux(state, normal)
        fluxes = torch.cat([flux.movedim(-1, 0), entropies.normal_flux(state, normal, flux)])
        crossing = nodes.integrate(fluxes)
        left = volumes.net_outflow(crossing)

        if stencil.inside:
            state = field(stencil.inside.points)
            source = window.source(stencil.inside.points, state)
            rates = torch.cat([source.movedim(-1, 0), entropies.production(state, source)])
            left = left - window.volume * stencil.inside.integrate(rates)

        count, cells = own.shape[-1], volumes.cells
        size = cells.measure * window.volume
        duration = (cells.upper - cells.lower)[:, -1] * window.duration
        held = crossing.detach()[:count, volumes.sides[:, -1]].mean(1)
        mean = held * duration / size
        return Residuals(
            left[:count], left[count:], size, mean, own, fluxes[:count], entropies, stencil
        )
