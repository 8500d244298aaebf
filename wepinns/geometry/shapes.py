"""A body's shape: a condition, a polygon, or a file of points."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.functions import Function
from wepinns.geometry.box import Box
from wepinns.geometry.where_shape import where_shape
from wepinns.reading.outlines import MAX_POINTS, read_outline
from wepinns.reading.parameters import names_used
from wepinns.reading.schema import in_field, number

KINDS = ("where", "polygon", "file")
PLACING = ("scale", "rotate", "shift")
_LARGEST = 1e100


def read_shape(
    given: Mapping[str, Any], box: Box, scope: Parameters
) -> tuple[BaseGeometry, dict[str, Any]]:
    """The shape, and the field with a file's points in place of its name."""
    field, kinds = dict(given), [kind for kind in KINDS if kind in given]
    if len(kinds) != 1:
        has = " and ".join(kinds) or "none"
        raise InputError(f"needs exactly one of where, polygon and file, but has {has}")
    if "where" in field:
        if placing := [key for key in PLACING if key in field]:
            raise InputError(f"{placing[0]} is for a polygon or a file; write it into `where`")
        with in_field("where"):
            return _where(field["where"], box, scope), field
    if "file" in field:
        if not isinstance(path := field.pop("file"), str | Path):
            raise InputError("file: needs the name of a file of points")
        field["polygon"] = read_outline(Path(path))
    elif isinstance(field["polygon"], np.ndarray):
        field["polygon"] = field["polygon"].tolist()
    with in_field(kinds[0]):
        polygon = _polygon(field["polygon"], scope)
    return shapely.orient_polygons(_placed(polygon, field, scope)), field


def _where(text: Any, box: Box, scope: Parameters) -> BaseGeometry:
    Formula(text, box.axes, scope)  # So that a complaint lists every name.
    words = {word.lower() for word in names_used(text, scope)}
    used = tuple((name, it) for name, it in scope.items() if name.lower() in words)
    spans = tuple(zip(box.lower.tolist(), box.upper.tolist(), strict=True))
    return _traced(str(text), spans, used)


@lru_cache(maxsize=64)
def _traced(
    text: str, spans: tuple[tuple[float, float], ...], used: tuple[tuple[str, Any], ...]
) -> BaseGeometry:
    """The members of a family share a shape, unless its own parameters vary."""
    box = Box(dict(zip("xy", map(list, spans), strict=True)))
    condition = Formula(text, box.axes, dict(used))
    if not condition.switches:
        raise InputError(f"'{condition.text}' is not a condition, such as x^2 + y^2 < 1")
    functions = {name: it for name, it in used if isinstance(it, Function)}
    if sought := [name for name, it in functions.items() if not it.is_fixed]:
        raise InputError(f"{sought[0]} is an unknown function, which a shape cannot use")
    shape = where_shape(condition, box, functions)
    if shape.is_empty:
        raise InputError(
            f"'{condition.text}' holds nowhere in the domain: the shape is empty, outside it, "
            "or too small to find"
        )
    _check_count(shapely.get_num_coordinates(shape))
    return shapely.orient_polygons(shape)


def _polygon(given: Any, scope: Parameters) -> shapely.Polygon:
    if not isinstance(given, list | tuple):
        raise InputError("needs a list of points, as in [[0, 0], [1, 0], [1, 0.2]]")
    _check_count(len(given))
    points = []
    for index, point in enumerate(given, 1):
        with in_field(f"point {index}"):
            points.append(_pair(point, scope))
    if (count := len(set(points))) < 3:
        raise InputError(f"needs at least three different points, but has {count}")
    polygon = shapely.Polygon(points)
    rounding = 1e-12 * polygon.length
    if polygon.convex_hull.area <= rounding * polygon.length:
        raise InputError("it is empty, since its points lie on one line")
    # A formula for a closed trailing edge may cross itself by a rounding error.
    polygon = shapely.remove_repeated_points(polygon, rounding)
    if place := re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon)):
        x, y = map(float, place.groups())
        raise InputError(f"the outline crosses or touches itself at x = {x:.6g}, y = {y:.6g}")
    return polygon


def _placed(shape: BaseGeometry, field: Mapping[str, Any], scope: Parameters) -> BaseGeometry:
    """Scaled, then turned, both about the origin, and then shifted."""
    with in_field("scale"):
        scale = field.get("scale", 1)
        factors = _pair(scale if isinstance(scale, list | tuple) else [scale] * 2, scope)
        if not all(factors):
            raise InputError("must not be 0, which leaves the shape empty")
    with in_field("rotate"):
        degrees = _number(field.get("rotate", 0), scope)
    with in_field("shift"):
        shift = _pair(field.get("shift", [0, 0]), scope)
    shape = affinity.rotate(affinity.scale(shape, *factors, origin=(0, 0)), degrees, (0, 0))
    shape = affinity.translate(shape, *shift)
    if not shape.is_valid:
        raise InputError("its points are too close together to tell apart, once it is in place")
    return shape


def _pair(given: Any, scope: Parameters) -> tuple[float, float]:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError("needs two numbers, [x, y], with decimal points")
    return _number(given[0], scope), _number(given[1], scope)


def _number(given: Any, scope: Parameters) -> float:
    """Thousands of plain numbers would be slow to read as formulas."""
    value = given if isinstance(given, float) else number(given, scope)
    if not abs(value) < _LARGEST:
        raise InputError(f"'{given}' is not a finite number of a usable size")
    return value


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"the outline has {count:,} points, and the limit is {MAX_POINTS:,}")
