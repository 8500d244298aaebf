"""The inviscid Burgers equation."""

from dataclasses import dataclass

import torch
from torch import Tensor

from wepinns.laws.base import EntropyPair, Flux, State
from wepinns.laws.scalar import ScalarLaw


@dataclass(frozen=True)
class Burgers(ScalarLaw):
    """u_t + (u²/2)_x = 0, with the same flux in every direction."""

    def flux(self, state: State) -> Flux:
        return self._in_every_direction(state * state / 2)

    def entropy_pair(self, state: State) -> EntropyPair:
        return state[..., 0] ** 2 / 2, self._in_every_direction(state[..., 0] ** 3 / 3)

    def wave_speeds(self, state: State, axis: int) -> tuple[Tensor, Tensor]:
        return state[..., 0], state[..., 0]

    def riemann_state(self, left: State, right: State, axis: int) -> State:
        rightward, leftward = left.clamp(min=0), right.clamp(max=0)
        return torch.where(rightward >= -leftward, rightward, leftward)
