"""Readings of a problem's variables, at points in space and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch
from jaxtyping import Bool, Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.laws.base import Law, State, limits
from wepinns.reading.schema import STEADY, by_name, in_field, number
from wepinns.reading.table import MAX_ROWS, TABLE_KEYS, Columns, stored_table, table_field

MAX_ENTRIES = 100
_MAX_LABEL = 80
_KEYS = (*TABLE_KEYS, "at", "noise", "fit", "name")
_ROUNDING = 1e-9
"""A reading this far outside, as a share of the domain, is on its edge."""

Domain = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Gauge:
    """One entry of `measurements`: its rows inside the domain, in the order of its table."""

    label: str
    """No two of a problem are the same."""
    x: Float[Tensor, "n dim"]
    t: Float[Tensor, " n"]
    values: dict[str, Float[Tensor, " n"]]
    """NaN is no reading. Every row has a reading, and so has every variable."""
    noise: dict[str, float] | None
    """The standard deviation of each of `values`."""
    fit: bool
    left_out: int
    """The number of readings outside the domain."""
    entry: dict[str, Any] = field(repr=False)
    """Plain data from which it is built again, with no file."""


def observables(law: Law, state: State) -> dict[str, Tensor]:
    """All that a gauge may measure: what a solution reports, and the conserved variables."""
    fields = law.fields(state)
    return fields | {name: v for name, v in law.quantities(state).items() if name not in fields}


def build_gauges(given: Any, domain: Domain, law: Law) -> list[Gauge]:
    entries = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"has {len(entries)} entries, and the limit is {MAX_ENTRIES}")
    if all(isinstance(entry, Gauge) for entry in entries):
        return list(entries)
    one = torch.ones(1, len(law.variables), dtype=torch.float64)
    names = list(observables(law.at(dict.fromkeys([*domain, "t"], one[:, 0])), one))
    gauges: list[Gauge] = []
    rows = 0
    for index, entry in enumerate(entries, 1):
        with in_field(f"entry {index}"):
            if not isinstance(entry, Mapping):
                raise InputError("needs a table, as in {file: gauge.csv}")
            entry = by_name(entry, _KEYS)
            at = _fixed_coordinates(entry.get("at"), domain)
            columns = _columns(entry, at, domain, names)
            label = _label(entry, index, [gauge.label for gauge in gauges])
            gauges.append(_gauge(label, entry, at, columns, domain, names))
        if (rows := rows + max(map(len, columns.values()))) > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows in all")
    return gauges


def at_time(gauges: Sequence[Gauge], t: float) -> list[Gauge]:
    return [replace(gauge, t=torch.full_like(gauge.t, t)) for gauge in gauges]


def measured_states(gauges: Sequence[Gauge], law: Law, usual: State) -> Float[Tensor, "n m"]:
    """States that span the readings of each variable, and are `usual` in the others."""
    states = usual.repeat(2, 1)
    for place, name in enumerate(law.variables):
        if len(values := _readings(gauges, name)):
            states[:, place] = torch.stack(values.aminmax())
    return states.clamp(*limits(law, states))


def stand_in(gauges: Sequence[Gauge], law: Law) -> dict[str, float]:
    """A constant state of the right size, for initial data that are unknown."""
    state = dict.fromkeys(law.variables, 0.0)
    for name in law.variables:
        if len(values := _readings(gauges, name)):
            state[name] = float((values.abs() if name in law.positive else values).mean())
        elif name not in law.velocity:
            raise InputError(f"is unknown, so the measurements must have readings of {name} to fit")
    for name, (low, high) in law.bounds.items():
        state[name] = min(max(state[name], low), high)
    return state


def _readings(gauges: Sequence[Gauge], name: str) -> Tensor:
    values = torch.cat([torch.empty(0), *(g.values[name] for g in gauges if name in g.values)])
    return values[values.isfinite()]


def with_gauges(fields: Mapping[str, Any], gauges: Sequence[Gauge]) -> dict[str, Any]:
    """A problem's fields with its own copy of the measurements, or without that key."""
    others = {key: value for key, value in fields.items() if key != "measurements"}
    return others | {"measurements": [gauge.entry for gauge in gauges]} if gauges else others


def _gauge(
    label: str,
    entry: Mapping[str, Any],
    at: dict[str, float],
    columns: Columns,
    domain: Domain,
    names: Sequence[str],
) -> Gauge:
    if not isinstance(fit := entry.get("fit", True), bool):
        raise InputError(f"fit must be true or false, not '{fit}'")
    table = {name: torch.tensor(values, dtype=torch.float64) for name, values in columns.items()}
    values = {name: table[name] for name in names if name in table}
    readings = torch.stack([column.isfinite() for column in values.values()]).sum(0)
    if not readings.any():
        raise InputError(f"has no readings of {', '.join(values)}")
    table |= {axis: torch.full_like(readings, at[axis], dtype=torch.float64) for axis in at}
    points = torch.stack([table[axis] for axis in domain], -1)
    inside = _inside(points, domain)
    if not (kept := inside & (readings > 0)).any():
        spans = {axis: table[axis][readings > 0].aminmax() for axis in domain}
        raise InputError(
            f"no reading is inside the domain, {_ranges(domain)}; they have {_ranges(spans)}"
        )
    values = {name: v[kept] for name, v in values.items() if v[kept].isfinite().any()}
    with in_field("noise"):
        noise = _noise(entry.get("noise"), list(values), names)
    points = points[kept].clamp(*_box(domain))
    if "t" not in domain:
        points = pad(points, (0, 1))
    stored = {"name": label, "at": at, "noise": noise, "fit": fit, **stored_table(columns)}
    left_out = int(readings[~inside].sum())
    return Gauge(label, points[:, :-1], points[:, -1], values, noise, fit, left_out, stored)


def _fixed_coordinates(given: Any, domain: Domain) -> dict[str, float]:
    with in_field("at"):
        if not isinstance(given, Mapping | None):
            raise InputError("needs the name of each coordinate that it fixes, as in {x: 19.5}")
        if "t" not in domain and "t" in map(str.lower, map(str, given or {})):
            raise InputError(f"it fixes t, but {STEADY}")
        at = by_name(given or {}, list(domain), "coordinate")
        return {axis: number(value) for axis, value in at.items()}


def _columns(
    entry: Mapping[str, Any], at: Mapping[str, float], domain: Domain, names: Sequence[str]
) -> Columns:
    """The coordinates that vary, and the variables. A column may not contradict `at`."""
    table = {key: entry[key] for key in TABLE_KEYS if key in entry}
    varying = [axis for axis in domain if axis not in at]
    columns = table_field(table, varying, [*names, *at, "t"], gaps=True)
    if "t" in columns and "t" not in domain:
        raise InputError(f"has a column t, but {STEADY}; drop it by `columns: {{t: null}}`")
    for axis, fixed in at.items():
        low, high = domain[axis]
        if any(abs(value - fixed) > _ROUNDING * (high - low) for value in columns.pop(axis, [])):
            raise InputError(
                f"`at` fixes {axis} = {fixed:g}, but the table has other values of {axis}; drop "
                f"one of the two, the column by `columns: {{{axis}: null}}`"
            )
    if not columns.keys() & set(names):
        raise InputError(
            f"has no column for any of {', '.join(names)}; name one, as in "
            f"`columns: {{{names[0]}: its heading}}`"
        )
    return columns


def _label(entry: Mapping[str, Any], index: int, taken: Sequence[str]) -> str:
    name = entry.get("name")
    text = Path(str(entry.get("file", ""))).stem if name is None else str(name)
    label = "".join(filter(str.isprintable, " ".join(text.split())))[:_MAX_LABEL].strip()
    label = label or f"entry {index}"
    stem = label[: _MAX_LABEL - len(f" ({2 * MAX_ENTRIES})")].strip()
    while label in taken:
        label, index = f"{stem} ({index})", index + 1
    return label


def _noise(given: Any, measured: Sequence[str], names: Sequence[str]) -> dict[str, float] | None:
    if given is None:
        return None
    given = given if isinstance(given, Mapping) else dict.fromkeys(measured, given)
    noise = {name: number(value) for name, value in by_name(given, names, "variable").items()}
    for name in measured:
        if not noise.get(name, 0) > 0:
            raise InputError(f"{name} needs a standard deviation above 0")
    return {name: noise[name] for name in measured}


def _box(domain: Domain) -> tuple[Tensor, Tensor]:
    lower, upper = torch.tensor(list(domain.values()), dtype=torch.float64).T
    return lower, upper


def _inside(points: Float[Tensor, "n dim+1"], domain: Domain) -> Bool[Tensor, " n"]:
    lower, upper = _box(domain)
    slack = _ROUNDING * (upper - lower)
    return ((lower - slack <= points) & (points <= upper + slack)).all(-1)


def _ranges(spans: Mapping[str, Sequence[Any]]) -> str:
    return ", ".join(f"{axis} in [{low:g}, {high:g}]" for axis, (low, high) in spans.items())
