"""The tracked model's solution, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State, limits
from wepinns.networks.trajectory import Quantities, Trajectory
from wepinns.problems.nudges import Nudge
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import RunFolder
from wepinns.results.records import stored_problem, stored_windows, trajectory
from wepinns.tracked.outputs import Values
from wepinns.tracked.system import NUDGE
from wepinns.tracked.track import Track
from wepinns.windows.window import Window

REMAINDER = "remainder"
"""The run folder of the single network, within that of a run that handed over to it."""


@dataclass(frozen=True)
class Pieced(Trajectory):
    """A `track`, and after it the `networks` that took over if it stalled."""

    track: Track

    @property
    def ends(self) -> list[float]:
        return [self.time(self.track.end), *super().ends]

    def time(self, share: float) -> float:
        problem = self.whole.problem
        return problem.end if share == 1 else problem.start + share * self.whole.duration

    def place(self, share: Tensor) -> Points:
        return self.whole.problem.lower.lerp(self.whole.problem.upper, share[..., None])

    def fronts(self, t: float) -> Tensor:
        """Their shares of the domain, in order, with its ends."""
        share = self.whole.lower.new_tensor((t - self.whole.problem.start) / self.whole.duration)
        places = self.track.slab(float(share)).fronts(share)
        places = places % 1 if self.track.periodic else places.clamp(0, 1)
        return torch.cat([places, places.new_tensor([0, 1])]).unique()

    def __call__(self, x: Points, t: Tensor | float, shares: Shares | None = None) -> State:
        problem = self.whole.problem
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1])
        if self.track.slabs:
            values = self.track(*self.to_unit(x, t))
            state = self._state(problem, values.view(*t.shape, values.shape[-1]), x, t)
        else:
            state = problem.initial(x).clone()
        if self.networks and (is_later := t > self.ends[0]).any():
            state[is_later] = Trajectory(self.whole, self.networks)(x[is_later], t[is_later])
        return state

    def to_unit(self, x: Points, t: Tensor) -> tuple[Tensor, Tensor]:
        problem = self.whole.problem
        unit = (x - problem.lower) / (problem.upper - problem.lower)
        return unit.flatten(), (t.flatten() - problem.start) / self.whole.duration

    def derivatives(
        self,
        x: Points,
        t: Tensor,
        nudges: Mapping[int, Nudge],
        quantities: Quantities = lambda law, u: law.fields(u),
    ) -> dict[str, Float[Tensor, "nudges n"]]:
        """At a list of points, away from the fronts. Each nudge has its number in the track."""
        unit = self.to_unit(x, t)
        values, changes = self.track(*unit), self.track.derivatives(*unit)

        def seen(problem: Problem, values: Values) -> dict[str, Tensor]:
            return quantities(problem.law_at(x, t), self._state(problem, values, x, t))

        base, nudged = seen(self.whole.problem, values), []
        for number, nudge in nudges.items():
            with nudge(NUDGE) as problem:
                nudged.append(seen(problem, values + NUDGE * changes[number]))
        return {n: (torch.stack([one[n] for one in nudged]) - base[n]) / NUDGE for n in base}

    def _state(self, problem: Problem, values: Values, x: Points, t: Tensor) -> State:
        state, shape = self.track.outputs.reported(values), self.track.outputs.shape(problem, x)
        state = (state if shape is None else state * shape).clamp(*limits(problem.law, state))
        if (is_first := t <= problem.start).any():
            state = state.index_put((is_first,), problem.initial(x[is_first]))
        return state


def stored_pieces(run: RunFolder, whole: Window, checkpoint: Mapping[str, Any]) -> Pieced:
    networks, rest = [], RunFolder(run.path / REMAINDER)
    if rest.exists and (later := Checkpoints(rest.path).read()):
        networks = trajectory(stored_problem(rest), stored_windows(later)).networks
    return Pieced(whole, networks, Track.from_record(checkpoint["track"]))
