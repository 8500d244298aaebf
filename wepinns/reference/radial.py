"""A gas or a layer of water whose data are symmetric about a point, as a problem on one radius."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import Law, State
from wepinns.laws.euler import Euler
from wepinns.laws.shallow_water import ShallowWater
from wepinns.problems.problem import Problem

_SPREADING: dict[type[Law], list[str]] = {
    Euler: ["rho*u", "rho*u^2", "u*(E + p)"],
    ShallowWater: ["h*u", "h*u^2"],
}
"""The flux without the pressure's push. Over the radius, it is what a wave loses by spreading."""
_POINTS = 20_001


@dataclass(frozen=True)
class Radial:
    problem: Problem
    centre: Float[Tensor, " dim"]

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """For a round disturbance in still surroundings, with nothing to reflect its waves."""
        if problem.dim == 1 or type(problem.law) not in _SPREADING or not problem.is_open:
            return None
        x = problem.samples.flatten(0, -2)
        size = _disturbance(problem, x)
        if not size.any():
            return None
        centre = size @ x / size.sum()
        for axis in range(problem.dim):  # The middle of any chord is exact.
            chord = centre.repeat(_POINTS, 1)
            chord[:, axis] = torch.linspace(
                problem.lower[axis], problem.upper[axis], _POINTS, dtype=x.dtype
            )
            weights = _disturbance(problem, chord)
            centre[axis] = weights @ chord[:, axis] / weights.sum()
        radial = cls(problem, centre)
        rebuilt = radial.spread(radial._start(radial.radius(x)[:, 0]), x)
        misfit = _distance(problem, rebuilt, problem.initial(x))
        return radial if misfit.sum() < 5e-3 * size.sum() else None

    def radius(self, x: Points) -> Float[Tensor, "... 1"]:
        return (x - self.centre).norm(dim=-1, keepdim=True)

    def along_radius(self, times: list[float]) -> Problem:
        problem, law = self.problem, replace(self.problem.law, dim=1, definitions=None)
        reach = torch.maximum(problem.upper - self.centre, self.centre - problem.lower).norm()
        r = torch.linspace(0, reach, _POINTS, dtype=reach.dtype)
        columns = torch.cat([r[:, None], self._start(r)], 1).T.tolist()
        line = Problem(
            law=law,
            domain={"x": [0, float(reach)], "t": problem.domain["t"]},
            initial={"table": dict(zip(["x", *law.variables], columns, strict=True))},
            boundary={"x_min": "wall", "x_max": "outflow"},
            source=[f"{1 - problem.dim}*{flux}/x" for flux in _SPREADING[type(law)]],
        )
        return line.changed(times=times)  # They may be more than a user could ask for.

    def spread(self, state: State, x: Points) -> State:
        """A state with one radial velocity, given the components that this has at `x`."""
        outward = (x - self.centre) / self.radius(x).clamp(min=1e-300)
        return torch.cat([state[..., :1], state[..., 1:2] * outward, state[..., 2:]], -1)

    def collapse(self, state: State, x: Points) -> State:
        """The inverse of `spread`, which drops any swirl."""
        outward, dim = (x - self.centre) / self.radius(x).clamp(min=1e-300), self.problem.dim
        speed = (state[..., 1 : 1 + dim] * outward).sum(-1, keepdim=True)
        return torch.cat([state[..., :1], speed, state[..., 1 + dim :]], -1)

    def _start(self, r: Float[Tensor, " n"]) -> State:
        x = self.centre + r[:, None] * torch.eye(self.problem.dim, dtype=r.dtype)[0]
        return self.collapse(self.problem.initial(x), x)


def _disturbance(problem: Problem, x: Points) -> Tensor:
    return _distance(problem, problem.initial(x), problem.initial(problem.lower[None]))


def _distance(problem: Problem, state: State, other: State) -> Tensor:
    spread = problem.data_states.amax(0) - problem.data_states.amin(0)
    return ((state - other).abs() / spread.where(spread > 0, 1)).sum(-1)
