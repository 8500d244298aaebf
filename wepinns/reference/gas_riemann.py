"""Exact Riemann solutions for an ideal gas and for shallow water, vacuum and dry beds included.

The names follow Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, chapter 4.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

Array = NDArray[np.float64]


class Gas(NamedTuple):
    rho: float
    u: float
    p: float

    @property
    def empty(self) -> bool:
        return self.rho == 0

    def mirrored(self) -> "Gas":
        return self._replace(u=-self.u)


class _Riemann(ABC):
    """Two waves round a star region. The right wave is the left wave of the mirrored problem."""

    def __init__(self, left: Gas, right: Gas, gamma: float) -> None:
        self.left, self.right, self.gamma = left, right, gamma
        left_front, right_front = self._front(left), -self._front(right.mirrored())
        if left.empty or right.empty or left_front <= right_front:
            self.star_pressure = 0.0
            self._left_star = right_front if left.empty else left_front
            self._right_star = left_front if right.empty else right_front
        else:
            self.star_pressure = self._solve()
            self._left_star = self._right_star = left.u - self._slowing(self.star_pressure, left)
        self.star_velocity = (self._left_star + self._right_star) / 2
        self.edges = (
            self._head(left, self._left_star),
            -self._head(right.mirrored(), -self._right_star),
        )

    def __call__(self, xi: Array) -> Array:
        left = self._left_wave(self.left, self._left_star, xi)
        right = self._left_wave(self.right.mirrored(), -self._right_star, -xi) * [1, -1, 1]
        state = np.where((xi < self.star_velocity)[..., None], left, right)
        return np.where(state[..., :1] > 0, state, 0.0)

    @abstractmethod
    def _shocked_density(self, p: float, gas: Gas) -> float: ...

    def _sound(self, gas: Gas) -> float:
        return 0.0 if gas.empty else (self.gamma * gas.p / gas.rho) ** 0.5

    def _front(self, gas: Gas) -> float:
        """The speed at which a gas would expand to the right into a vacuum."""
        return gas.u + 2 * self._sound(gas) / (self.gamma - 1)

    def _star_sound(self, p: float, gas: Gas) -> float:
        exponent = (self.gamma - 1) / (2 * self.gamma)
        return self._sound(gas) * (p / gas.p) ** exponent if gas.p else 0.0

    def _slowing(self, p: float, gas: Gas) -> float:
        """Toro's f_K: the velocity lost across the wave that takes `gas` to pressure `p`."""
        if p > gas.p:
            return max(0.0, (p - gas.p) * (1 / gas.rho - 1 / self._shocked_density(p, gas))) ** 0.5
        return 2 * (self._star_sound(p, gas) - self._sound(gas)) / (self.gamma - 1)

    def _solve(self) -> float:
        def mismatch(p: float) -> float:
            slowing = self._slowing(p, self.left) + self._slowing(p, self.right)
            return slowing + self.right.u - self.left.u

        high = max(self.left.p, self.right.p, self.left.rho * (self.left.u - self.right.u) ** 2)
        while mismatch(high) < 0:
            high *= 4
        return float(brentq(mismatch, 0, high, xtol=1e-300, rtol=1e-14, maxiter=2000))

    def _head(self, gas: Gas, star_velocity: float) -> float:
        if gas.empty:
            return star_velocity
        if self.star_pressure <= gas.p * (1 + 1e-9):
            return gas.u - self._sound(gas)
        density = self._shocked_density(self.star_pressure, gas)
        return (density * star_velocity - gas.rho * gas.u) / (density - gas.rho)

    def _left_wave(self, gas: Gas, star_velocity: float, xi: Array) -> Array:
        gamma, p, sound = self.gamma, self.star_pressure, self._sound(gas)
        if p > gas.p or sound == 0:
            star = [self._shocked_density(p, gas) if p else 0.0, star_velocity, p]
            return np.where((xi < self._head(gas, star_velocity))[..., None], gas, star)
        fan = (2 * sound + (gamma - 1) * (gas.u - xi)) / (gamma + 1)
        ratio = np.clip(fan, self._star_sound(p, gas), sound) / sound
        rho = gas.rho * ratio ** (2 / (gamma - 1))
        u = gas.u + 2 * sound * (1 - ratio) / (gamma - 1)
        return np.stack([rho, u, gas.p * ratio ** (2 * gamma / (gamma - 1))], -1)


class EulerRiemann(_Riemann):
    """States are (ρ, u, p), as functions of ξ = x/t."""

    def __init__(self, gamma: float, left: Sequence[float], right: Sequence[float]) -> None:
        super().__init__(Gas(*left), Gas(*right), gamma)

    def _shocked_density(self, p: float, gas: Gas) -> float:
        mu = (self.gamma - 1) / (self.gamma + 1)
        return gas.rho * (p + mu * gas.p) / (mu * p + gas.p)


class ShallowWaterRiemann(_Riemann):
    """States are (h, u). Water is a gas with γ = 2 and p = gh²/2, also across a shock."""

    def __init__(self, g: float, left: Sequence[float], right: Sequence[float]) -> None:
        self.g = g
        gases = [Gas(h, u, g * h * h / 2) for h, u in (left, right)]
        super().__init__(gases[0], gases[1], gamma=2.0)

    def __call__(self, xi: Array) -> Array:
        return super().__call__(xi)[..., :2]

    def _shocked_density(self, p: float, gas: Gas) -> float:
        return float((2 * p / self.g) ** 0.5)
