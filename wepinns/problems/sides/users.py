"""A boundary condition that a user wrote: from its field, and back."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any, NoReturn

from torch import Tensor

from wepinns.errors import InputError, WepinnsError
from wepinns.formulas import Parameters
from wepinns.laws.base import State
from wepinns.problems.classes import Unimportable, subclass_named, target_of
from wepinns.problems.sides.boundary import BoundaryCondition, Face
from wepinns.reading.schema import in_field, number

_STORED = "_stored_"
"""The key under which a run keeps what it must know of a condition whose module is gone."""
_FLAGS = ("wraps", "is_open", "is_free", "is_closed", "has_data", "is_whole")


class Missing(BoundaryCondition):
    """It stands in for a stored run's condition, so that the solution can still be evaluated."""

    def __init__(self, flags: list[str], reason: str) -> None:
        vars(self).update({flag: flag in flags for flag in _FLAGS})
        self._reason = reason

    def outer(self, face: Face, inner: State) -> NoReturn:
        raise Unimportable(f"this needs the run's own boundary condition: {self._reason}")

    flux = outer


def build_users(
    given: Mapping[str, Any] | BoundaryCondition, parameters: Parameters
) -> tuple[BoundaryCondition, dict[str, Any]]:
    """The condition, and the field to store."""
    field = _described(given) if isinstance(given, BoundaryCondition) else dict(given)
    arguments = {key: value for key, value in field.items() if key not in ("_target_", _STORED)}
    try:
        cls = subclass_named(str(field["_target_"]), BoundaryCondition)
    except Unimportable as error:
        if _STORED not in field:
            raise
        return Missing(field[_STORED], str(error)), field
    signature = inspect.signature(cls)
    for name, declared in signature.parameters.items():
        if name in arguments and declared.annotation in (float, "float"):
            with in_field(name):
                arguments[name] = number(arguments[name], parameters)
    try:
        condition = cls(**arguments)
    except (TypeError, ValueError) as error:
        takes = ", ".join(signature.parameters) or "no arguments"
        raise InputError(
            f"cannot build {field['_target_']}, which takes {takes}: {error}"
        ) from None
    return condition, field | {_STORED: [flag for flag in _FLAGS if getattr(condition, flag)]}


def check_users(condition: BoundaryCondition, face: Face, inner: State) -> None:
    """Refuse a method that fails, or that does not give a finite state for each point."""
    for method in ("outer", "flux", "trace"):
        name = f"{type(condition).__name__}.{method}"
        try:
            result = getattr(condition, method)(face, inner)
        except WepinnsError:
            raise
        except Exception as error:
            raise InputError(f"{name} fails with {type(error).__name__}: {error}") from None
        if result is None and method == "flux":
            continue
        if not isinstance(result, Tensor) or result.shape != inner.shape:
            got = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
            raise InputError(
                f"{name} must return a tensor with the shape of inner, {tuple(inner.shape)}, "
                f"not {got}"
            )
        if not result.isfinite().all():
            raise InputError(f"{name} is not finite for the initial state")


def _described(condition: BoundaryCondition) -> dict[str, Any]:
    if dataclasses.is_dataclass(condition):
        names = [field.name for field in dataclasses.fields(condition) if field.init]
    else:
        names = list(inspect.signature(type(condition)).parameters)
    if missing := [name for name in names if not hasattr(condition, name)]:
        raise InputError(
            f"{type(condition).__name__} cannot be stored with a run, since it does not keep its "
            f"argument {missing[0]} under that name; make it a dataclass"
        )
    return {"_target_": target_of(type(condition)), **{n: getattr(condition, n) for n in names}}
