"""What happens at each side of the domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.laws.base import Law
from wepinns.problems.initial import StateFormula
from wepinns.reading.schema import by_name, in_field


class Kind(StrEnum):
    OUTFLOW = "outflow"
    PERIODIC = "periodic"
    WALL = "wall"


@dataclass(frozen=True)
class Side:
    name: str
    axis: int
    upper: bool
    condition: Kind | StateFormula

    @property
    def outward(self) -> int:
        return 1 if self.upper else -1


def build_sides(given: Any, axes: Sequence[str], law: Law) -> list[Side]:
    """Both sides of each axis, in order, from one condition for all or one for each."""
    names = [f"{axis}_{end}" for axis in axes for end in ("min", "max")]
    variables = {name.lower() for name in law.variables}
    if isinstance(given, Mapping) and not variables & {str(key).lower() for key in given}:
        given = by_name(given, names, "side")
    else:
        given = dict.fromkeys(names, given)
    sides = []
    for index, name in enumerate(names):
        with in_field(name):
            condition = _condition(given.get(name), axes, law)
        sides.append(Side(name, index // 2, bool(index % 2), condition))
    for low, high in zip(sides[::2], sides[1::2], strict=True):
        if (low.condition is Kind.PERIODIC) != (high.condition is Kind.PERIODIC):
            raise InputError(f"{low.name} and {high.name} must both be periodic, or neither")
    return sides


def _condition(given: Any, axes: Sequence[str], law: Law) -> Kind | StateFormula:
    if given is None:
        raise InputError(f"is missing; give {', '.join(Kind)} or a state")
    if isinstance(given, Mapping):
        return StateFormula(given, law.variables, [*axes, "t"])
    try:
        kind = Kind(str(given).strip().lower())
    except ValueError:
        raise InputError(unknown("boundary", given, Kind)) from None
    if kind is Kind.WALL and not law.velocity:
        raise InputError("a wall needs a law with a velocity; prescribe a state instead")
    return kind
