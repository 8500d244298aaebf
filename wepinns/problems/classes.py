"""A user's own class, by the name under which a run stores it."""

from typing import TypeVar

from wepinns.errors import InputError
from wepinns.targets import import_target

_Base = TypeVar("_Base")
_GIVEN: dict[str, type] = {}
"""Classes that reached us as objects; one defined in a function has no importable name."""


class Unimportable(InputError):
    """A `_target_` whose module or name cannot be found."""


def target_of(cls: type) -> str:
    target = f"{cls.__module__}.{cls.__qualname__}"
    _GIVEN[target] = cls
    return target


def subclass_named(target: str, base: type[_Base]) -> type[_Base]:
    try:
        cls = _GIVEN.get(target) or import_target(target)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise Unimportable(f"cannot import _target_ {target}: {error}") from None
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise InputError(f"_target_ {target} is not a subclass of wepinns.{base.__name__}")
    return cls
