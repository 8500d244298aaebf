"""gauges.json: the readings beside the solution and the reference, as a report draws them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.problems.measurements import Gauge, observables
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.folder import RunFolder

MOST_PANELS = 48
"""Of the entries to fit, and as many again of those held out."""
MOST_READINGS = 2000
"""In one panel."""
_MOST_LINES = 16
_LEAST_ON_A_LINE = 3
_LINE_POINTS = 801
_NEAR = 0.01
"""Of the duration: how far from a reading's time the reference's may be."""

Events = Float[Tensor, "n dim+1"]
"""Points in space and time."""
Curve = list[list[float]]
"""Two lists: what goes across a panel, and what goes up."""


@dataclass(frozen=True)
class Panel:
    """One variable of one entry along a line, or else computed against measured values."""

    label: str
    fit: bool
    variable: str
    noise: float | None
    along: str | None
    """The coordinate that varies. Scattered readings have none."""
    at: dict[str, float]
    measured: Curve
    solution: Curve
    reference: Curve


@dataclass(frozen=True)
class Readings:
    gauge: Gauge
    variable: str
    events: Events
    values: Float[Tensor, " n"]
    axis: int | None
    """The only coordinate that varies among them, if there is such a one."""


def write_gauge_curves(folder: RunFolder, solution: Trajectory, reference: Reference) -> None:
    problem = reference.problem
    if not problem.measurements:
        return
    every = [part for gauge in problem.measurements for part in split(gauge, problem.is_steady)]
    drawn = [
        part
        for fit in (True, False)
        for part in islice((part for part in every if part.gauge.fit == fit), MOST_PANELS)
    ]
    exact = _reference_states(reference, [_reference_events(part, problem)[1] for part in drawn])
    panels = [
        asdict(_panel(part, solution, states)) for part, states in zip(drawn, exact, strict=True)
    ]
    folder.write_json("gauges", {"panels": panels, "undrawn": len(every) - len(drawn)})


def split(gauge: Gauge, is_steady: bool = False) -> Iterator[Readings]:
    """Each variable's readings, by station or by profile if they lie on a few such lines."""
    for name, values in gauge.values.items():
        read = values.isfinite()
        events, values = torch.cat([gauge.x, gauge.t[:, None]], 1)[read], values[read]
        axis, lines = _lines(events[:, :-1] if is_steady else events)
        for line in lines.unique():
            (rows,) = torch.where(lines == line)
            if len(rows) > MOST_READINGS:  # Not evenly, which could fall in step with the table.
                draw = torch.randperm(len(rows), generator=torch.Generator().manual_seed(0))
                rows = rows[draw[:MOST_READINGS]]
            yield Readings(gauge, name, events[rows], values[rows], axis)


def _lines(events: Events) -> tuple[int | None, Tensor]:
    """The axis along which the fewest lines hold all events, time first, and the line of each."""
    ranks = [column.unique(return_inverse=True)[1] for column in events.T]
    most = min(_MOST_LINES, max(1, len(events) // _LEAST_ON_A_LINE))
    found, lines = None, torch.zeros_like(ranks[0])
    for axis in reversed(range(len(ranks))):
        others = torch.zeros_like(lines)
        for rank in ranks[:axis] + ranks[axis + 1 :]:
            others = (others * len(events) + rank).unique(return_inverse=True)[1]
        if (count := int(others.max()) + 1) <= most:
            found, lines, most = axis, others, count - 1
    return found, lines


def _across(part: Readings, problem: Problem, ticks: Tensor | None = None) -> tuple[Tensor, Events]:
    """What goes across the panel, and the events that it stands for."""
    if part.axis is None:
        return part.values, part.events.clone()
    if ticks is None:
        low, high = list(problem.domain.values())[part.axis]
        ticks = torch.linspace(low, high, _LINE_POINTS, dtype=torch.float64)
    events = part.events[:1].repeat(len(ticks), 1)
    events[:, part.axis] = ticks
    return ticks, events


def _reference_events(part: Readings, problem: Problem) -> tuple[Tensor, Events]:
    """As `_across`, but a reference is known only at the times that a run stores."""
    frames = torch.tensor(frame_times(problem), dtype=torch.float64)
    across, events = _across(part, problem, frames if part.axis == problem.dim else None)
    distance, nearest = (events[:, -1:] - frames).abs().min(-1)
    events[:, -1] = frames[nearest]
    near = distance <= _NEAR * (problem.end - problem.start)
    return across[near], events[near]


def _reference_states(reference: Reference, parts: Sequence[Events]) -> Sequence[Tensor]:
    """Each time is solved for once, whatever the number of panels."""
    events = torch.cat(list(parts))
    states = events.new_full((len(events), len(reference.problem.law.variables)), math.nan)
    for t in events[:, -1].unique().tolist():
        now = events[:, -1] == t
        states[now] = reference(events[now, :-1], t).to(states)
    return states.split(list(map(len, parts)))


def _panel(part: Readings, solution: Trajectory, exact: Tensor) -> Panel:
    problem, gauge, name = solution.whole.problem, part.gauge, part.variable
    across, events = _across(part, problem)
    state = problem.without_bodies(events[:, :-1], solution(events[:, :-1], events[:, -1]))
    ours = _observed(problem, events, state)[name]
    beside, known = _reference_events(part, problem)
    theirs = _observed(problem, known, exact)[name]
    along = None if part.axis is None else list(problem.domain)[part.axis]
    coordinates = dict(zip(problem.domain, part.events.T, strict=True))
    shown = problem.axes if problem.is_steady else coordinates
    fixed = [axis for axis in shown if (coordinates[axis] == coordinates[axis][0]).all()]
    return Panel(
        label=gauge.label,
        fit=gauge.fit,
        variable=name,
        noise=gauge.noise[name] if gauge.noise else None,
        along=along,
        at={axis: float(coordinates[axis][0]) for axis in fixed if axis != along},
        measured=_curve(coordinates[along] if along else part.values, part.values),
        solution=_curve(across, ours),
        reference=_curve(beside, theirs),
    )


def _observed(problem: Problem, events: Events, states: Tensor) -> dict[str, Tensor]:
    return observables(problem.law_at(events[:, :-1], events[:, -1]), states)


def _curve(across: Tensor, up: Tensor) -> Curve:
    return [across[up.isfinite()].tolist(), up[up.isfinite()].tolist()]
