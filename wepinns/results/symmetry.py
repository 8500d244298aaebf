"""How far an answer is from the symmetry of its problem, which training was not told of."""

import torch

from wepinns.networks.trajectory import Trajectory
from wepinns.reference.radial import Radial

_RADII = 201
_DIRECTIONS = 256


def asymmetry(solution: Trajectory, radial: Radial) -> dict[str, float]:
    """The relative L1 distance of each variable from its mean over directions, at the final time.

    It is measured in the largest ball that the domain holds.
    """
    problem, centre = radial.problem, radial.centre
    reach = torch.minimum(problem.upper - centre, centre - problem.lower).min()
    r = reach * (torch.arange(_RADII, dtype=centre.dtype)[:, None, None] + 0.5) / _RADII
    directions = torch.randn(_DIRECTIONS, problem.dim, generator=torch.Generator().manual_seed(0))
    x = centre + r * directions / directions.norm(dim=1, keepdim=True)
    state = solution(x, problem.end)
    mean = radial.collapse(state, x).mean(1, keepdim=True).expand(-1, _DIRECTIONS, -1)
    shell = r ** (problem.dim - 1)
    distance, size = (
        (shell * s.abs()).sum((0, 1)) for s in (state - radial.spread(mean, x), state)
    )
    return dict(zip(problem.law.variables, (distance / size).tolist(), strict=True))
