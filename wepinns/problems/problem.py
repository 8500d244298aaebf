"""A problem, in the user's own units."""

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.functions import Function
from wepinns.laws.base import Law, State
from wepinns.laws.checks import check_conserved
from wepinns.laws.limits import inner_state, seeded
from wepinns.problems import assembly, body_data, calls
from wepinns.problems.bodies_field import read_bodies, with_condition
from wepinns.problems.boundary import Face, Side
from wepinns.problems.boundary_field import SideReader, describe_sides
from wepinns.problems.box import OFF_CENTRE, Box, Points
from wepinns.problems.checks import check_initial, check_states
from wepinns.problems.define_field import read_definitions, with_definitions
from wepinns.problems.fluid import Fluid
from wepinns.problems.geometry import build_pressure, read_symmetry
from wepinns.problems.given_flux import GivenFlux
from wepinns.problems.initial import build_initial
from wepinns.problems.jumps import find_jumps, switch_points
from wepinns.problems.law_field import build_law, constants, describe_law, ground_field
from wepinns.problems.magnitudes import far_readings
from wepinns.problems.measurements import (
    Gauge,
    at_time,
    build_gauges,
    measured_states,
    stand_in,
    with_gauges,
)
from wepinns.problems.steady import check_at_rest, check_steady, check_timeless
from wepinns.problems.user_condition import Missing
from wepinns.reading.files import read_problem_file
from wepinns.reading.functions import read_functions
from wepinns.reading.parameters import Declared, Shares
from wepinns.reading.schema import UNKNOWN, Fields, by_name, in_field
from wepinns.splines import Spline

_ON_SIDES = {1: (1, 4097), 2: (128, 257), 3: (16, 257)}  # points along an axis, and times


class Problem(Box):
    """A law on a box in space and time, with its initial and boundary data.

    The keyword arguments are the fields of a problem file: `name`, `parameters`, `functions`,
    `define`, `law`, `symmetry`, `domain`, `bodies`, `initial`, `boundary`, `times`, `source`,
    `diffusion` and `measurements`. `law` may also be a `Law`. A bad field raises `InputError`.
    Where parameters have ranges, its attributes and methods are those of the member in the middle.
    """

    def __init__(self, /, **fields: Any) -> None:
        with in_field(f"problem '{fields.get('name', 'problem')}'"):
            fields = by_name(fields, list(Fields.model_fields))
            with in_field("functions"):
                self.functions = read_functions(fields.get("functions"))
            with in_field("parameters"):
                self.declared = Declared.read(fields.get("parameters") or {}, self.functions)
                self.parameters = self.declared.numbers(self.declared.middle)
            with in_field("define"):
                define = read_definitions(fields.get("define"), self.parameters)
            calls.check_free(self.functions, define, "a named formula")
            check_at_rest(fields.get("domain"), define)
            self._given = given = Fields.read(
                fields, parameters=self.parameters, define=define, functions=self.functions
            )
            super().__init__(given.domain)
            self.name, self.ranges = given.name, self.declared.ranges
            self.is_steady = "t" not in given.domain
            """If so, `initial` is a first guess, and its time is only a unit: one crossing."""
            self._set_times(given.domain.get("t", [0.0, 1.0]))
            with in_field("symmetry"):
                self.symmetry = read_symmetry(given.symmetry, self.domain)
                """k, where an area grows as rᵏ: 0 if planar, 1 if cylindrical, 2 if spherical."""
            self._read_law(given)
            if self.is_steady:
                check_steady(given, self.law, self.scope)
            with in_field("bodies"):
                self.bodies = read_bodies(given.bodies, self, self.scope)
                self.fluid = Fluid(self, self.bodies) if self.dim == 2 else None
            self._read_data(given)
            self._read_terms(given)
            if self.is_steady:
                given.time_unit = given.time_unit or assembly.crossing_time(self)
                self._set_times([0.0, given.time_unit])
                self.measurements: list[Gauge] = at_time(self.measurements, self.end)
            calls.check_used(self.functions, fields)
            calls.check_ranges(self)
            assembly.check_sides(self)
            assembly.check_unknowns(self, fields)
        bed = ground_field(given.law).get("bed")
        self.has_varying_bed = isinstance(bed, str) and self.varies(bed)
        """Whether it is a family, or one of a family, whose members differ in their beds."""
        self._members: dict[tuple[float, ...], Problem] = {}

    def _set_times(self, span: list[float]) -> None:
        self.domain, (self.start, self.end) = self._given.domain | {"t": span}, span
        self.times = self._given.times or [self.end]

    def _read_law(self, given: Fields) -> None:
        self.scope: Parameters = {**self.functions, **self.parameters, **given.define}
        """The names that any formula may use."""
        with in_field("law"):
            law = build_law(given.law, self.dim, self.scope)
        own = [*law.variables, *law.conserved_names, *constants(law)]
        calls.check_free(self.functions, own, "one of the law's own quantities")
        if given.define:
            self.scope = {**constants(law), **self.scope}
        with in_field("define"):
            self.law: Law = with_definitions(law, list(given.define), self.axes, self.scope)

    def _read_data(self, given: Fields) -> None:
        with in_field("measurements"):
            self.measurements = build_gauges(given.measurements, given.domain, self.law)
        body_data.check_gauges(self)
        self.has_free_start = str(given.initial).strip().lower() == UNKNOWN
        with in_field("initial"):
            data = stand_in(self.fitted, self.law) if self.has_free_start else given.initial
            self.data = build_initial(data, self.axes, self.law.variables, self.scope_at_start)
            calls.check_range(self.functions, lambda: self.data(self.probes))
            check_initial(self, self.data, self.law, self.probes)
        states = self.data(self.probes)
        self._strays_in_bodies = body_data.strays_in_bodies(self, states)
        with in_field("law"):
            calls.check_range(self.functions, lambda: self.law.conserved(states))
            check_conserved(self.law, states)
        self.law, usual = seeded(self.law, states), inner_state(states, self.law)
        with in_field("boundary"):
            reader = SideReader(self.law, self.scope, states.new_tensor(usual))
            at_axis = bool(self.symmetry) and self.domain["x"][0] == 0
            self.sides = reader.sides(given.boundary, self.axes, at_axis)
        self.periodic = [side.condition.wraps for side in self.sides[::2]]
        with in_field("bodies"):
            for body in self.bodies if self.is_steady else ():
                boundary = body.field.get("boundary")
                check_timeless(f"{body.name}: boundary", boundary, self.law, self.scope)
            self.bodies[:] = [with_condition(body, reader) for body in self.bodies]
        assembly.check_users_sides(self)

    def _read_terms(self, given: Fields) -> None:
        states = self.data_states
        with in_field("law"):
            self.law = assembly.settled_law(self, states)
            self.ground = assembly.build_ground(self, ground_field(given.law))
        self._source = assembly.build_term(self, "source", given.source)
        self.diffusion = assembly.build_term(self, "diffusion", given.diffusion)
        if self.symmetry:
            with in_field("symmetry"):
                if self.periodic[0]:
                    raise InputError("a radius cannot be periodic")
                scope = {**constants(self.law), **self.scope}
                self._pressure = build_pressure(given.symmetry, self.law, states, scope)

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        return cls(**read_problem_file(Path(path)))

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.law}, domain={self.domain})"

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `Problem(**data)` is this problem again, with no other file."""
        ground = self.ground.field if self.ground else {}
        fields = self._given.stated() | {
            "law": describe_law(self.law) | self.varying_constants | ground,
            "initial": UNKNOWN if self.has_free_start else self.data.field,
            "boundary": describe_sides(self.sides, self._given.boundary),
        }
        if self.ranges:
            fields["parameters"] = self.declared.stated()
        if self.bodies:
            fields["bodies"] = {body.name: body.field for body in self.bodies}
        if self.functions:
            fields["functions"] = {name: it.field for name, it in self.functions.items()}
        fields = with_gauges(fields, self.measurements)
        try:
            return dict(json.loads(json.dumps(fields, default=float)))
        except (TypeError, ValueError):
            raise InputError("a law's parameters must be numbers, text or lists of them") from None

    def member(self, shares: Shares) -> "Problem":
        """The problem at one place in the ranges."""
        if (key := tuple(shares.tolist())) not in self._members:
            values = self.declared.values(shares)
            with in_field(f"with {', '.join(f'{k} = {v:.6g}' for k, v in values.items())}"):
                self._members[key] = self._with(self.declared.numbers(values))
            self._members[key].has_varying_bed = self.has_varying_bed
        return self._members[key]

    def narrowed(self, ends: Mapping[str, list[float]]) -> "Problem":
        """The problem with other ranges."""
        return self._with(self.declared.narrowed(ends).stated())

    def with_functions(self, functions: Mapping[str, Function]) -> "Problem":
        return Problem(**self._stated | {"measurements": self.measurements, "functions": functions})

    def _with(self, parameters: dict[str, Any]) -> "Problem":
        """It shares this one's measurements and functions, which would be slow to read again."""
        shared = {"measurements": self.measurements, "functions": self.functions}
        return Problem(**self._stated | shared | {"parameters": parameters})

    @cached_property
    def _stated(self) -> dict[str, Any]:
        return self.to_dict()

    @cached_property
    def varying_constants(self) -> dict[str, str]:
        """The formulas of those of the law's constants that differ from member to member."""
        given = self._given.law if isinstance(self._given.law, Mapping) else {}
        spelling = {name.lower(): name for name in constants(self.law)}
        return {
            spelling[key.lower()]: text
            for key, text in given.items()
            if key.lower() in spelling and self.varies(text)
        }

    def varies(self, text: Any) -> bool:
        """Whether a formula in the coordinates differs from member to member."""
        if not self.ranges:
            return False
        formula = Formula(text, [*self.parameters, *self.axes], self.scope)
        return bool(formula.uses & {*self.declared.varying})

    @property
    def scope_at_start(self) -> Parameters:
        """The initial data may use a named formula that has the time in it."""
        return {**self.scope, "t": self.start} if self._given.define else self.scope

    @cached_property
    def warnings(self) -> list[str]:
        """What is allowed, but is likely a mistake."""
        return list(far_readings(self.measurements, self.law, self.data_states))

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
    def has_source(self) -> bool:
        return self.has_forcing or bool(self.symmetry)

    @property
    def has_forcing(self) -> bool:
        """Whether it has a source beside that of its geometry."""
        return bool(self._source or self.ground)

    @property
    def has_bed(self) -> bool:
        return bool(self.ground and self.ground.has_bed)

    @property
    def source_varies(self) -> bool:
        """Whether the source's formulas use the time."""
        return self._source is not None and "t" in self._source.uses

    def source_switches(self, axis: str) -> list[str]:
        """Those of the comparisons in the source that use this coordinate alone."""
        return self._source.switches(axis) if self._source else []

    @property
    def is_plain(self) -> bool:
        """Whether the equation is no more than ∂ₜU + ∇·F(U) = 0."""
        return not (self.has_source or self.diffusion or self.law.depends_on)

    def law_at(self, x: Points, t: Tensor | float) -> Law:
        """The law for states at these points. `law` itself is that of one point, if it varies."""
        law = self.law
        varies = law.depends_on or (law.definitions and law.definitions.needs_place)
        return law.at(self._coordinates(x, t)) if varies else law

    def initial(self, x: Points) -> State:
        """The state at the start. Outside the box it goes on as it is at the edge."""
        return self.data(self.data_points(x))

    def data_points(self, x: Points) -> Points:
        """Where to read the initial data, which need make no sense inside a body."""
        x = self.inside(x)
        return self.inside(self.fluid.nearest(x)) if self._strays_in_bodies and self.fluid else x

    def face(self, side: Side, x: Points, t: Tensor) -> Face:
        at = self._coordinates(x, t)
        law = self.law.at(at) if self.law.depends_on else self.law
        x = torch.stack([at[axis] for axis in self.axes], -1)
        return Face(law, side.axis, side.outward, x, at["t"])

    def on_body(self, x: Points, t: Tensor) -> Face:
        """Points of an outline. A body's condition is told of no axis of its own."""
        return self.face(self.sides[0], x, t)

    def without_bodies(self, x: Points, values: Tensor) -> Tensor:
        """`values` at these points, with any further axes, but NaN inside a body."""
        if not (self.bodies and self.fluid):
            return values
        inside = self.fluid.in_body(x)
        return values.masked_fill(inside[(..., *[None] * (values.dim() - inside.dim()))], torch.nan)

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
        total = self._source(self._coordinates(x, t), state) if self._source else 0 * state
        if self.ground:
            total = total + self.ground.friction(x, state)
        if self.ground and self.ground.has_bed and bed:
            total = total + self.ground.push(x, state)
        if self.symmetry and geometry:
            spreading = self.law_at(x, t).flux(state)[..., 0] - self.pressure(x, t, state)
            total = total - self.symmetry * spreading / x.clamp(min=float(self.inset[0]))
        return total

    def pressure(self, x: Points, t: Tensor, state: State) -> State:
        """P in ∂ₜ(rᵏU) + ∂ᵣ(rᵏF) = k rᵏ⁻¹P + rᵏS. It is 0 without a symmetry."""
        if not self.symmetry:
            return torch.zeros_like(state)
        return self._pressure(self._coordinates(x, t), state)

    def diffusivity(self, x: Points, t: Tensor, state: State) -> State:
        """D for each conserved variable."""
        if self.diffusion is None:
            return torch.zeros_like(state)
        return self.diffusion(self._coordinates(x, t), state).clamp(min=0)

    @cached_property
    def jumps(self) -> list[float]:
        """Where the initial data of a 1D problem jump."""
        if self.dim > 1:
            return []
        return find_jumps(self.data, *self.inset[:, 0].tolist())

    def side_samples(self, side: Side) -> tuple[Points, Tensor]:
        """Points of a side, each at many times."""
        points, times = _ON_SIDES[self.dim]
        x = self.grid(points).select(side.axis, 0).reshape(-1, 1, self.dim).repeat(1, times, 1)
        x[..., side.axis] = (self.upper if side.upper else self.lower)[side.axis]
        return x, torch.linspace(self.start, self.end, times, dtype=x.dtype).expand(x.shape[:-1])

    @cached_property
    def data_states(self) -> Float[Tensor, "n m"]:
        """The states of the initial and the boundary data. Readings stand for unknown ones."""
        states = [self.initial(self.probes)]
        for side in self.sides:
            condition = side.condition
            if (condition.has_data or condition.gives_flux) and not isinstance(condition, Missing):
                x, t = self.side_samples(side)
                states.append(self.prescribed(side, x, t).flatten(0, 1))
                with in_field(f"boundary {side.name}"):
                    check_states(self.law, states[-1], t.reshape(-1, 1), ["t"])
        states += body_data.given_states(self)
        if self.has_free_data:
            states.append(measured_states(self.fitted, self.law, states[0].mean(0)))
        for side in self.sides if len(self.law.variables) == 1 else ():
            if isinstance(side.condition, GivenFlux):
                states.append(self._forced(side, states))
        every = torch.cat(states)  # Sorting rows is slow, and most repeat the one before.
        return torch.cat([every[:1], every[1:][(every[1:] != every[:-1]).any(1)]]).unique(dim=0)

    def _forced(self, side: Side, states: list[State]) -> Float[Tensor, "n 1"]:
        """What a side's flux makes of a scalar's least and greatest state, should they reach it."""
        x, t = self.side_samples(side)
        face, extremes = self.face(side, x, t), torch.cat(states).aminmax()
        forced = [side.condition.outer(face, u.expand(*t.shape, 1)) for u in extremes]
        return torch.cat(forced).flatten(0, 1)

    @cached_property
    def probes(self) -> Float[Tensor, "n dim"]:
        """The samples, the corners, and in 1D a point in every region, however thin.

        None is inside a body.
        """
        probes = [self.samples.reshape(-1, self.dim), self.inset]
        if self.dim == 1:
            edges = switch_points(
                self.data.switches, "x", self.data.scope, *self.inset[:, 0].tolist()
            )
            wide = edges.diff() > 1e-9 * (self.upper - self.lower)
            probes.append(edges[:-1].lerp(edges[1:], OFF_CENTRE)[wide, None])
        if self.bodies and self.fluid:
            probes = [x[~self.fluid.in_body(x)] for x in probes]
            probes.append(self.lower.new_tensor([*self.fluid.region.point_on_surface().coords]))
        return torch.cat(probes)

    def _coordinates(self, x: Points, t: Tensor | float) -> dict[str, Tensor]:
        space = zip(self.axes, self.inside(x).unbind(-1), strict=True)
        t = torch.as_tensor(t, dtype=x.dtype, device=x.device).expand(x.shape[:-1])
        return {**dict(space), "t": t.clamp(self.start, self.end)}
