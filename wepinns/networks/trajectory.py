"""The networks of consecutive windows, as one solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.geometry.segments import nearest
from wepinns.grids import Snapshot
from wepinns.laws.base import Law, State
from wepinns.problems.members import derived, initial_states
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.family import member_window
from wepinns.windows.grids import fine_grid
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window, at_time

_CHUNK = 16_384

Start = Callable[[Points], State]
"""The state in which a window begins."""
Quantities = Callable[[Law, State], dict[str, Tensor]]


class Solved(Protocol):
    """What a trajectory needs of a window's network."""

    @property
    def window(self) -> Window: ...
    @property
    def member(self) -> Shares | None: ...
    def of_member(self, shares: Shares) -> "Solved": ...
    def field(self) -> Field: ...
    def frozen_field(self) -> Field: ...


@dataclass(frozen=True)
class Trajectory:
    whole: Window
    networks: list[Solved]

    @property
    def ends(self) -> list[float]:
        return [network.window.problem.end for network in self.networks]

    @property
    def final_state(self) -> Start:
        """In which its windows have left things."""
        return FinalState(self.networks[-1]) if self.networks else self.whole.problem.initial

    def then(self, network: Solved) -> "Trajectory":
        return Trajectory(self.whole, [*self.networks, network])

    def of_member(self, shares: Shares) -> "Trajectory":
        """One member of a family, as the solution of its own problem."""
        networks = [network.of_member(shares) for network in self.networks]
        return Trajectory(member_window(self.whole, shares), networks)

    @cached_property
    def windows(self) -> list[Window]:
        return [
            network.window
            if network.member is None
            else member_window(network.window, network.member)
            for network in self.networks
        ]

    def __call__(self, x: Points, t: Tensor | float, shares: Shares | None = None) -> State:
        """The state at points in the user's units. `shares` give each its member of a family.

        At the start it is the initial data, and past the last window it stays as that one ends.
        """
        problem = self.whole.problem
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1]).clamp(max=self.ends[-1])
        start = -torch.inf if problem.has_free_start else problem.start
        numbers = torch.bucketize(t.contiguous(), t.new_tensor([start, *self.ends])).flatten() - 1
        x, state = x.reshape(-1, problem.dim), x.new_empty(t.numel(), len(problem.law.variables))
        times, rows = t.flatten(), None if shares is None else shares.flatten(0, -2)
        for number in (numbers + 1).bincount().nonzero()[:, 0].sub(1).tolist():
            for among in (numbers == number).nonzero()[:, 0].split(_CHUNK):
                members = None if rows is None else rows[among]
                state[among] = self._within(number, x[among], times[among], members)
        return state.view(*t.shape, state.shape[-1])

    def fields(
        self,
        x: Points,
        t: Tensor | float,
        shares: Shares | None = None,
        quantities: Quantities = lambda law, u: law.fields(u),
    ) -> dict[str, Tensor]:
        """What the law makes of that state, with each member's own constants."""
        problem, state = self.whole.problem, self(x, t, shares)
        if shares is None:
            return quantities(problem.law_at(x, t), state)
        t = torch.as_tensor(t, dtype=x.dtype).expand(x.shape[:-1])
        at = dict(zip(problem.domain, [*x.flatten(0, -2).T, t.flatten()], strict=True))
        rows = derived(problem, quantities, state.flatten(0, -2), shares.flatten(0, -2), at)
        return {name: values.view(state.shape[:-1]) for name, values in rows.items()}

    def field(self, z: UnitPoints) -> State:
        """The same, on the unit cube of the whole duration."""
        return self(*self.whole.to_user(z))

    def _within(self, number: int, x: Points, t: Tensor, shares: Shares | None) -> State:
        problem = self.whole.problem
        if number < 0:
            return problem.initial(x) if shares is None else initial_states(problem, x, shares)
        network = self.networks[number]
        z = network.window.to_unit(x.to(network.window.lower), t.to(network.window.lower))
        return (network if shares is None else network.of_member(shares)).frozen_field()(z).cpu()


class FinalState:
    """Where the next window starts. A side that is held at its data stays exactly so.

    In 1D it is stored on a fine grid. Above that a grid would smear shocks and lose energy, so the
    network is evaluated itself.
    """

    def __init__(self, network: Solved, problem: Problem | None = None) -> None:
        self._network, self._problem = network, problem or network.window.whole

    def of_member(self, problem: Problem, shares: Shares) -> "FinalState":
        return FinalState(self._network.of_member(shares), problem)

    def __call__(self, x: Points) -> State:
        return self._state(x)

    def _in_fluid(self, x: Points) -> Points:
        """A network means nothing inside a body, so the state on its outline is carried in."""
        if not (inside := self._problem.in_body(x)).any():
            return x
        return x.index_put((inside,), nearest(x[inside], surroundings(self._problem).segments))

    @cached_property
    def _state(self) -> Start:
        window, field = self._network.window, self._network.frozen_field()
        lower, extent, periodic = window.lower[:-1], window.extent[:-1], window.problem.periodic
        traces = Traces(window)

        @torch.no_grad()
        def profile(unit: Tensor) -> State:
            z = at_time(unit, 1)
            data = self._problem.initial(window.to_user(z)[0])
            return torch.where(traces.known(z)[..., None], data, field(z))

        def asked(x: Points) -> State:
            unit = (self._in_fluid(x).to(lower) - lower) / extent
            inside = torch.where(unit.new_tensor(periodic).bool(), unit % 1, unit.clamp(0, 1))
            return profile(inside).to(x)

        if window.dim > 1:
            return asked
        return Snapshot(profile(fine_grid(1)), lower, extent, periodic)
