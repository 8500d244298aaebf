"""The `law` field of a problem: to a Law, and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters
from wepinns.laws.base import Law
from wepinns.laws.buckley_leverett import BuckleyLeverett
from wepinns.laws.burgers import Burgers
from wepinns.laws.euler import Euler
from wepinns.laws.formula import Typed
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems import ground
from wepinns.problems.classes import subclass_named, target_of
from wepinns.problems.typed_field import build_scalar, build_system, describe_typed
from wepinns.reading.schema import by_name, in_field, number

LAWS: dict[str, type[Law]] = {
    "burgers": Burgers,
    "buckley_leverett": BuckleyLeverett,
    "euler": Euler,
    "shallow_water": ShallowWater,
}
_OURS = ("dim", "definitions")
"""The fields of a law that its problem sets."""
_TYPED = {"scalar": build_scalar, "system": build_system}


def build_law(given: Any, dim: int, parameters: Parameters) -> Law:
    law = _law(given, dim, parameters)
    numbers = {name for name, value in parameters.items() if isinstance(value, int | float)}
    if taken := sorted(numbers & {*law.variables, *law.conserved_names}):
        raise InputError(f"'{taken[0]}' is one of its variables, and cannot be a parameter too")
    return law


def _law(given: Any, dim: int, parameters: Parameters) -> Law:
    if isinstance(given, Law):
        return given if given.dim == dim else dataclasses.replace(given, dim=dim)
    if isinstance(given, str):
        given = {"name": given}
    if not isinstance(given, Mapping) or not given.keys() & {"name", "_target_"}:
        raise InputError("needs a name, as in {name: burgers}, or a _target_")
    arguments = dict(given)
    if "_target_" in arguments:
        cls = subclass_named(str(arguments.pop("_target_")), Law)  # type: ignore[type-abstract]
    else:
        name = str(arguments.pop("name")).strip().lower().replace("-", "_").replace(" ", "_")
        if name in _TYPED:
            return _TYPED[name](arguments, dim, parameters)
        if name not in LAWS:
            raise InputError(unknown("law", name, [*LAWS, *_TYPED]))
        cls = LAWS[name]

    types = {field.name: field.type for field in dataclasses.fields(cls) if field.name not in _OURS}
    of_ground = ground.KEYS if cls is ShallowWater else ()
    arguments = by_name(arguments, [*types, *of_ground], "parameter")
    for name, value in arguments.items():
        if types.get(name) in (float, "float"):
            with in_field(name):
                arguments[name] = number(value, parameters)
    try:
        return cls(dim=dim, **{name: arguments[name] for name in arguments if name in types})
    except TypeError as error:
        raise InputError(str(error)) from None


def ground_field(given: Any) -> dict[str, Any]:
    """The keys of shallow water's field that are about the ground."""
    if not isinstance(given, Mapping) or "_target_" in given:
        return {}
    return {key.lower(): value for key, value in given.items() if key.lower() in ground.KEYS}


def describe_law(law: Law) -> dict[str, Any]:
    """The field from which `build_law` makes this law again."""
    cls = type(law)
    if isinstance(law, Typed):
        return describe_typed(law)
    if name := next((name for name, known in LAWS.items() if known is cls), None):
        return {"name": name, **_arguments(law)}
    return {"_target_": target_of(cls), **_arguments(law)}


def constants(law: Law) -> dict[str, float]:
    """The numbers that a law was given, such as gamma."""
    given = {} if isinstance(law, Typed) else _arguments(law)
    return {name: value for name, value in given.items() if isinstance(value, int | float)}


def _arguments(law: Law) -> dict[str, Any]:
    return {f.name: getattr(law, f.name) for f in dataclasses.fields(law) if f.name not in _OURS}
