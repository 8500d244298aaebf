"""A problem, in the user's own units."""

import json
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.functions import Function
from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.assembly import assembled
from wepinns.problems.jumps import find_jumps
from wepinns.problems.law_field import constants, describe_law
from wepinns.problems.magnitudes import far_readings
from wepinns.problems.measurements import (
    with_gauges,
)
from wepinns.problems.posed import Posed
from wepinns.problems.sides.field import describe_sides
from wepinns.problems.states import data_states
from wepinns.reading.files import read_problem_file
from wepinns.reading.parameters import Shares, words
from wepinns.reading.schema import UNKNOWN, in_field


class Problem(Posed):
    """A law on a box in space and time, with its initial and boundary data.

    The keyword arguments are the fields of a problem file: `name`, `parameters`, `functions`,
    `define`, `law`, `symmetry`, `domain`, `bodies`, `initial`, `boundary`, `times`, `source`,
    `diffusion` and `measurements`. `law` may also be a `Law`. A bad field raises `InputError`.
    """

    def __init__(self, /, **fields: Any) -> None:
        with in_field(f"problem '{fields.get('name', 'problem')}'"):
            super().__init__(**assembled(fields).parts())

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        return cls(**read_problem_file(Path(path)))

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.law}, domain={self.domain})"

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `Problem(**data)` is this problem again, with no other file."""
        ground = self.terms.ground.field if self.terms.ground else {}
        fields = self.given.stated() | {
            "law": describe_law(self.law) | self._formulas | ground,
            "initial": UNKNOWN if self.has_free_start else self.data.field,
            "boundary": describe_sides(self.sides, self.given.boundary),
        }
        if self.parameters:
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
                member = self._with(self.declared.numbers(values))
            self._members[key] = member.changed(has_varying_bed=self.has_varying_bed)
        return self._members[key]

    def during(self, start: float, end: float, state: Callable[[Points], State]) -> "Problem":
        """A stretch of its time, which begins with `state`."""
        return self.changed(start=start, end=end, state=state)

    def with_numbers(
        self, numbers: Mapping[str, float], functions: Mapping[str, Function] | None = None
    ) -> "Problem":
        """With other values of some parameters or of the law's constants, and other functions."""
        own = {name: value for name, value in numbers.items() if name in self.parameters}
        law = self._stated["law"] | {name: numbers[name] for name in numbers.keys() - own}
        return self._with(
            self.declared.stated() | own, law=law, functions={**self.functions, **(functions or {})}
        )

    def narrowed(self, ends: Mapping[str, list[float]]) -> "Problem":
        """The problem with other ranges."""
        return self._with(self.declared.narrowed(ends).stated())

    def _with(self, parameters: dict[str, Any], **fields: Any) -> "Problem":
        """It shares this one's measurements and functions, which would be slow to read again."""
        shared = {"measurements": self.measurements, "functions": self.functions}
        return Problem(**self._stated | shared | {"parameters": parameters} | fields)

    def changed(self, **parts: Any) -> "Problem":
        """As `dataclasses.replace`, which would take the parts for a file's fields."""
        Posed.__init__(changed := object.__new__(Problem), **self.parts() | parts)
        return changed

    @cached_property
    def _members(self) -> dict[tuple[float, ...], "Problem"]:
        return {}

    @cached_property
    def data_states(self) -> Float[Tensor, "n m"]:
        return data_states(self)

    @cached_property
    def _stated(self) -> dict[str, Any]:
        return self.to_dict()

    @cached_property
    def varying_constants(self) -> dict[str, str]:
        """The formulas of those of the law's constants that differ from member to member."""
        return {name: text for name, text in self._formulas.items() if self.varies(text)}

    @cached_property
    def _formulas(self) -> dict[str, str]:
        """Those of the law's constants that follow from parameters."""
        given = self.given.law if isinstance(self.given.law, Mapping) else {}
        spelling = {name.lower(): name for name in constants(self.law)}
        return {
            spelling[key.lower()]: text
            for key, text in given.items()
            if key.lower() in spelling and words(text) & {*map(str.lower, self.parameters)}
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What is allowed, but is likely a mistake."""
        return list(far_readings(self.measurements, self.law, self.data_states))

    @cached_property
    def jumps(self) -> list[float]:
        """Where the initial data of a 1D problem jump."""
        if self.dim > 1:
            return []
        return find_jumps(self.data, *self.inset[:, 0].tolist())
