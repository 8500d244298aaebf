"""What a tracked solution gives for each reading, and how that changes with the unknowns."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from wepinns.inference.objectives import Linearised
from wepinns.problems.measurements import observables
from wepinns.problems.nudges import Nudge
from wepinns.problems.readings import Readings
from wepinns.results.pieced import Pieced
from wepinns.tracked.track import KINDS

_BESIDE, _INSIDE = 1e-9, 1e-3


def linearised(solution: Pieced, readings: Readings, nudges: Sequence[Nudge]) -> Linearised:
    """The `readings` must have their noise."""
    problem, count = solution.whole.problem, len(readings)
    x, t = solution.to_unit(readings.x, readings.t)
    far, when, distances, recessions = _nearest_jumps(solution, x, t, len(nudges))
    both = readings[torch.arange(count).repeat(2)]
    places = problem.inside(torch.cat([readings.x, solution.place(far)]))
    both = replace(
        both, x=places, t=torch.cat([readings.t, problem.start + when * solution.whole.duration])
    )
    values = both.computed(solution.fields(both.x, both.t, None, observables))
    slopes = values.new_empty(0, 2 * count)
    if nudges:
        slopes = both.computed(
            solution.derivatives(both.x, both.t, dict(enumerate(nudges)), observables)
        )
    misfits, slopes = (values - both.values) / both.noise, (slopes / both.noise).T
    return Linearised(
        misfits.view(2, count), slopes.unflatten(0, (2, count)), distances, recessions
    )


def _nearest_jumps(solution: Pieced, x: Tensor, t: Tensor, nudges: int) -> tuple[Tensor, ...]:
    """A place and a time just beyond each point's, its distance, and the slopes of that.

    A jump that has left the domain, or has yet to form, counts as going on in a straight line.
    """
    found = torch.cat([x[None], t[None], x.new_ones(1, len(x)), x.new_zeros(nudges, len(x))])
    least, rows = torch.full_like(x, torch.inf), torch.arange(len(x))
    for slab in solution.track.slabs:
        if not (is_jump := slab.kinds > KINDS.index("edge")).any():
            continue
        inset = _INSIDE * (slab.end - slab.start)
        when = t.clamp(slab.start + inset, slab.end - inset)
        places = slab.fronts(when)[:, :-1]
        ahead = x[:, None] - places - slab.speeds(when) * (t - when)[:, None]
        ahead = (ahead + 0.5) % 1 - 0.5 if solution.track.periodic else ahead
        apart, front = (ahead.abs() + (t - when).abs()[:, None]).where(is_jump, torch.inf).min(1)
        ahead, way = ahead[rows, front], 2.0 * (ahead[rows, front] >= 0) - 1
        shifts = slab.shifts(when)[1][:, rows, front] if nudges else found[3:]
        own = torch.stack([places[rows, front] - way * _BESIDE, when, ahead.abs()])
        found, least = (
            torch.cat([own, -way * shifts]).where(apart < least, found),
            least.minimum(apart),
        )
    return found[0], found[1], found[2], found[3:].T
