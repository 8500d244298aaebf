"""Checks that a problem's data make sense together."""

import math
from collections.abc import Sequence

from torch import Tensor

from wepinns.errors import InputError
from wepinns.geometry.box import SAMPLES, Box, Points, described
from wepinns.laws.base import Law, State
from wepinns.problems.initial import Regions, Table


def check_initial(box: Box, data: Regions | Table, law: Law, probes: Points) -> None:
    box.require(data.covers(probes), probes, "there is a gap: no region or row covers")
    if box.dim > 1 and isinstance(data, Regions):
        for condition in data.conditions:
            if not (condition.at(probes).any() or condition.at(box.samples).any()):
                raise InputError(
                    f"'{condition.text}' holds nowhere on a grid of {SAMPLES[box.dim]} "
                    "points a side: the region is outside the domain, or too small to resolve"
                )
    check_states(law, data(probes), probes, box.axes)


def check_states(law: Law, states: State, points: Tensor, axes: Sequence[str]) -> None:
    for name, values in zip(law.variables, states.unbind(-1), strict=True):
        low, high = law.bounds.get(name, (-math.inf, math.inf))
        for bad, complaint in (
            (~values.isfinite(), "is not finite"),
            ((values < 0) & (name in law.positive), "is negative"),
            ((values < low) | (values > high), f"is outside its bounds [{low:g}, {high:g}]"),
        ):
            if bad.any():
                where = described(axes, points[bad][0])
                raise InputError(f"{name} {complaint} ({values[bad][0]:g}) at {where}")
