"""The terms of the equation, each as its integrals over faces or inside cells."""

from dataclasses import dataclass
from functools import cached_property

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import normalize

from wepinns.laws.base import Law, State
from wepinns.losses.bed import still_water_error
from wepinns.losses.continuation import viscous_shift
from wepinns.losses.diffusion import diffusive_flux
from wepinns.losses.entropy import Entropies
from wepinns.problems.problem import Problem
from wepinns.volumes.boxes import Field, UnitPoints, Volumes
from wepinns.volumes.prisms import Prisms
from wepinns.volumes.quadrature import Nodes
from wepinns.windows.traces import GivenFlux, Traces
from wepinns.windows.window import Window

AtNodes = Float[Tensor, "m+k q panels"]
"""A row for each conserved variable, and then for each entropy."""


@dataclass
class Stencil:
    """Volumes, with the nodes at which to evaluate a field."""

    volumes: Volumes | Prisms
    on_faces: Nodes
    inside: Nodes | None
    """For the source, if there is one."""
    offset: float = 0.0
    """The share of the flow's length over which a vanishing viscosity acts."""
    inertia: float = 0.0
    """In steady flow, the crossing time over that of an implicit step in pseudo-time."""
    guess: float = 0.0
    """That step starts from the first guess by this share, and else from the field itself. Then it
    adds nothing to a residual but its slope, so that training moves the field as time would."""

    def normals(self, window: Window) -> Float[Tensor, "faces dim+1"]:
        """In the user's units, each as long as its face's area over that face's measure."""
        normals = self.volumes.directions * window.face_areas.diagonal()
        if window.problem.is_steady:
            normals[:, -1] *= self.inertia
        return normals

    def on_bodies(self) -> list[tuple[int, Int[Tensor, " panels"]]]:
        """The number of each body that has any of the faces' panels, and those."""
        if not isinstance(self.volumes, Prisms):
            return []
        numbers = self.volumes.bodies.take(self.on_faces.owner)
        return [(n, (numbers == n).nonzero()[:, 0]) for n in numbers.unique().tolist() if n >= 0]


class Evaluation:
    """A field at the nodes of a stencil, which all terms share."""

    def __init__(
        self, stencil: Stencil, field: Field, traces: Traces, entropies: Entropies
    ) -> None:
        self.stencil, self.field, self.entropies = stencil, field, entropies
        self.window, self.z = traces.window, stencil.on_faces.points
        self.axis = stencil.volumes.normal.take(stencil.on_faces.owner)
        self.normal = stencil.normals(self.window).index_select(0, stencil.on_faces.owner)
        self.law, self.pair = self.window.law_at(self.z), None
        """With a vanishing viscosity, the points to each side of the faces, and the field there."""
        if stencil.offset:
            shift = viscous_shift(self.window, self.z, self.normal, stencil.offset)
            beside = torch.stack([self.z - shift, self.z + shift])
            self.pair = beside, field(beside)
        self.own = self.pair[1].mean(0) if self.pair else field(self.z)
        self.state, self.given_fluxes = traces.with_fluxes(self.z, self.axis, self.own, field)
        """The same as `own`, but with the data in their place."""
        self.given_fluxes += [self._into_body(*which) for which in stencil.on_bodies()]

    def _into_body(self, number: int, panels: Tensor) -> GivenFlux:
        problem, normal = self.window.problem, normalize(self.normal[panels, :-1], eps=1e-300)
        face = problem.on_body(*self.window.to_user(self.z[:, panels]))
        flux = problem.bodies[number].flux(face, normal, self.own[:, panels])
        return GivenFlux((torch.arange(len(flux)).to(panels)[:, None], panels), flux)

    @cached_property
    def inside(self) -> tuple[Nodes, State]:
        assert self.stencil.inside
        return self.stencil.inside, self.field(self.stencil.inside.points)

    def areas(self, z: UnitPoints) -> Tensor | float:
        """rᵏ, by which every integrand is weighed where x is a radius."""
        power = self.window.problem.terms.symmetry
        return self.radius(z) ** power if power else 1.0

    def radius(self, z: UnitPoints) -> Tensor:
        return self.window.to_user(z)[0][..., 0].clamp(min=float(self.window.problem.inset[0]))

    def transported(self, law: Law, state: State, normal: Tensor) -> AtNodes:
        flux = law.normal_flux(state, normal)
        return torch.cat(
            [flux.movedim(-1, 0), self.entropies.normal_flux(law, state, normal, flux)]
        )

    def with_entropy(self, state: State, rates: State) -> AtNodes:
        return torch.cat([rates.movedim(-1, 0), self.entropies.production(state, rates)])


class EquationTerm:
    def through_faces(self, at: Evaluation) -> AtNodes | None:
        """What crosses each face in its direction."""
        return None

    def in_cells(self, at: Evaluation) -> Float[Tensor, "m+k cells"] | None:
        """What is made in each cell."""
        return None


class Transport(EquationTerm):
    """(F, U)·n and (q, η)·n, or the flux that a side or a body gives."""

    def through_faces(self, at: Evaluation) -> AtNodes:
        fluxes = at.transported(at.law, at.state, at.normal)
        if at.stencil.inertia:
            fluxes = fluxes - fluxes.detach() * (
                (1 - at.stencil.guess) * (at.axis == at.window.dim)
            )
        flux = fluxes[: at.state.shape[-1]].movedim(0, -1)
        for nodes, given in at.given_fluxes:
            change = given * at.normal[nodes[-1]].norm(dim=-1, keepdim=True) - flux[nodes]
            fluxes = fluxes + at.with_entropy(
                at.state, torch.zeros_like(flux).index_put(nodes, change)
            )
        return fluxes


class Diffusion(EquationTerm):
    def through_faces(self, at: Evaluation) -> AtNodes:
        faces = at.z, at.axis, at.normal, at.stencil.on_bodies()
        return at.with_entropy(at.state, diffusive_flux(at.window, at.field, *faces, at.own))


class VanishingViscosity(EquationTerm):
    """Rusanov's dissipation between the states a little to each side of a face.

    It takes no derivative and keeps the balance exact, and it rules out slivers and false shocks.
    """

    def through_faces(self, at: Evaluation) -> AtNodes | None:
        if not at.pair:
            return None
        window = at.window
        left, right = at.law.conserved(window.levelled(*at.pair))
        rate = at.normal[:, :-1].norm(dim=1, keepdim=True) * (max(window.scales.speed) / 2)
        return at.with_entropy(at.state, rate * (left - right))


class Source(EquationTerm):
    """∫S and ∫∇η·S, with a bed's push and its friction."""

    def in_cells(self, at: Evaluation) -> Tensor:
        nodes, state = at.inside
        rates = at.with_entropy(state, at.window.source(nodes.points, state))
        return at.window.volume * nodes.integrate(rates * at.areas(nodes.points))


class Spreading(EquationTerm):
    """∫F ∂ᵣrᵏ. It cancels the geometric source at each node, so mass and energy balance exactly."""

    def in_cells(self, at: Evaluation) -> Tensor:
        (nodes, state), window = at.inside, at.window
        z, along = nodes.points, torch.eye(2).to(state)[:1].expand(state.shape[1], -1)
        is_inside = at.radius(z) == window.to_user(z)[0][..., 0]
        slope = window.problem.terms.symmetry * at.areas(z) / at.radius(z) * is_inside
        return window.volume * nodes.integrate(
            at.transported(window.law_at(z), state, along) * slope
        )


class WellBalanced(EquationTerm):
    """What makes a lake at rest an exact solution."""

    def in_cells(self, at: Evaluation) -> Tensor:
        stencil = at.stencil
        error, energy = still_water_error(at.window, stencil.volumes, stencil.on_faces, *at.inside)
        return torch.cat([error, energy[None] * at.window.law.has_entropy])


def terms_of(problem: Problem) -> list[EquationTerm]:
    present = {
        Transport: True,
        Diffusion: problem.terms.diffusion,
        VanishingViscosity: True,
        Source: problem.terms.has_source,
        Spreading: problem.terms.symmetry,
        WellBalanced: problem.terms.has_bed,
    }
    return [term() for term, is_there in present.items() if is_there]
