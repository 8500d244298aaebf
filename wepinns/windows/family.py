"""The members of a family, each as a window of its own in the box that they all share."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Protocol, runtime_checkable

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.problems.members import for_training
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window

_own_scales = lru_cache(maxsize=256)(Scales.of)


@runtime_checkable
class FamilyState(Protocol):
    """Where the middle member stands when a window starts, and the way to any other's state."""

    def of_member(self, problem: Problem, shares: Shares) -> Callable[[Points], State]: ...


def off_centre(window: Window) -> Window:
    """An ordinary member. The middle one of a symmetric range may have no waves at all."""
    return (
        member_window(window, for_training(window.whole, 1)[0]) if window.whole.ranges else window
    )


def member_window(window: Window, shares: Shares) -> Window:
    """It has its own law, data and scales, and starts where that member stood."""
    problem = window.whole.member(shares)
    box, own, part = window.scales, _own_scales(problem), window.problem
    whole = Window(
        problem,
        replace(
            own,
            lower=[*box.lower[:-1], own.lower[-1]],
            extent=[*box.extent[:-1], own.extent[-1]],
            reached=box.reached,
        ),
    )
    if not part.state:
        return whole
    if window.is_first:
        return whole.during(part.start, part.end, problem.initial)
    assert isinstance(part.state, FamilyState)
    return whole.during(part.start, part.end, part.state.of_member(problem, shares))
