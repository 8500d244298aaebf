"""The `law` field of a law that is typed as formulas: to a Law, and back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.formulas import Formula, Parameters
from wepinns.laws.formula import FormulaLaw, System, Texts, Typed
from wepinns.laws.primitive import Primitive, PrimitiveScalar, PrimitiveSystem
from wepinns.reading.schema import by_name, check_names, in_field, named_formulas

MAX_VARIABLES = 10
_NO_BOUND = ("none", "inf", "infinity")
_SYSTEM_KEYS = (
    "variables",
    "flux",
    "conserved",
    "positive",
    "bounds",
    "velocity",
    "entropy",
    "entropy_flux",
)


def build_scalar(given: Mapping[str, Any], dim: int, parameters: Parameters) -> Typed:
    given = by_name(given, ["flux", "bounds"])
    if (flux := given.get("flux")) is None:
        raise InputError('flux is missing, as in flux: "u*(1-u)"')
    intervals = _bounds(given.get("bounds"), ["u"], parameters)
    with in_field("flux"):
        return FormulaLaw(_texts(flux), dim=dim, parameters=parameters, intervals=intervals)


def build_system(given: Mapping[str, Any], dim: int, parameters: Parameters) -> Typed:
    """With one variable it is a scalar law, whose entropies are known."""
    given = by_name(given, _SYSTEM_KEYS)
    with in_field("variables"):
        names = _names(given.get("variables"))
        if not 0 < len(names) <= MAX_VARIABLES:
            raise InputError(f"needs 1 to {MAX_VARIABLES} names, as in [c, q]")
        check_names(names)
        if not "".join(names).isascii():
            raise InputError("the names must be plain ASCII, such as rho, to fit a NetCDF file")
        if len({name.lower() for name in names}) < len(names):
            raise InputError("the names must differ by more than their letter case")
    positives, velocities = (_among(given, key, names) for key in ("positive", "velocity"))
    if len(velocities) not in (0, dim):
        raise InputError(f"velocity needs one variable for each of {dim} direction(s)")
    needless = [key for key in ("velocity", "entropy", "entropy_flux") if given.get(key)]
    if len(names) == 1 and needless:
        raise InputError(
            f"one variable makes a scalar law, which needs no velocity and whose entropies "
            "are known; "
            f"leave out {needless[0]}"
        )
    shared: dict[str, Any] = {"names": names, "positives": positives, "parameters": parameters}
    shared |= {"dim": dim, "intervals": _bounds(given.get("bounds"), names, parameters)}
    scalar: type[FormulaLaw] = FormulaLaw
    system: type[System] = System
    balanced = names
    if given.get("conserved") is not None:
        with in_field("conserved"):
            shared["densities"] = _densities(given["conserved"], names)
            PrimitiveSystem((0,) * len(names), **shared)
        scalar, system, balanced = PrimitiveScalar, PrimitiveSystem, tuple(shared["densities"])
    with in_field("flux"):
        fluxes = _fluxes(given.get("flux"), balanced)
        if len(names) == 1:
            return scalar(fluxes[0], **shared)
        system(fluxes, **shared)
    entropy, entropy_flux = (given.get(key) for key in ("entropy", "entropy_flux"))
    with in_field("entropy"):
        entropy_flux = None if entropy_flux is None else _texts(entropy_flux)
        entropy = None if entropy is None else str(entropy)
        return system(fluxes, velocities, entropy, entropy_flux, **shared)


def describe_typed(law: Typed) -> dict[str, Any]:
    later: dict[str, Any] = {"bounds": dict(law.intervals)} if law.intervals else {}
    if isinstance(law, Primitive):
        later["conserved"] = dict(law.densities)
    elif law.names == ("u",) and not law.positive:
        return {"name": "scalar", "flux": law.texts[0], **later}
    fluxes = dict(zip(law.conserved_names, law.texts, strict=True))
    field = {"name": "system", "variables": law.names, "flux": fluxes, "positive": law.positive}
    field |= later
    if not isinstance(law, System):
        return field
    pair = {"entropy": law.entropy, "entropy_flux": law.entropy_flux}
    return {**field, "velocity": law.velocity, **pair}


def _densities(given: Any, names: Sequence[str]) -> dict[str, str]:
    densities = named_formulas(given, '{mass: rho, momentum: "rho*u"}')
    if len(densities) != len(names):
        raise InputError(
            f"{len(densities)} quantities cannot fix the {len(names)} variable(s) "
            f"{', '.join(names)}; give one for each"
        )
    return densities


def _bounds(given: Any, names: Sequence[str], parameters: Parameters) -> dict[str, list[Any]]:
    """An end that is infinite becomes None, which JSON can hold."""
    intervals = {}
    with in_field("bounds"):
        if not isinstance(given, Mapping | None):
            raise InputError(f"needs names with intervals, as in {{{names[0]}: [0, 1]}}")
        for name, ends in by_name(given or {}, names, "variable").items():
            if not isinstance(ends, list | tuple) or len(ends) != 2:
                raise InputError(f"{name} needs [low, high], where null is no bound")
            intervals[name] = [
                None if str(e).lower().lstrip("+-.") in _NO_BOUND else e for e in ends
            ]
            with in_field(name):
                low, high = (
                    sign * math.inf if end is None else float(Formula(end, (), parameters)({}))
                    for sign, end in zip((-1, 1), intervals[name], strict=True)
                )
            if not low < high:
                raise InputError(f"{name} must increase, but runs from {low:g} to {high:g}")
    return intervals


def _fluxes(given: Any, names: Sequence[str]) -> tuple[Texts, ...]:
    if isinstance(given, Mapping):
        given = by_name(given, names, "variable")
    if not isinstance(given, dict) or any(given.get(name) is None for name in names):
        raise InputError(f"needs a formula under each of {', '.join(names)}; write 0 for none")
    return tuple(_texts(given[name]) for name in names)


def _texts(given: Any) -> Texts:
    if isinstance(given, list | tuple):
        return tuple(map(str, given))
    return given if isinstance(given, int | float) else str(given)


def _names(given: Any) -> tuple[str, ...]:
    listed = given if isinstance(given, list | tuple) else str(given or "").split(",")
    return tuple(name for item in listed if (name := str(item).strip()))


def _among(given: Mapping[str, Any], key: str, names: Sequence[str]) -> tuple[str, ...]:
    spelling = {name.lower(): name for name in names}
    for name in _names(given.get(key)):
        if name.lower() not in spelling:
            raise InputError(f"{key}: {unknown('variable', name, names, hint=False)}")
    return tuple(spelling[name.lower()] for name in _names(given.get(key)))
