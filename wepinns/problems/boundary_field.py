"""The `boundary` field of a problem: to its sides, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters
from wepinns.laws.base import Law
from wepinns.problems.boundary import BoundaryCondition, Side
from wepinns.problems.conditions import Outflow, Periodic, Unknown, Wall
from wepinns.problems.given import Given, quantities
from wepinns.problems.user_condition import build_users
from wepinns.reading.schema import UNKNOWN, by_name, in_field
from wepinns.reading.table import TABLE_KEYS, is_table

_WORDS = {"outflow": Outflow, "periodic": Periodic, "wall": Wall, UNKNOWN: Unknown}


def build_sides(given: Any, axes: Sequence[str], law: Law, parameters: Parameters) -> list[Side]:
    """Both sides of each axis, in order, from one condition for all or one for each."""
    names = [f"{axis}_{end}" for axis in axes for end in ("min", "max")]
    of_one = {name.lower() for name in (*quantities(law), *TABLE_KEYS, "_target_")}
    if isinstance(given, Mapping) and not of_one & {str(key).lower() for key in given}:
        given = by_name(given, names, "side")
    else:
        given = dict.fromkeys(names, given)
    sides = []
    for index, name in enumerate(names):
        with in_field(name):
            built = _condition(given.get(name), axes, law, parameters)
        sides.append(Side(name, index // 2, bool(index % 2), *built))
    for low, high in zip(sides[::2], sides[1::2], strict=True):
        if low.condition.wraps != high.condition.wraps:
            raise InputError(f"{low.name} and {high.name} must both be periodic, or neither")
    return sides


def describe_sides(sides: Sequence[Side], given: Any) -> Any:
    """The field as it was `given`, unless a side needs a file or an object."""
    if any(side.is_users or is_table(side.field) for side in sides):
        return {side.name: side.field for side in sides}
    return given


def _condition(
    given: Any, axes: Sequence[str], law: Law, parameters: Parameters
) -> tuple[BoundaryCondition, Any]:
    """The condition, and the field to store."""
    if given is None:
        raise InputError(f"is missing; give {', '.join(_WORDS)} or a state")
    if isinstance(given, BoundaryCondition) or (isinstance(given, Mapping) and "_target_" in given):
        return build_users(given, parameters)
    if isinstance(given, Mapping):
        values = Given(given, axes, law, parameters)
        return values, values.field
    if (word := str(given).strip().lower()) not in _WORDS:
        hint = f" Or give values, as in {{{law.variables[0]}: 1}}."
        raise InputError(unknown("boundary", given, _WORDS) + hint)
    if word == "wall" and not law.velocity:
        raise InputError(
            "a wall needs a law with a velocity to reverse. To insulate a side use outflow, "
            "through which nothing diffuses; or prescribe a state"
        )
    return _WORDS[word](), word
