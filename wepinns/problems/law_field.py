"""The `law` field of a problem: to a Law, and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.laws.base import Law
from wepinns.laws.buckley_leverett import BuckleyLeverett
from wepinns.laws.burgers import Burgers
from wepinns.laws.euler import Euler
from wepinns.laws.formula import FormulaLaw
from wepinns.laws.shallow_water import ShallowWater
from wepinns.reading.schema import by_name, in_field, number
from wepinns.targets import import_target

LAWS: dict[str, type[Law]] = {
    "burgers": Burgers,
    "buckley_leverett": BuckleyLeverett,
    "scalar": FormulaLaw,
    "euler": Euler,
    "shallow_water": ShallowWater,
}
_GIVEN_CLASSES: dict[str, type[Law]] = {}
"""Classes that reached us as objects; one defined in a function has no importable name."""


def build_law(given: Any, dim: int) -> Law:
    if isinstance(given, Law):
        return given if given.dim == dim else dataclasses.replace(given, dim=dim)
    if isinstance(given, str):
        given = {"name": given}
    if not isinstance(given, Mapping) or not given.keys() & {"name", "_target_"}:
        raise InputError("needs a name, as in {name: burgers}, or a _target_")
    arguments = dict(given)
    if "_target_" in arguments:
        cls = _user_class(str(arguments.pop("_target_")))
    else:
        name = str(arguments.pop("name")).strip().lower().replace("-", "_").replace(" ", "_")
        if name not in LAWS:
            raise InputError(unknown("law", name, LAWS))
        cls = LAWS[name]
    if cls is FormulaLaw:
        if (flux := by_name(arguments, ["flux"]).get("flux")) is None:
            raise InputError('flux is missing, as in flux: "u*(1-u)"')
        with in_field("flux"):
            return FormulaLaw(tuple(flux) if isinstance(flux, list | tuple) else flux, dim=dim)

    types = {field.name: field.type for field in dataclasses.fields(cls) if field.name != "dim"}
    arguments = by_name(arguments, list(types), "parameter")
    for name, value in arguments.items():
        if types[name] in (float, "float"):
            with in_field(name):
                arguments[name] = number(value)
    try:
        return cls(dim=dim, **arguments)
    except TypeError as error:
        raise InputError(str(error)) from None


def describe_law(law: Law) -> dict[str, Any]:
    """The field from which `build_law` makes this law again."""
    cls = type(law)
    if isinstance(law, FormulaLaw):
        return {"name": "scalar", "flux": law.formula}
    if name := next((name for name, known in LAWS.items() if known is cls), None):
        return {"name": name, **parameters(law)}
    target = f"{cls.__module__}.{cls.__qualname__}"
    _GIVEN_CLASSES[target] = cls
    return {"_target_": target, **parameters(law)}


def parameters(law: Law) -> dict[str, Any]:
    return {f.name: getattr(law, f.name) for f in dataclasses.fields(law) if f.name != "dim"}


def _user_class(target: str) -> type[Law]:
    try:
        cls = _GIVEN_CLASSES.get(target) or import_target(target)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot import _target_ {target}: {error}") from None
    if not (isinstance(cls, type) and issubclass(cls, Law)):
        raise InputError(f"_target_ {target} is not a subclass of wepinns.Law")
    return cls
