"""Cole and Hopf's exact solution of the viscous Burgers equation, u_t + (u²/2)_x = νu_xx."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.laws.scalar import ScalarLaw
from wepinns.problems.problem import Problem
from wepinns.reference.exact import Solver

_CELLS = 2**14
_NODES = (65, 129, 257, 513)
_TOLERANCE = 1e-7
_DEVIATIONS = 7


def cole_hopf(problem: Problem) -> Solver | None:
    """For a constant ν in 1D, on a ring or between sides that hold 0, if the integrals converge."""
    if not _is_viscous_burgers(problem) or not (problem.periodic[0] or _holds_zero(problem)):
        return None
    x = problem.grid(_CELLS, offset=0.5)
    u, length = problem.initial(x)[:, 0].numpy(), float(problem.upper - problem.lower)
    viscosity = float(problem.diffusivity(x[0], x.new_tensor(problem.start), x.new_zeros(1)))
    if not problem.periodic[0]:  # An odd solution stays 0 on both sides.
        u, length = np.concatenate([u, -u[::-1]]), 2 * length
    ticks = float(x[0]) + np.linspace(0, length, len(u) + 1)
    data = CubicSpline(ticks, np.append(u, u[0]) - u.mean(), bc_type="periodic")
    probes, coarser = problem.grid(257), None
    for nodes in _NODES:
        solver = _ColeHopf(data, float(u.mean()), np.abs(u).max(), viscosity, problem.start, nodes)
        values = solver(probes, problem.end)
        if coarser is not None and (values - coarser).abs().max() <= _TOLERANCE * solver.speed:
            return solver
        coarser = values
    return None


@dataclass(frozen=True)
class _ColeHopf:
    """u(x, t) is the mean of u₀(y) with the weight exp(−(x − y)²/4νt − ∫ʸu₀/2ν)."""

    data: CubicSpline
    """u₀ less its `mean`, so that its integral is periodic too."""
    mean: float
    speed: float
    viscosity: float
    start: float
    nodes: int

    def __call__(self, x: Points, t: float) -> State:
        t -= self.start
        reach = self.speed * t + _DEVIATIONS * math.sqrt(2 * self.viscosity * t)
        away = np.linspace(-reach, reach, self.nodes)
        y = x.numpy() + away
        integral = self.data.antiderivative()(y, extrapolate="periodic") + self.mean * away
        weights = softmax(-(away**2 / (2 * t) + integral) / (2 * self.viscosity), axis=-1)
        return torch.tensor(self.mean + (weights * self.data(y)).sum(-1, keepdims=True))


def _is_viscous_burgers(problem: Problem) -> bool:
    law, diffusion = problem.law, problem.terms.diffusion
    if (
        problem.dim > 1
        or not isinstance(law, ScalarLaw)
        or law.depends_on
        or problem.terms.has_source
    ):
        return False
    u = problem.data_states.abs().max() * torch.linspace(-1, 1, 101, dtype=torch.float64)[:, None]
    is_burgers = torch.allclose(law.flux(u)[..., 0], u * u / 2, rtol=1e-12, atol=0)
    is_burgers &= law.is_in_conserved_variables
    return is_burgers and diffusion is not None and not diffusion.uses


def _holds_zero(problem: Problem) -> bool:
    return all(
        side.condition.is_whole and not problem.prescribed(side, *problem.side_samples(side)).any()
        for side in problem.sides
    )
