"""A part of a problem's time, as a problem of its own."""

from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.laws.base import State
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem

_INSET = 1e-7


class Stretch(Problem):
    """`whole` from `start` to `end`, beginning with `state` in place of its initial data."""

    def __init__(
        self, whole: Problem, start: float, end: float, state: Callable[[Points], State]
    ) -> None:
        vars(self).update(vars(whole))
        del self.data_states
        self.start, self.end, self.state = start, end, state

    def initial(self, x: Points) -> State:
        return self.state(x)

    def _coordinates(self, x: Points, t: Tensor | float) -> dict[str, Tensor]:
        """A stretch may end where its data switch, and must then see only its own side of that."""
        inset = _INSET * (self.end - self.start)
        t = torch.as_tensor(t, dtype=x.dtype)
        return super()._coordinates(x, t.clamp(self.start + inset, self.end - inset))
