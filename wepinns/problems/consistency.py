"""Checks that the parts of a problem suit each other."""

from collections.abc import Mapping, Sequence
from typing import Any

import shapely

from wepinns.errors import InputError
from wepinns.geometry.box import described
from wepinns.laws.base import State
from wepinns.problems.domain import Domain
from wepinns.problems.measurements import Gauge
from wepinns.problems.posed import Posed
from wepinns.problems.sides.boundary import Face, Side
from wepinns.problems.sides.users import Missing, check_users
from wepinns.reading.schema import EQUATION, in_field


def check_gauges(domain: Domain, gauges: Sequence[Gauge]) -> None:
    for gauge in gauges:
        if (inside := domain.in_body(gauge.x)).any():
            x = gauge.x[inside][0]
            body = min(domain.bodies, key=lambda it: it.shape.distance(shapely.Point(x.tolist())))
            raise InputError(
                f"measurements: {gauge.label}: the reading at {described(domain.axes, x)} is "
                f"inside the body '{body.name}'"
            )


def check_users_sides(problem: Posed) -> None:
    for side in problem.sides:
        if side.is_users and not isinstance(side.condition, Missing):
            with in_field(f"boundary {side.name}"):
                check_users(side.condition, *_at_start(problem, side))


def check_sides(problem: Posed) -> None:
    diffusion = problem.terms.diffusion
    diffuses = diffusion.acts_on if diffusion else [False] * len(problem.law.variables)
    for side in problem.sides:
        with in_field(f"boundary {side.name}"):
            side.condition.check(*_at_start(problem, side), diffuses)


def check_unknowns(problem: Posed, fields: Mapping[str, Any]) -> None:
    if problem.is_inverse and not problem.fitted:
        raise InputError("measurements: something is unknown, so there must be some to fit")
    is_family = problem.ranges and not problem.declared.unknown
    if problem.unknown_functions and (is_family or problem.has_free_data):
        raise InputError(
            "an unknown function cannot be fitted beside ranges, or unknown initial data or sides"
        )
    if problem.has_free_data and is_family:
        raise InputError("a family needs its initial data and its sides; none may be unknown")
    if not problem.ranges:
        return
    ends = [end for pair in fields["domain"].values() for end in pair]
    if any(map(problem.varies, [*ends, *(fields.get("times") or [])])):
        raise InputError("the domain and the times cannot use an unknown or a range")
    used = problem.declared.used_by([fields.get(name) for name in EQUATION])
    if unused := [name for name in problem.ranges if name not in used]:
        raise InputError(
            f"parameters: {unused[0]} varies, but nothing uses it. A law takes a parameter by "
            "name, as in {name: euler, gamma: my_gamma}"
        )


def _at_start(problem: Posed, side: Side) -> tuple[Face, State]:
    """A side at many times, and the initial state there."""
    x, t = (part[:, ::16] for part in problem.side_samples(side))
    return problem.face(side, x, t), problem.initial(x)
