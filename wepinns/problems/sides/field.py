"""The `boundary` field of a problem: to its sides, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wepinns import unsupported
from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters
from wepinns.laws.base import Law, State
from wepinns.laws.primitive import Primitive
from wepinns.problems.sides.boundary import (
    BoundaryCondition,
    Outflow,
    Periodic,
    Side,
    Unknown,
    Wall,
)
from wepinns.problems.sides.constrained import Constrained
from wepinns.problems.sides.given import Given
from wepinns.problems.sides.given_flux import GivenFlux, ScalarAxis, ScalarWall
from wepinns.problems.sides.users import build_users
from wepinns.problems.sides.values import SideValues, quantities
from wepinns.reading.schema import UNKNOWN, by_name, in_field
from wepinns.reading.table import TABLE_KEYS, is_table

_WORDS = {"outflow": Outflow, "periodic": Periodic, "wall": Wall, UNKNOWN: Unknown}

_Built = tuple[BoundaryCondition, Any]
"""A condition, and the field to store."""


@dataclass(frozen=True)
class SideReader:
    law: Law
    scope: Parameters
    usual: State
    """A state whose variables are of their usual sizes."""

    def sides(self, given: Any, axes: Sequence[str], starts_at_axis: bool) -> list[Side]:
        """Both sides of each axis, in order, from one condition for all or one for each."""
        names = [f"{axis}_{end}" for axis in axes for end in ("min", "max")]
        of_one = {name.lower() for name in (*self.known, *TABLE_KEYS, "_target_", "flux")}
        if isinstance(given, Mapping) and not of_one & {str(key).lower() for key in given}:
            given = by_name(given, names, "side")
        else:
            given = dict.fromkeys(names, given)
        sides = []
        for index, name in enumerate(names):
            with in_field(name):
                read = self._axis if starts_at_axis and not index else self.condition
                sides.append(Side(name, index // 2, bool(index % 2), *read(given.get(name))))
        for low, high in zip(sides[::2], sides[1::2], strict=True):
            if low.condition.wraps != high.condition.wraps:
                raise InputError(f"{low.name} and {high.name} must both be periodic, or neither")
        return sides

    @property
    def known(self) -> list[str]:
        defined = self.law.definitions.names if self.law.definitions else ()
        return list(dict.fromkeys([*quantities(self.law), *defined]))

    def condition(self, given: Any) -> _Built:
        law = self.law
        if given is None:
            raise InputError(f"is missing; give {', '.join(_WORDS)} or a state")
        if isinstance(given, BoundaryCondition):
            return build_users(given, self.scope)
        if isinstance(given, Mapping):
            return build_users(given, self.scope) if "_target_" in given else self._values(given)
        if (word := str(given).strip().lower()) not in _WORDS:
            hint = f" Or give values, as in {{{law.variables[0]}: 1}}."
            raise InputError(unsupported.as_key(word) or unknown("boundary", given, _WORDS) + hint)
        if word != "wall" or law.velocity:
            return _WORDS[word](), word
        if len(law.variables) == 1:
            return ScalarWall(law, self.usual), word
        raise InputError(
            "a wall needs a law with a velocity to reverse. To insulate a side use outflow, "
            "through which nothing diffuses; or prescribe a state or a flux"
        )

    def _values(self, given: Mapping[str, Any]) -> _Built:
        law = self.law
        keys = {str(key).lower() for key in given} - {*map(str.lower, self.known)}
        if keys & unsupported.MOTION or ("wall" in keys and isinstance(given.get("wall"), Mapping)):
            raise InputError(unsupported.MOVING_SIDES)
        has_flux = "flux" in {str(key).lower() for key in given}
        if has_flux and "flux" not in map(str.lower, self.known):
            if len(given) > 1:
                raise InputError("give a flux or values of the state, but not both")
            with in_field("flux"):
                (fluxes,) = given.values()
                if not isinstance(fluxes, Mapping):
                    if len(law.variables) > 1:
                        raise InputError(f"needs names, as in {{{law.conserved_names[0]}: 1}}")
                    fluxes = {law.conserved_names[0]: fluxes}
                values = SideValues(fluxes, law.conserved_names, law, self.scope)
            return GivenFlux(values, law, self.usual), {"flux": values.field}
        values = SideValues(given, self.known, law, self.scope)
        in_place = law.variables if isinstance(law, Primitive) else quantities(law)
        if values.uses_state or {*values.names} - {*in_place}:
            return Constrained(values, law, self.scope, self.usual), values.field
        return Given(values, law), values.field

    def _axis(self, given: Any) -> _Built:
        """The side at a radius of 0, which is a wall whether it is called one or left open."""
        if given is not None and str(given).strip().lower() not in ("wall", "outflow"):
            raise InputError(
                "it is at the radius 0, where nothing can pass; use wall, or start x above 0"
            )
        if len(self.law.variables) == 1:
            return ScalarAxis(self.law, self.usual), "wall"
        return (Wall() if self.law.velocity else Outflow()), "wall"


def describe_sides(sides: Sequence[Side], given: Any) -> Any:
    """The field as it was `given`, unless a side needs a file or an object."""
    if any(side.is_users or _has_table(side.field) for side in sides):
        return {side.name: side.field for side in sides}
    return given


def _has_table(field: Any) -> bool:
    return isinstance(field, Mapping) and (is_table(field) or is_table(field.get("flux")))
