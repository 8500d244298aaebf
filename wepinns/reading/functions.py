"""The `functions` field: functions of one argument, each from a table or unknown."""

import math
from collections.abc import Mapping
from typing import Any, get_args

from wepinns.errors import InputError, unknown
from wepinns.formulas import BUILT_IN
from wepinns.functions import Function, Tabulated
from wepinns.reading.schema import by_name, check_names, in_field, number
from wepinns.reading.table import TABLE_KEYS, function_table
from wepinns.splines import Shape, Sought, Spline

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
    if any(key in given for key in _OF_AN_UNKNOWN):
        return Spline(name, _sought(given))
    return Tabulated(name, *_in_order(*function_table(given, name)))


def _sought(given: Mapping[str, Any]) -> Sought:
    if table := [key for key in TABLE_KEYS if key in given]:
        raise InputError(f"has `{table[0]}`, so it is known, and takes no range, bounds or guess")
    over, bounds = (
        _interval(given, key, meaning)
        for key, meaning in (("over", "the range of its argument"), ("unknown", "bounds on it"))
    )
    with in_field("guess"):
        guess = sum(bounds) / 2 if given.get("guess") is None else number(given["guess"])
        if not bounds[0] <= guess <= bounds[1]:
            raise InputError(f"{guess:g} is outside its bounds [{bounds[0]:g}, {bounds[1]:g}]")
    shape: Any = given.get("shape") and str(given["shape"]).strip().lower()
    if shape and shape not in get_args(Shape):
        raise InputError(unknown("shape", shape, get_args(Shape)))
    return Sought(over, bounds, guess, shape or None)


def _interval(given: Mapping[str, Any], key: str, meaning: str) -> tuple[float, float]:
    ends = given.get(key)
    if not (isinstance(ends, list | tuple) and len(ends) == 2):
        raise InputError(f"an unknown function needs `{key}: [low, high]`, {meaning}")
    with in_field(key):
        low, high = map(number, ends)
        if not 1 / _LARGEST < high - low < _LARGEST:
            raise InputError(f"needs a low end below its high end, not [{low:g}, {high:g}]")
    return low, high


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
