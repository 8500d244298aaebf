"""Checks on how a problem's formulas call its functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.functions import Function, check_range
from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.posed import Posed
from wepinns.problems.sides.constrained import Constrained
from wepinns.problems.sides.given import Given
from wepinns.problems.sides.given_flux import GivenFlux
from wepinns.reading.parameters import words
from wepinns.reading.schema import EQUATION, in_field

Functions = Mapping[str, Function]

_GOLDEN = 0.6180339887
"""Its multiples spread the times of a row of points evenly."""
_OVERSHOOT = 0.05
"""A network may pass the end of a range by this share of it, though the true solution does not."""


def check_free(functions: Functions, taken: Iterable[str], what: str) -> None:
    if clashes := [name for name in taken if name in functions]:
        raise InputError(f"functions: '{clashes[0]}' is {what} already; choose another name")


def check_used(functions: Functions, fields: Mapping[str, Any]) -> None:
    if not functions:
        return
    formulas = [fields.get(key) for key in ("parameters", "domain", "times", *EQUATION)]
    called = words(formulas, r"\w+(?=\s*\()")
    if unused := [name for name in functions if name.lower() not in called]:
        raise InputError(
            f"functions: no formula uses {unused[0]}. Call it, as in {unused[0]}(x), or remove it"
        )
    numbers = words(formulas[:3], r"\w+(?=\s*\()")
    if early := [n for n, f in functions.items() if not f.is_fixed and n.lower() in numbers]:
        raise InputError(
            f"functions: {early[0]} is unknown, so the parameters, the domain and the times "
            "cannot call it; use `define`"
        )


def check_ranges(problem: Posed) -> None:
    """Of the sides, and of every formula in the equation at the states that the data take."""
    if not problem.functions:
        return
    x, t = _events(problem)
    data = [(x, t, problem.initial(x))]
    for side in problem.sides:
        if isinstance(condition := side.condition, Given | GivenFlux | Constrained):
            x, t = problem.side_samples(side)
            face, state = problem.face(side, x, t), problem.prescribed(side, x, t)
            with in_field(f"boundary {side.name}"):
                check_range(problem.functions, partial(condition.values, face, state))
            data.append((x, t, state))
    for points in data:
        _check_equation(problem, *points)


def strays(problem: Posed, solution: Callable[[Points, Tensor], State]) -> list[str]:
    """A warning, if the solution needs a function where its data did not: outside its range."""
    if not problem.functions:
        return []
    x, t = _events(problem)
    state = solution(x, t)
    try:
        _check_equation(problem, x, t, state, _OVERSHOOT)
    except InputError as error:
        return [f"The solution goes past a table, which was continued along its tangent: {error}."]
    return []


def _events(problem: Posed) -> tuple[Points, Tensor]:
    """Each probe at the start, at some time between, and at the end."""
    x = problem.probes
    between = torch.arange(len(x), dtype=x.dtype) * _GOLDEN % 1
    shares = torch.cat([0 * between, between, 0 * between + 1])
    return x.repeat(3, 1), problem.start + shares * (problem.end - problem.start)


def _check_equation(problem: Posed, x: Points, t: Tensor, state: State, margin: float = 0) -> None:
    for name, formulas in _equation(problem, x, t, state):
        with in_field(name):
            check_range(problem.functions, formulas, margin)


def _equation(
    problem: Posed, x: Points, t: Tensor, state: State
) -> Iterator[tuple[str, Callable[[], Tensor]]]:
    law = problem.law_at(x, t)
    yield "law", partial(law.space_time_flux, state)
    if ground := problem.terms.ground:
        yield "law: bed", partial(ground.height, x)
        yield "law: manning", partial(ground.friction, x, state)
    yield "source", partial(problem.source, x, t, state, bed=False, geometry=False)
    yield "diffusion", partial(problem.diffusivity, x, t, state)
    yield "symmetry", partial(problem.pressure, x, t, state)
    yield "define", lambda: torch.stack(list(law.fields(state).values()), -1)
