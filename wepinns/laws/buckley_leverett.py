"""The Buckley-Leverett model of two fluids in a porous medium."""

from dataclasses import dataclass

from wepinns.errors import InputError
from wepinns.laws.base import Flux, State
from wepinns.laws.scalar import ScalarLaw


@dataclass(frozen=True)
class BuckleyLeverett(ScalarLaw):
    """u_t + f(u)_x = 0 with the non-convex f = u² / (u² + a(1 − u)²); `a` is a viscosity ratio."""

    a: float = 0.25

    def __post_init__(self) -> None:
        if not self.a > 0:
            raise InputError(f"a must be positive, not {self.a}")

    def flux(self, state: State) -> Flux:
        water = state * state
        return self._in_every_direction(water / (water + self.a * (1 - state) ** 2))
