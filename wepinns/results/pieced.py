"""The tracked model's solution, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State, limits
from wepinns.networks.trajectory import Trajectory
from wepinns.reading.parameters import Shares
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import RunFolder
from wepinns.results.records import stored_problem, stored_windows, trajectory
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

    @torch.no_grad()
    def __call__(self, x: Points, t: Tensor | float, shares: Shares | None = None) -> State:
        problem = self.whole.problem
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1])
        if self.track.slabs:
            unit = ((x - problem.lower) / (problem.upper - problem.lower)).flatten()
            state = self.track(unit, (t.flatten() - problem.start) / self.whole.duration)
            state = state.view(*t.shape, state.shape[-1])
            shape = self.track.outputs.shape(problem, x)
            state = (state if shape is None else state * shape).clamp(*limits(problem.law, state))
        else:
            state = problem.initial(x).clone()
        if (is_first := t <= problem.start).any():
            state[is_first] = problem.initial(x[is_first])
        if self.networks and (is_later := t > self.ends[0]).any():
            state[is_later] = Trajectory(self.whole, self.networks)(x[is_later], t[is_later])
        return state


def stored_pieces(run: RunFolder, whole: Window, checkpoint: Mapping[str, Any]) -> Pieced:
    networks, rest = [], RunFolder(run.path / REMAINDER)
    if rest.exists and (later := Checkpoints(rest.path).read()):
        networks = trajectory(stored_problem(rest), stored_windows(later)).networks
    return Pieced(whole, networks, Track.from_record(checkpoint["track"]))
