"""The members of a family that a window trains on."""

import torch
from torch import Generator

from wepinns.losses.balance import Balance
from wepinns.networks.network import Network
from wepinns.problems.members import corners, for_training
from wepinns.windows.family import member_window

_USES = 40
"""Setting a member up costs several steps, so each is drawn about so many times."""
_FEWEST, _MOST = 8, 512
_CORNERS = 5
"""One member in so many is a corner of the ranges, where no neighbour stands in for it."""

Member = tuple[Balance, Network]


class Pool:
    """A problem with no ranges has one member, which is itself."""

    def __init__(self, balance: Balance, network: Network, a_step: int, steps: int) -> None:
        self._own, self.a_step, self._built = (balance, network), a_step, dict[int, Member]()
        problem, self._shares = balance.window.whole, torch.empty(0)
        if problem.ranges:
            size = max(a_step * steps // _USES, _FEWEST * len(problem.ranges))
            self._shares = for_training(problem, min(size, _MOST))
        if problem.ranges and not problem.is_inverse:
            ends, rows = corners(problem), torch.arange(0, len(self._shares), _CORNERS)
            self._shares[rows] = ends[torch.arange(len(rows)) % len(ends)]

    def draw(self, generator: Generator) -> list[Member]:
        """Neighbours in a Sobol sequence, which lie far apart in the ranges."""
        if not (size := len(self._shares)):
            return [self._own]
        first = int(torch.randint(size, [], generator=generator))
        return [self._member((first + more) % size) for more in range(self.a_step)]

    def _member(self, number: int) -> Member:
        if number not in self._built:
            (balance, network), shares = self._own, self._shares[number]
            device = balance.window.lower.device
            own = Balance(member_window(balance.window, shares), balance.quadrature).to(device)
            self._built[number] = own, network.of_member(shares)
        return self._built[number]
