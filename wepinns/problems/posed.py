"""A problem's parts, and what they give at any place."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.formulas import Formula, Parameters
from wepinns.functions import Function
from wepinns.geometry.box import Points
from wepinns.laws.base import Law, State
from wepinns.problems.domain import Domain
from wepinns.problems.initial import Regions, Table
from wepinns.problems.measurements import (
    Gauge,
)
from wepinns.problems.sides.boundary import Face, Side
from wepinns.problems.terms import Terms
from wepinns.reading.parameters import Declared, Range
from wepinns.reading.schema import Fields, is_unknown
from wepinns.splines import Spline

_ON_SIDES = {1: (1, 4097), 2: (128, 257), 3: (16, 257)}  # points along an axis, and times
_INSET = 1e-7


@dataclass(frozen=True, eq=False)
class Posed(Domain):
    """Where parameters have ranges, its parts are those of the member in the middle."""

    given: Fields
    declared: Declared
    scope: Parameters
    """The names that any formula may use."""
    law: Law
    data: Regions | Table
    probes: Float[Tensor, "n dim"]
    """The samples, the corners, and in 1D a point in every region. None is inside a body."""
    strays_in_bodies: bool
    """Whether, inside a body, the initial data leave the range that they have in the fluid."""
    measurements: list[Gauge]
    sides: list[Side]
    terms: Terms
    has_varying_bed: bool = False
    """Whether it is a family, or one of a family, whose members differ in their beds."""
    in_domain: frozenset[str] = frozenset()
    """The parameters that its domain was given by."""
    state: Callable[[Points], State] | None = None
    """If it is a stretch of a longer problem, what it starts with in place of the `data`."""

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def functions(self) -> dict[str, Function]:
        return self.given.functions

    @property
    def parameters(self) -> dict[str, float]:
        return self.given.parameters

    @property
    def ranges(self) -> dict[str, Range]:
        return self.declared.ranges

    @property
    def has_free_start(self) -> bool:
        return is_unknown(self.given.initial)

    @property
    def fitted(self) -> list[Gauge]:
        """The measurements that are not held out."""
        return [gauge for gauge in self.measurements if gauge.fit]

    @property
    def has_free_data(self) -> bool:
        """Whether the initial data or a side is left to the measurements."""
        return self.has_free_start or any(side.condition.is_free for side in self.sides)

    @property
    def is_open(self) -> bool:
        """Whether every side is an outflow."""
        return all(side.condition.is_open for side in self.sides)

    @property
    def is_inverse(self) -> bool:
        """Whether anything is unknown."""
        return self.declared.unknown or self.has_free_data or bool(self.unknown_functions)

    @property
    def unknown_functions(self) -> list[Spline]:
        return [function for function in self.functions.values() if isinstance(function, Spline)]

    @property
    def is_plain(self) -> bool:
        """Whether the equation is no more than ∂ₜU + ∇·F(U) = 0."""
        return not (self.terms.has_source or self.terms.diffusion or self.law.depends_on)

    def varies(self, text: Any) -> bool:
        """Whether a formula in the coordinates differs from member to member."""
        if not self.ranges:
            return False
        formula = Formula(text, [*self.parameters, *self.axes], self.scope)
        return bool(formula.uses & {*self.declared.varying})

    def law_at(self, x: Points, t: Tensor | float) -> Law:
        """The law for states at these points. `law` itself is that of one point, if it varies."""
        law = self.law
        varies = law.depends_on or (law.definitions and law.definitions.needs_place)
        return law.at(self.at(x, t)) if varies else law

    def initial(self, x: Points) -> State:
        """The state at the start. Outside the box it goes on as it is at the edge."""
        return self.state(x) if self.state else self.data(self.data_points(x))

    def data_points(self, x: Points) -> Points:
        """Where to read the initial data, which need make no sense inside a body."""
        x = self.inside(x)
        return self.inside(self.fluid.nearest(x)) if self.strays_in_bodies and self.fluid else x

    def face(self, side: Side, x: Points, t: Tensor) -> Face:
        at = self.at(x, t)
        law = self.law.at(at) if self.law.depends_on else self.law
        x = torch.stack([at[axis] for axis in self.axes], -1)
        return Face(law, side.axis, side.outward, x, at["t"])

    def on_body(self, x: Points, t: Tensor) -> Face:
        """Points of an outline. A body's condition is told of no axis of its own."""
        return self.face(self.sides[0], x, t)

    def prescribed(self, side: Side, x: Points, t: Tensor, inner: State | None = None) -> State:
        """The state beyond a side. What is not given is as in `inner`, or else as it starts."""
        if inner is None and side.condition.is_whole:  # A window's initial state is dear.
            inner = x.new_ones(*x.shape[:-1], len(self.law.variables))
        inner = self.initial(x) if inner is None else inner
        return side.condition.outer(self.face(side, x, t), inner)

    def source(
        self, x: Points, t: Tensor, state: State, bed: bool = True, geometry: bool = True
    ) -> State:
        """The right-hand side, for each conserved variable.

        Unless told not, it has a bed's push, and the −k(F − P)/r that a flux loses by spreading.
        """
        total = self.terms.source(self.at(x, t), state) if self.terms.source else 0 * state
        if self.terms.ground:
            total = total + self.terms.ground.friction(x, state)
        if self.terms.ground and self.terms.ground.has_bed and bed:
            total = total + self.terms.ground.push(x, state)
        if self.terms.symmetry and geometry:
            spreading = self.law_at(x, t).flux(state)[..., 0] - self.pressure(x, t, state)
            total = total - self.terms.symmetry * spreading / x.clamp(min=float(self.inset[0]))
        return total

    def pressure(self, x: Points, t: Tensor, state: State) -> State:
        """P in ∂ₜ(rᵏU) + ∂ᵣ(rᵏF) = k rᵏ⁻¹P + rᵏS. It is 0 without a symmetry."""
        if not self.terms.pressure:
            return torch.zeros_like(state)
        return self.terms.pressure(self.at(x, t), state)

    def diffusivity(self, x: Points, t: Tensor, state: State) -> State:
        """D for each conserved variable."""
        if self.terms.diffusion is None:
            return torch.zeros_like(state)
        return self.terms.diffusion(self.at(x, t), state).clamp(min=0)

    def side_samples(self, side: Side) -> tuple[Points, Tensor]:
        """Points of a side, each at many times."""
        points, times = _ON_SIDES[self.dim]
        x = self.grid(points).select(side.axis, 0).reshape(-1, 1, self.dim).repeat(1, times, 1)
        x[..., side.axis] = (self.upper if side.upper else self.lower)[side.axis]
        return x, torch.linspace(self.start, self.end, times, dtype=x.dtype).expand(x.shape[:-1])

    def at(self, x: Points, t: Tensor | float) -> dict[str, Tensor]:
        """By name. A stretch may end where its data switch, and sees only its own side of that."""
        inset = _INSET * (self.end - self.start) if self.state else 0
        space = zip(self.axes, self.inside(x).unbind(-1), strict=True)
        t = torch.as_tensor(t, dtype=x.dtype, device=x.device).expand(x.shape[:-1])
        return {**dict(space), "t": t.clamp(self.start + inset, self.end - inset)}
