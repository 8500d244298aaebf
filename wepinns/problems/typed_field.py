"""The `law` field of a law that is typed as formulas: to a Law, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters
from wepinns.laws.formula import FormulaLaw, System, Texts, Typed
from wepinns.reading.schema import by_name, check_names, in_field

MAX_VARIABLES = 10
_SYSTEM_KEYS = ("variables", "flux", "positive", "velocity", "entropy", "entropy_flux")


def build_scalar(given: Mapping[str, Any], dim: int, parameters: Parameters) -> Typed:
    if (flux := by_name(given, ["flux"]).get("flux")) is None:
        raise InputError('flux is missing, as in flux: "u*(1-u)"')
    with in_field("flux"):
        return FormulaLaw(_texts(flux), dim=dim, parameters=parameters)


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
            f"one variable makes a scalar law, which has no walls and whose entropies are known; "
            f"leave out {needless[0]}"
        )
    shared: dict[str, Any] = {"names": names, "positives": positives, "parameters": parameters}
    with in_field("flux"):
        fluxes = _fluxes(given.get("flux"), names)
        if len(names) == 1:
            return FormulaLaw(fluxes[0], dim=dim, **shared)
        System(fluxes, dim=dim, **shared)
    entropy, entropy_flux = (given.get(key) for key in ("entropy", "entropy_flux"))
    with in_field("entropy"):
        entropy_flux = None if entropy_flux is None else _texts(entropy_flux)
        entropy = None if entropy is None else str(entropy)
        return System(fluxes, velocities, entropy, entropy_flux, dim=dim, **shared)


def describe_typed(law: Typed) -> dict[str, Any]:
    if law.names == ("u",) and not law.positive:
        return {"name": "scalar", "flux": law.texts[0]}
    fluxes = dict(zip(law.names, law.texts, strict=True))
    field = {"name": "system", "variables": law.names, "flux": fluxes, "positive": law.positive}
    if not isinstance(law, System):
        return field
    pair = {"entropy": law.entropy, "entropy_flux": law.entropy_flux}
    return {**field, "velocity": law.velocity, **pair}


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
