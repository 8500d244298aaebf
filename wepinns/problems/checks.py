"""Checks that a problem's data make sense together."""

from collections.abc import Sequence

from torch import Tensor

from wepinns.errors import InputError
from wepinns.laws.base import Law, State
from wepinns.problems.boundary import Given, Side
from wepinns.problems.box import SAMPLES, Box, Points, described
from wepinns.problems.initial import Regions, Table

_STILL = 1e-6
"""A wave slower than this share of the fastest may count as entering or as leaving."""


def check_initial(box: Box, data: Regions | Table, law: Law, probes: Points) -> None:
    box.require(data.covers(probes), probes, "there is a gap: no region or row covers")
    if box.dim > 1 and isinstance(data, Regions):
        for condition in data.conditions:
            if not condition.at(probes).any():
                raise InputError(
                    f"'{condition.text}' holds nowhere on a grid of {SAMPLES[box.dim]} "
                    "points a side: the region is outside the domain, or too small to resolve"
                )
    check_states(law, data(probes), probes, box.axes)


def check_states(law: Law, states: State, points: Tensor, axes: Sequence[str]) -> None:
    for name, values in zip(law.variables, states.unbind(-1), strict=True):
        for bad, complaint in (
            (~values.isfinite(), "is not finite"),
            ((values < 0) & (name in law.positive), "is negative"),
        ):
            if bad.any():
                where = described(axes, points[bad][0])
                raise InputError(f"{name} {complaint} ({values[bad][0]:g}) at {where}")


def check_partial(
    law: Law, side: Side, values: Tensor, outer: State, diffuses: Sequence[bool]
) -> None:
    """A side needs a value for each wave that enters, and may have one for what diffuses.

    `outer` is the initial state with the `values` put in. The count must fit at some time.
    """
    given = side.condition
    assert isinstance(given, Given)
    listed, conserved = " and ".join(given.names), law.conserved(outer)
    for name, place, wanted in zip(given.names, given.places, values.unbind(-1), strict=True):
        if name not in law.variables and not conserved[..., place].allclose(wanted, 1e-6, 1e-300):
            raise InputError(
                f"{name} cannot enter where {law.variables[0]} is 0; give {law.variables[0]} too"
            )
    inward = -side.outward * law.all_speeds(outer, side.axis)
    still = _STILL * inward.abs().amax(-1, keepdim=True)
    least, most = (inward > still).sum(-1), (inward >= -still).sum(-1)
    count, held = len(given.names), sum(diffuses[place] for place in given.places)
    if count < len(law.variables) and not ((least <= count) & (count <= most + held)).any():
        needed = int(least.min() if count < least.min() else most.max())
        raise InputError(
            f"it gives {count} value(s), {listed}, but needs {needed}: one for each wave that "
            f"enters there at the start. {'Or give the whole state' if needed else 'Use outflow'}"
        )
