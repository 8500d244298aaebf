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
from wepinns.laws.base import Law, State
from wepinns.laws.checks import check_law
from wepinns.problems.boundary import Kind, Side, build_sides
from wepinns.problems.initial import Points, Regions, StateFormula, build_initial
from wepinns.problems.jumps import find_jumps, switch_points
from wepinns.problems.law_field import build_law, describe_law, parameters
from wepinns.problems.measurements import build_gauges, with_gauges
from wepinns.reading.files import read_problem_file
from wepinns.reading.schema import Fields, in_field

_SAMPLES = {1: 2048, 2: 128, 3: 32}
_ON_SIDES = {1: (1, 4097), 2: (128, 257), 3: (16, 257)}  # points along an axis, and times
_OFF_CENTRE = 0.2679492  # so that no sample falls on a round number, where jumps are


class Problem:
    """A law on a box in space and time, with its initial and boundary data.

    The keyword arguments are the fields of a problem file: `name`, `law`, `domain`, `initial`,
    `boundary`, `times` and `source`. `law` may also be a `Law`. A bad field raises `InputError`.
    """

    def __init__(self, /, **fields: Any) -> None:
        with in_field(f"problem '{fields.get('name', 'problem')}'"):
            given = Fields.model_validate(fields)
            self.name, self.domain, self.times = given.name, given.domain, given.times or []
            self.axes = list(self.domain)[:-1]
            self.dim = len(self.axes)
            self.start, self.end = self.domain["t"]
            box = torch.tensor(list(self.domain.values()), dtype=torch.float64)
            self.lower, self.upper = box[:-1].unbind(1)
            with in_field("law"):
                self.law: Law = build_law(given.law, self.dim)
            with in_field("initial"):
                self.data = build_initial(given.initial, self.axes, self.law.variables)
                self._check_initial()
            with in_field("boundary"):
                self.sides = build_sides(given.boundary, self.axes, self.law)
            self.periodic = [side.condition is Kind.PERIODIC for side in self.sides[::2]]
            with in_field("law"):
                check_law(self.law, self.data_states)
            with in_field("source"):
                self._source = self._build_source(given.source)
            with in_field("measurements"):
                self.measurements = build_gauges(given.measurements, self.domain, self.law)
            self._given = given

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        return cls(**read_problem_file(Path(path)))

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.law}, domain={self.domain})"

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `Problem(**data)` is this problem again, with no other file."""
        fields = {**dict(self._given), "law": describe_law(self.law), "initial": self.data.field}
        fields = with_gauges(fields, self.measurements)
        try:
            return dict(json.loads(json.dumps(fields, default=float)))
        except (TypeError, ValueError):
            raise InputError("a law's parameters must be numbers, text or lists of them") from None

    @property
    def has_source(self) -> bool:
        return self._source is not None

    @property
    def source_varies(self) -> bool:
        """Whether the source's formulas use the time."""
        return self._source is not None and "t" in self._source.uses

    def inside(self, x: Points) -> Points:
        """Points wrapped round periodic axes, and otherwise moved to just inside the box."""
        lower, upper = self.lower.to(x), self.upper.to(x)
        if any(self.periodic):
            wrapped = lower + (x - lower) % (upper - lower)
            x = torch.where(x.new_tensor(self.periodic, dtype=torch.bool), wrapped, x)
        low, high = self._inset.to(x)
        return x.clamp(low, high)

    def initial(self, x: Points) -> State:
        """The state at the start. Outside the box it goes on as it is at the edge."""
        return self.data(self.inside(x))

    def prescribed(self, side: Side, x: Points, t: Tensor) -> State:
        assert isinstance(side.condition, StateFormula)
        return side.condition(self._coordinates(x, t))

    def source(self, x: Points, t: Tensor, state: State) -> State:
        """The right-hand side, for each conserved variable."""
        if self._source is None:
            return torch.zeros_like(state)
        constants = {name: state.new_tensor(value) for name, value in self._constants.items()}
        conserved = zip(self.law.conserved_names, self.law.conserved(state).unbind(-1), strict=True)
        variables = zip(self.law.variables, state.unbind(-1), strict=True)
        return self._source(
            {**self._coordinates(x, t), **constants, **dict([*conserved, *variables])}
        )

    def grid(self, count: int, offset: float = _OFF_CENTRE) -> Float[Tensor, "*count dim"]:
        """`count` even points along each axis, `offset` of the way into their cells."""
        ticks = (torch.arange(count, dtype=torch.float64) + offset) / count
        unit = torch.stack(torch.meshgrid(*[ticks] * self.dim, indexing="ij"), -1)
        return torch.lerp(self.lower, self.upper, unit)

    @cached_property
    def samples(self) -> Float[Tensor, "*count dim"]:
        return self.grid(_SAMPLES[self.dim])

    @cached_property
    def jumps(self) -> list[float]:
        """Where the initial data of a 1D problem jump."""
        if self.dim > 1:
            return []
        return find_jumps(self.data, *self._inset[:, 0].tolist())

    def side_samples(self, side: Side) -> tuple[Points, Tensor]:
        """Points of a side, each at many times."""
        points, times = _ON_SIDES[self.dim]
        x = self.grid(points).select(side.axis, 0).reshape(-1, 1, self.dim).repeat(1, times, 1)
        x[..., side.axis] = (self.upper if side.upper else self.lower)[side.axis]
        return x, torch.linspace(self.start, self.end, times, dtype=x.dtype).expand(x.shape[:-1])

    @cached_property
    def data_states(self) -> Float[Tensor, "n m"]:
        """The states that the initial and the boundary data take."""
        states = [self.initial(self._probes)]
        for side in self.sides:
            if isinstance(side.condition, StateFormula):
                x, t = self.side_samples(side)
                states.append(self.prescribed(side, x, t).flatten(0, 1))
                with in_field(f"boundary {side.name}"):
                    self._check_states(states[-1], t.reshape(-1, 1), ["t"])
        return torch.cat(states).unique(dim=0)

    @cached_property
    def _inset(self) -> Float[Tensor, "2 dim"]:
        margin = 1e-12 * (self.upper - self.lower) + 4e-16 * (self.lower.abs() + self.upper.abs())
        return torch.stack([self.lower + margin, self.upper - margin])

    @cached_property
    def _probes(self) -> Float[Tensor, "n dim"]:
        """The samples, the corners, and in 1D a point in every region, however thin."""
        probes = [self.samples.reshape(-1, self.dim), self._inset]
        if self.dim == 1:
            edges = switch_points(self.data, *self._inset[:, 0].tolist())
            wide = edges.diff() > 1e-9 * (self.upper - self.lower)
            probes.append(edges[:-1].lerp(edges[1:], _OFF_CENTRE)[wide, None])
        return torch.cat(probes)

    @cached_property
    def _constants(self) -> dict[str, float]:
        return {k: v for k, v in parameters(self.law).items() if isinstance(v, int | float)}

    def _coordinates(self, x: Points, t: Tensor) -> dict[str, Tensor]:
        space = zip(self.axes, self.inside(x).unbind(-1), strict=True)
        return {**dict(space), "t": t.clamp(self.start, self.end)}

    def _check_initial(self) -> None:
        gaps = self._probes[~self.data.covers(self._probes)]
        if len(gaps):
            raise InputError(f"there is a gap: no region or row covers {_at(self.axes, gaps[0])}")
        if self.dim > 1 and isinstance(self.data, Regions):
            for condition in self.data.conditions:
                if not condition.at(self._probes).any():
                    raise InputError(
                        f"'{condition.text}' holds nowhere on a grid of {_SAMPLES[self.dim]} "
                        "points a side: the region is outside the domain, or too small to resolve"
                    )
        self._check_states(self.data(self._probes), self._probes, self.axes)

    def _check_states(self, states: State, points: Tensor, axes: list[str]) -> None:
        for name, values in zip(self.law.variables, states.unbind(-1), strict=True):
            for bad, complaint in (
                (~values.isfinite(), "is not finite"),
                ((values < 0) & (name in self.law.positive), "is negative"),
            ):
                if bad.any():
                    where = _at(axes, points[bad][0])
                    raise InputError(f"{name} {complaint} ({values[bad][0]:g}) at {where}")

    def _build_source(self, given: Any) -> StateFormula | None:
        if given is None:
            return None
        law, names = self.law, self.law.conserved_names
        if not isinstance(given, Mapping):
            terms = given if isinstance(given, list | tuple) else [given]
            if len(terms) != len(names):
                raise InputError(f"needs a formula for each of {', '.join(names)}")
            given = dict(zip(names, terms, strict=True))
        spelling = {_bare(name): name for name in names}
        given = {spelling.get(_bare(key), key): value for key, value in given.items()}
        arguments = [*self.axes, "t", *self._constants, *names, *law.variables]
        self._source = StateFormula({**dict.fromkeys(names, 0), **given}, names, arguments)
        for t in (self.start, self.end):
            x = self._probes
            bad = ~self.source(x, torch.full_like(x[:, 0], t), self.initial(x)).isfinite().all(-1)
            if bad.any():
                raise InputError(f"is not finite at {_at(self.axes, x[bad][0])}, t = {t:g}")
        return self._source


def _bare(name: object) -> str:
    return "".join(filter(str.isalnum, str(name))).lower()


def _at(names: list[str], point: Tensor) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, point, strict=True))
