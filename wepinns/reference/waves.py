"""How fast the waves between neighbouring cells are, and the flux that they carry."""

from dataclasses import dataclass

import torch
from torch import Tensor

from wepinns.laws.base import Law, State
from wepinns.laws.scalar import ScalarLaw


@dataclass(frozen=True)
class Waves:
    """The waves at each face of some lines. Speeds can be dear, so they are found only once."""

    law: Law
    """The law at the faces."""
    axis: int
    slow: Tensor
    fast: Tensor

    @classmethod
    def between(cls, law: Law, states: State, axis: int) -> "Waves":
        """For the `states` in the cells, with one more beyond each side."""
        if isinstance(law, ScalarLaw):
            return cls(law, axis, *_chord_speeds(law, states, axis))
        if law.depends_on:
            slow, fast = law.wave_speeds(torch.stack([states[:-1], states[1:]], -2), axis)
            return cls(law, axis, slow.amin(-1), fast.amax(-1))
        slow, fast = law.wave_speeds(states, axis)
        return cls(law, axis, slow[:-1].minimum(slow[1:]), fast[:-1].maximum(fast[1:]))

    @property
    def speed(self) -> float:
        return float(torch.maximum(-self.slow, self.fast).max())

    def flux(self, left: State, right: State) -> State:
        """The law's own Riemann flux, or else HLL's with these speeds."""
        law, axis, kind = self.law, self.axis, type(self.law)
        if kind.riemann_flux is not Law.riemann_flux or kind.wave_speeds is not Law.wave_speeds:
            return law.riemann_flux(left, right, axis)
        slow, fast = self.slow.clamp(max=0)[..., None], self.fast.clamp(min=0)[..., None]
        left_flux, right_flux = law.flux(left)[..., axis], law.flux(right)[..., axis]
        jump = law.conserved(right) - law.conserved(left)
        upwinded = (fast * left_flux - slow * right_flux + slow * fast * jump) / (fast - slow)
        return torch.where(fast > slow, upwinded, (left_flux + right_flux) / 2)


def _chord_speeds(law: ScalarLaw, states: State, axis: int) -> tuple[Tensor, Tensor]:
    """Over the whole range of the states, since f may be steepest between two of them."""
    low, high = float(states.min()), float(states.max())
    high = max(high, low + 1e-6 * abs(low) + 1e-30)
    count = 32 if law.depends_on else 512
    levels = torch.linspace(low, high, count + 1, dtype=states.dtype)[:, None]
    if law.depends_on:
        levels = levels.expand(*states[1:].shape[:-1], -1, -1)
    rises = law.flux(levels)[..., 0, axis].diff().nan_to_num(0, 0, 0)
    if not law.is_in_conserved_variables:
        rises = (rises / law.conserved(levels)[..., 0].diff() * (high - low) / count).nan_to_num(
            0, 0, 0
        )
    slow, fast = rises.aminmax()
    return slow * count / (high - low), fast * count / (high - low)
