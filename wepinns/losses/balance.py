"""The conservation and entropy residuals of control volumes, from integrals over their faces."""

from dataclasses import dataclass, replace

import torch
from jaxtyping import Float
from torch import Generator, Tensor, nn

from wepinns.laws.base import State, pointwise_jacobian
from wepinns.losses.entropy import Entropies, Kruzkov
from wepinns.losses.residual import CellSums
from wepinns.losses.terms import Evaluation, Stencil, terms_of
from wepinns.volumes.boxes import Boxes, Field, UnitPoints, Volumes, around
from wepinns.volumes.prisms import Cells, Prisms
from wepinns.volumes.quadrature import Quadrature
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window

_ROUNDS_INSIDE = 3
"""A front spoils a cell's source far less than it does a face's flux."""


@dataclass
class Balances:
    """What is left of each volume's balances, in the user's units."""

    conservation: Float[Tensor, "m cells"]
    entropy: Float[Tensor, "k cells"]
    """An admissible solution has none that is positive."""
    size: Float[Tensor, " cells"]
    mean: Float[Tensor, "m cells"]
    """The conserved variables' mean over a box's first and last time, or else over all faces."""
    state: State
    """The field at the nodes on faces, before any data took its place."""
    flux: Float[Tensor, "m q panels"]
    """What crosses the faces at those nodes."""
    entropies: Entropies
    stencil: Stencil
    sums: CellSums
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
        return around(self.stencil.volumes, on_faces).mean(0) * self._rate(window)

    @torch.no_grad()
    def magnitude(self, window: Window) -> Float[Tensor, "m cells"]:
        """The size of each conserved variable and its flux near each volume, over its scale."""
        nodes, volumes = self.stencil.on_faces, self.stencil.volumes
        speeds = self.size.new_tensor([*window.scales.speed, 1])
        areas = (speeds * self.stencil.normals(window)).norm(dim=1) * volumes.faces.measure
        crossing = torch.cat([nodes.integrate(self.flux.abs()), areas[None]])
        sums = around(volumes, crossing)
        return sums[:-1] / (sums[-1] * window.conserved_scale[:, None])

    def by_lattice(self, values: Float[Tensor, "... cells"]) -> Float[Tensor, "... lattices _"]:
        return values.unflatten(-1, (self.stencil.volumes.groups, -1))

    def _rate(self, window: Window) -> Float[Tensor, " cells"]:
        return window.duration / (window.volume * self.stencil.volumes.nominal)


class Balance(nn.Module):
    """R = ∮(F, U)·n − ∫S and E = ∮(q, η)·n − ∫∇η·S. Only diffusion takes a slope of the field."""

    def __init__(self, window: Window, quadrature: Quadrature) -> None:
        super().__init__()
        self.window, self.quadrature, self.traces = window, quadrature, Traces(window)
        self.terms = terms_of(window.problem)

    def monitor(self, field: Field) -> Field:
        """The field with its data, and the equation's coefficients, at a size of about 1."""
        window, traces = self.window, self.traces

        def seen(z: UnitPoints) -> Tensor:
            state = window.levelled(z, traces.with_data(z, field(z)))
            return window.with_coefficients(z, window.contrasts(state))

        return seen

    def stencil(self, volumes: Volumes | Prisms, field: Field, generator: Generator) -> Stencil:
        window = self.window

        def source(z: UnitPoints) -> Tensor:
            rate = window.source(z, field(z)) * window.duration / window.conserved_scale
            return window.with_coefficients(z, rate)

        on_faces = self.quadrature(volumes.faces, self.monitor(field), generator)
        if not window.problem.terms.has_source:
            return Stencil(volumes, on_faces, None)
        coarser = replace(self.quadrature, rounds=min(self.quadrature.rounds, _ROUNDS_INSIDE))
        monitor = source if window.problem.terms.source_varies else self.monitor(field)
        return Stencil(volumes, on_faces, coarser(volumes.cells, monitor, generator))

    def forward(self, stencil: Stencil, field: Field, entropies: Entropies) -> Balances:
        window, volumes, nodes = self.window, stencil.volumes, stencil.on_faces
        at, count = Evaluation(stencil, field, self.traces, entropies), len(window.law.variables)
        fluxes = _total([term.through_faces(at) for term in self.terms])
        assert fluxes is not None
        made, areas = _total([term.in_cells(at) for term in self.terms]), at.areas(nodes.points)
        sums = _summed(volumes, nodes.integrate(fluxes * areas), made)
        cells, left, mean_area = volumes.cells, sums.net, sums.net.new_ones([])
        if isinstance(areas, Tensor):  # A ring or a shell counts as a plane cell of its width.
            assert isinstance(volumes, Volumes)
            means = nodes.integrate(areas[None])[0] / volumes.faces.measure
            left = left / (mean_area := means[volumes.sides[0, -1]])
        conservation, entropy = left.tensor_split([count])
        if at.law.depends_on and isinstance(entropies, Kruzkov):
            # Karlsen, Risebro and Towers (2003): an uneven flux may make entropy, up to |∇·f(κ)|.
            levels = entropies.levels(at.law, at.state, at.normal)
            entropy = entropy - volumes.net_outflow(nodes.integrate(levels)).abs()

        size = cells.measure * window.volume
        duration = (cells.upper - cells.lower)[:, -1] * window.duration
        if isinstance(volumes, Volumes) and not window.problem.is_steady:
            held = sums.integrals.detach()[:count, volumes.sides[:, -1]].mean(1)
            mean = held / mean_area * duration / size
        else:
            held = nodes.integrate(at.law.conserved(at.own.detach()).movedim(-1, 0))
            mean = around(volumes, held) / around(volumes, volumes.faces.measure[None])
        stiffness = (
            self._stiffness(cells, mean.T, duration) if window.problem.terms.has_forcing else None
        )
        return Balances(
            conservation,
            entropy,
            size,
            mean,
            at.own,
            fluxes[:count],
            entropies,
            stencil,
            sums,
            stiffness,
        )

    def _stiffness(self, cells: Boxes | Cells, mean: State, duration: Tensor) -> Tensor:
        window, law = self.window, self.window.law
        x, t = window.to_user((cells.lower + cells.upper) / 2)
        slopes = pointwise_jacobian(
            lambda u: window.problem.source(x, t, law.primitive(u), bed=False, geometry=False), mean
        )
        identity = torch.eye(mean.shape[1]).to(mean)
        matrix = identity - duration[:, None, None] * slopes
        decays = (
            (matrix.det() > 1)
            & (slopes.diagonal(0, 1, 2) <= 0).all(1)
            & matrix.isfinite().all((1, 2))
        )
        return torch.where(decays[:, None, None], matrix, identity)


def _total(parts: list[Tensor | None]) -> Tensor | None:
    present = [part for part in parts if part is not None]
    return sum(present[1:], present[0]) if present else None


def _summed(volumes: Volumes | Prisms, crossing: Tensor, made: Tensor | None) -> CellSums:
    """What leaves each cell through its faces, less what is made in it."""
    if made is None:
        return CellSums(crossing, volumes.neighbours, volumes.net_outflow(crossing))
    integrals = torch.cat([crossing, made], 1)
    crossing, made = integrals.tensor_split([len(volumes.faces)], 1)
    cells = torch.arange(len(volumes.cells), device=made.device)
    neighbours = torch.cat([volumes.neighbours, torch.stack([0 * cells - 1, cells])], 1)
    return CellSums(integrals, neighbours, volumes.net_outflow(crossing) - made)
