"""The networks of consecutive windows, as one solution."""

from dataclasses import dataclass

import torch
from torch import Tensor

from wepinns.laws.base import State
from wepinns.networks.network import Network
from wepinns.problems.box import Points
from wepinns.volumes.boxes import UnitPoints
from wepinns.windows.snapshot import Snapshot
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window, at_time

_CHUNK = 16_384


@dataclass(frozen=True)
class Trajectory:
    whole: Window
    networks: list[Network]

    @property
    def ends(self) -> list[float]:
        return [network.window.problem.end for network in self.networks]

    def then(self, network: Network) -> "Trajectory":
        return Trajectory(self.whole, [*self.networks, network])

    @torch.no_grad()
    def __call__(self, x: Points, t: Tensor | float) -> State:
        """The state at points in the user's units.

        At the start it is the initial data, and past the last window it stays as that one ends.
        """
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1]).clamp(max=self.ends[-1])
        numbers = torch.bucketize(t, t.new_tensor([self.whole.problem.start, *self.ends])) - 1
        state = x.new_empty(*t.shape, len(self.whole.law.variables))
        for number in numbers.unique().tolist():
            among = numbers == number
            state[among] = self._within(number, x[among], t[among])
        return state

    def field(self, z: UnitPoints) -> State:
        """The same, on the unit cube of the whole duration."""
        return self(*self.whole.to_user(z))

    def _within(self, number: int, x: Points, t: Tensor) -> State:
        if number < 0:
            return self.whole.problem.initial(x)
        window = self.networks[number].window
        z = window.to_unit(x.to(window.lower), t.to(window.lower))
        return torch.cat(list(map(self.networks[number].field(), z.split(_CHUNK)))).cpu()


def final_state(network: Network) -> Snapshot:
    """Where the next window starts. A side that is held at its data stays exactly so."""
    window, field, traces = network.window, network.frozen_field(), Traces(network.window)

    def profile(unit: Tensor) -> State:
        z = at_time(unit, 1)
        data = window.whole.initial(window.to_user(z)[0])
        return torch.where(traces.known(z)[..., None], data, field(z))

    return Snapshot(profile, window.lower[:-1], window.extent[:-1], window.problem.periodic)
