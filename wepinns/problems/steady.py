"""What may not depend on the time: the domain, and all of a steady problem."""

from collections.abc import Collection, Mapping
from typing import Any

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.laws.base import Law
from wepinns.reading.parameters import names_used
from wepinns.reading.schema import EQUATION, STEADY, Fields, is_unknown
from wepinns.reading.table import is_table
from wepinns.unsupported import MOVING_SIDES


def check_at_rest(domain: Any, scope: Parameters) -> None:
    for axis, ends in domain.items() if isinstance(domain, Mapping) else ():
        if str(axis).lower() != "t" and uses_time(ends, scope, ["T"]):
            raise InputError(f"domain: {axis} uses t, but {MOVING_SIDES}")


def check_steady(given: Fields, law: Law, scope: Parameters) -> None:
    if is_unknown(given.initial):
        raise InputError(f"initial: cannot be unknown: {STEADY}, and it is only a first guess")
    own = [*law.variables, *law.conserved_names]
    fields = {name: getattr(given, name) for name in EQUATION if name != "bodies"}
    for name, field in fields.items():
        if uses_time(field, scope, own) or (name == "law" and "t" in law.depends_on):
            raise InputError(f"{name}: a formula uses t, but {STEADY}")
    check_timeless("boundary", given.boundary, law, scope)


def check_timeless(name: str, boundary: Any, law: Law, scope: Parameters) -> None:
    if _has_table(boundary):
        raise InputError(f"{name}: a table gives values in t, but {STEADY}")
    if uses_time(boundary, scope, [*law.variables, *law.conserved_names]):
        raise InputError(f"{name}: a formula uses t, but {STEADY}")


def uses_time(field: Any, scope: Parameters, own: Collection[str] = ()) -> bool:
    """Whether a formula in a field does, itself or through a named one. T may be a name."""
    times = {"t"} if "T" in scope or "T" in own else {"t", "T"}
    return bool(names_used(field, scope) & times)


def _has_table(field: Any) -> bool:
    if not isinstance(field, Mapping) or "_target_" in field:
        return False
    return is_table(field) or any(map(_has_table, field.values()))
