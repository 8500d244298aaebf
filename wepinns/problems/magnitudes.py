"""Readings that are so far from a problem's own values that their unit is likely another."""

from collections.abc import Iterator, Sequence

from torch import Tensor

from wepinns.laws.base import Law, State
from wepinns.problems.measurements import Gauge, observables

_FAR = 30
"""Waves and sources seldom take a quantity so many times past its data, but centimetres do."""
_FAINT = 1000
"""A quantity that is 0 somewhere may well be read at a small share of its peak."""


def far_readings(gauges: Sequence[Gauge], law: Law, states: State) -> Iterator[str]:
    """A warning for each such series. `states` are the problem's data."""
    own = observables(law, states)
    for gauge in gauges:
        for name, readings in gauge.values.items():
            if name not in own or not len(values := own[name][own[name].isfinite()]):
                continue
            peak = float(readings[readings.isfinite()].abs().quantile(0.9))
            least, most = _sizes(values)
            if name in law.velocity:  # It may start at 0, and become as great as a wave's speed.
                slow, fast = law.wave_speeds(states, law.velocity.index(name))
                least, most = 0.0, most + float((fast - slow).nan_to_num(0, 0, 0).max()) / 2
            if 0 < peak < least or peak > _FAR * most > 0:
                yield (
                    f"the readings of {name} in '{gauge.label}' reach {peak:.3g}, but the "
                    f"problem's own data run from {values.min():.3g} to {values.max():.3g}. If "
                    f"their unit differs, convert it by `columns: {{{name}: {{scale: ...}}}}`"
                )


def _sizes(values: Tensor) -> tuple[float, float]:
    """The least size that is still plausible, and the greatest in the data."""
    low, high = map(float, values.aminmax())
    most = max(-low, high)
    return (min(abs(low), abs(high)) / _FAR if low * high > 0 else most / _FAINT), most
