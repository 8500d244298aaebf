"""What happens at each side of the domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import torch
from torch import Tensor

from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters, Values
from wepinns.laws.base import Law, State, components, join
from wepinns.problems.initial import StateFormula, Table
from wepinns.problems.terms import respelled
from wepinns.reading.schema import by_name, in_field
from wepinns.reading.table import TABLE_KEYS, is_table, table_field


class Kind(StrEnum):
    OUTFLOW = "outflow"
    PERIODIC = "periodic"
    WALL = "wall"
    UNKNOWN = "unknown"


class Given:
    """The values of some or all variables on a side, as formulas or as a table in t.

    A conserved variable stands in for the primitive one in its place: hu for u, and E for p.
    """

    def __init__(
        self, given: Mapping[str, Any], axes: Sequence[str], law: Law, parameters: Parameters
    ) -> None:
        self._law, known = law, _quantities(law)
        self.table: Table | None = None
        if is_table(given):
            columns = table_field(given, ["t"], known)
            self.names = [name for name in known if name in columns]
            self.table = Table(columns, ["t"], self.names)
        else:
            given = by_name(respelled(given, known), known, "variable")
            self.names = [name for name in known if name in given]
            self._formulas = StateFormula(given, self.names, [*axes, "t"], parameters)
        if not self.names:
            raise InputError(f"needs a value for one or more of {', '.join(known)}")
        self.field = self.table.field if self.table else given
        self.places = [
            (law.variables if name in law.variables else law.conserved_names).index(name)
            for name in self.names
        ]
        """Which of the law's variables each name settles."""
        for name, place in zip(self.names, self.places, strict=True):
            if name != (first := self.names[self.places.index(place)]):
                raise InputError(f"give {first} or {name}, but not both")
        self.is_whole = self.names == list(law.variables)

    def __call__(self, coordinates: Values) -> Tensor:
        if self.table:
            return self.table(coordinates["t"][..., None])
        return self._formulas(coordinates)

    def imposed_on(self, state: State, values: Tensor) -> State:
        """`state`, changed so that it has the given `values`."""
        law = self._law
        for name, place, value in zip(self.names, self.places, components(values), strict=True):
            if name not in law.variables:
                value = law.primitive(_replaced(law.conserved(state), place, value))[..., place]
            state = _replaced(state, place, value)
        return state


@dataclass(frozen=True)
class Side:
    name: str
    axis: int
    upper: bool
    condition: Kind | Given

    @property
    def outward(self) -> int:
        return 1 if self.upper else -1


def build_sides(given: Any, axes: Sequence[str], law: Law, parameters: Parameters) -> list[Side]:
    """Both sides of each axis, in order, from one condition for all or one for each."""
    names = [f"{axis}_{end}" for axis in axes for end in ("min", "max")]
    of_a_state = {name.lower() for name in (*_quantities(law), *TABLE_KEYS)}
    if isinstance(given, Mapping) and not of_a_state & {str(key).lower() for key in given}:
        given = by_name(given, names, "side")
    else:
        given = dict.fromkeys(names, given)
    sides = []
    for index, name in enumerate(names):
        with in_field(name):
            condition = _condition(given.get(name), axes, law, parameters)
        sides.append(Side(name, index // 2, bool(index % 2), condition))
    for low, high in zip(sides[::2], sides[1::2], strict=True):
        if (low.condition is Kind.PERIODIC) != (high.condition is Kind.PERIODIC):
            raise InputError(f"{low.name} and {high.name} must both be periodic, or neither")
    return sides


def describe_sides(sides: Sequence[Side], given: Any) -> Any:
    """The field as it was `given`, but with the numbers of any table in place of its file."""
    if not any(isinstance(side.condition, Given) and side.condition.table for side in sides):
        return given
    return {side.name: getattr(side.condition, "field", side.condition) for side in sides}


def _condition(given: Any, axes: Sequence[str], law: Law, parameters: Parameters) -> Kind | Given:
    if given is None:
        raise InputError(f"is missing; give {', '.join(Kind)} or a state")
    if isinstance(given, Mapping):
        return Given(given, axes, law, parameters)
    try:
        kind = Kind(str(given).strip().lower())
    except ValueError:
        values = f" Or give values, as in {{{law.variables[0]}: 1}}."
        raise InputError(unknown("boundary", given, Kind) + values) from None
    if kind is Kind.WALL and not law.velocity:
        raise InputError(
            "a wall needs a law with a velocity to reverse. To insulate a side use outflow, "
            "through which nothing diffuses; or prescribe a state"
        )
    return kind


def _quantities(law: Law) -> list[str]:
    return list(dict.fromkeys([*law.variables, *law.conserved_names]))


def _replaced(state: State, place: int, value: Tensor) -> State:
    parts = list(components(state))
    parts[place] = value
    return join(torch.broadcast_tensors(*parts))
