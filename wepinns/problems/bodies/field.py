"""The `bodies` field of a problem."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.geometry.box import Box
from wepinns.geometry.shapes import KINDS, PLACING, read_shape
from wepinns.problems.bodies.body import Body
from wepinns.problems.sides.boundary import BoundaryCondition, Wall
from wepinns.problems.sides.constrained import Constrained
from wepinns.problems.sides.field import SideReader
from wepinns.problems.sides.given_flux import GivenFlux
from wepinns.problems.steady import uses_time
from wepinns.reading.schema import UNKNOWN, by_name, in_field
from wepinns.unsupported import MOTION, MOVING_SIDES

MAX_BODIES = 50
_NAME = re.compile(r"[^\W_]([\w -]{0,38}\w)?")
"""It names files, metrics and parts of a page."""
_ALLOWED = "wall, outflow, values of the state, or a flux of every conserved quantity"


def read_bodies(given: Any, box: Box, scope: Parameters) -> list[Body]:
    """Each is a plain wall until `with_condition`, which needs the states of the fluid."""
    if given is None or (isinstance(given, Mapping) and not given):
        return []
    if box.dim != 2:
        raise InputError(f"they are supported only in 2D, and this domain is {box.dim}D")
    if not isinstance(given, Mapping) or any(
        str(key).lower() in KINDS and not isinstance(field, Mapping) for key, field in given.items()
    ):
        raise InputError('needs a name for each shape, as in {disc: {where: "x^2 + y^2 < 1"}}')
    if len(given) > MAX_BODIES:
        raise InputError(f"has {len(given)} bodies, and the limit is {MAX_BODIES}")
    _check_names(list(map(str, given)))
    bodies = []
    for name, field in given.items():
        with in_field(name):
            bodies.append(_body(str(name), field, box, scope))
    return bodies


def with_condition(body: Body, reader: SideReader) -> Body:
    given = body.field.get("boundary", "wall")
    with in_field(f"{body.name}: boundary"):
        condition, stored = _condition(given, reader)
    field = body.field | {"boundary": stored} if "boundary" in body.field else body.field
    return replace(body, condition=condition, field=field)


def _check_names(names: Sequence[str]) -> None:
    for index, name in enumerate(names):
        if not _NAME.fullmatch(name):
            raise InputError(f"{name[:50]!r} is no name; use up to 40 letters, digits, _ and -")
        if name.lower() in map(str.lower, names[:index]):
            raise InputError(f"the name '{name}' appears twice, in different letter case")


def _body(name: str, given: Any, box: Box, scope: Parameters) -> Body:
    if not isinstance(given, Mapping):
        raise InputError("needs a shape: {where: condition}, {polygon: points} or {file: name}")
    if moves := [key for key in given if str(key).lower() in MOTION]:
        raise InputError(f"{moves[0]}: {MOVING_SIDES}")
    given = by_name(given, [*KINDS, *PLACING, "boundary"])
    if uses_time({key: value for key, value in given.items() if key != "boundary"}, scope):
        raise InputError(f"its shape uses t, but {MOVING_SIDES}")
    shape, field = read_shape(given, box, scope)
    domain = shapely.box(*box.lower.tolist(), *box.upper.tolist())
    if shape.intersection(domain).area <= 1e-9 * shape.area:
        left, low, right, high = shape.bounds
        reach = f", with x in [{left:g}, {right:g}] and y in [{low:g}, {high:g}]"
        raise InputError(f"it lies wholly outside the domain{'' if 'where' in field else reach}")
    return Body(name, shape, Wall(), field)


def _condition(given: Any, reader: SideReader) -> tuple[BoundaryCondition, Any]:
    law = reader.law
    if isinstance(given, BoundaryCondition) or (isinstance(given, Mapping) and "_target_" in given):
        raise InputError(f"a body cannot take a class of your own; give {_ALLOWED}")
    if not isinstance(given, Mapping):
        if (word := str(given).strip().lower()) not in ("wall", "outflow"):
            verb = "be" if word in ("periodic", UNKNOWN) else "take"
            raise InputError(f"a body cannot {verb} '{given}'; give {_ALLOWED}")
        if word == "wall" and not law.velocity and len(law.variables) > 1:
            raise InputError(
                "a wall needs a law with a velocity to reverse, so this body needs a boundary of "
                "its own: outflow, a state or a flux"
            )
    condition, stored = reader.condition(given)
    if isinstance(condition, Constrained):
        raise InputError(
            f"a body cannot give a derived quantity or one that uses the state; give {_ALLOWED}"
        )
    if isinstance(condition, GivenFlux) and len(condition.values.names) < len(law.variables):
        raise InputError(f"flux: a body needs one for each of {', '.join(law.conserved_names)}")
    return condition, stored
