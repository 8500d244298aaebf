"""The `functions` field: functions of one argument, each from a table of two columns."""

import math
from collections.abc import Mapping
from typing import Any

from wepinns.errors import InputError
from wepinns.formulas import BUILT_IN
from wepinns.functions import Function, Tabulated
from wepinns.reading.schema import by_name, check_names, in_field
from wepinns.reading.table import TABLE_KEYS, function_table

MAX_FUNCTIONS = 50
_OF_AN_UNKNOWN = ("over", "unknown", "guess", "shape")
_ROUNDING = 1e-12
_LARGEST = 1e50
"""Numbers up to this size, and arguments as close as its inverse, leave every cubic finite."""


def read_functions(given: Any) -> dict[str, Function]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or isinstance(given.get("file"), str):
        raise InputError("needs names with tables, as in {k: {file: k.csv}}")
    if len(given) > MAX_FUNCTIONS:
        raise InputError(f"has {len(given)} names, and the limit is {MAX_FUNCTIONS}")
    check_names(list(map(str, given)))
    functions = {}
    for name, entry in given.items():
        if name.lower() in BUILT_IN:
            raise InputError(f"'{name}' is a built-in function already; choose another name")
        with in_field(name):
            functions[name] = entry if isinstance(entry, Function) else _function(name, entry)
    return functions


def _function(name: str, given: Any) -> Function:
    if not isinstance(given, Mapping):
        raise InputError(
            f"needs a table, as in {{file: {name}.csv}}. To name a formula, use `define`"
        )
    given = by_name(given, [*TABLE_KEYS, *_OF_AN_UNKNOWN])
    if keys := [key for key in _OF_AN_UNKNOWN if key in given]:
        raise InputError(
            f"`{keys[0]}` belongs to an unknown function, and those cannot be fitted yet. Give a "
            f"table, as in {{file: {name}.csv}}, or write a formula with unknown parameters"
        )
    return Tabulated(name, *_in_order(*function_table(given, name)))


def _in_order(arguments: list[float], values: list[float]) -> tuple[list[float], list[float]]:
    """By increasing argument, with each repeated row once."""
    if (largest := max(map(abs, arguments + values))) > _LARGEST:
        raise InputError(f"its table has a number of size {largest:g}; the limit is {_LARGEST:g}")
    (first, *rest), size = sorted(zip(arguments, values, strict=True)), max(map(abs, values))
    rows = [first]
    for s, value in rest:
        before, its_value = rows[-1]
        if not math.isclose(s, before, rel_tol=_ROUNDING, abs_tol=1 / _LARGEST):
            rows.append((s, value))
        elif abs(value - its_value) > _ROUNDING * size:
            raise InputError(
                f"its table has conflicting values at the argument {s:.12g}: {its_value:.12g} and "
                f"{value:.12g}. Keep one of them; for a jump, use `where` in the formula"
            )
    if len(rows) < 2:
        raise InputError("its table needs at least two rows with different arguments")
    return [s for s, _ in rows], [value for _, value in rows]
