"""Small changes of a problem's numbers and functions, for derivatives by differences."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, lru_cache, partial

from torch import Tensor

from wepinns.errors import InputError, unknown
from wepinns.problems.law_field import constants
from wepinns.problems.problem import Problem
from wepinns.splines import Spline

Nudge = Callable[[float], AbstractContextManager[Problem]]
"""The problem after a step of this size, for as long as the block lasts."""


def numbers(problem: Problem) -> dict[str, float]:
    """Its parameters, and those constants of its law that have no other name."""
    return constants(problem.law) | problem.parameters


def of_number(problem: Problem, name: str, unit: float | None = None) -> Nudge:
    """A step of 1 adds the `unit`, which is by default the number's own size."""
    if name not in (known := numbers(problem)):
        raise InputError(f"sensitivities: {unknown('parameter', name, known)}")
    if name in problem.in_domain:
        raise InputError(f"sensitivities: {name} sets the domain, which must stay as it is")
    size = unit or unit_of(problem, name)
    changed = cache(lambda step: problem.with_numbers({name: known[name] + step * size}))
    return lambda step: nullcontext(changed(step))


@lru_cache(maxsize=64)
def unit_of(problem: Problem, name: str) -> float:
    """Its size, and backwards if it stands at a bound, as a full saturation does."""
    size = abs(value := numbers(problem)[name]) or 1.0
    try:
        problem.with_numbers({name: value + 1e-3 * size})
    except InputError:
        return -size
    return size


def of_function(problem: Problem, spline: Spline, directions: Tensor) -> list[Nudge]:
    """A step of 1 adds a row of the `directions` to its coefficients."""

    @contextmanager
    def nudged(direction: Tensor, step: float) -> Iterator[Problem]:
        with spline.using(spline.coefficients + step * direction):
            yield problem

    return [partial(nudged, direction) for direction in directions]
