"""How wrong a solution is, and where, estimated from its residuals with no reference."""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Generator, Tensor

from wepinns.laws.base import Law, State, pointwise_jacobian
from wepinns.laws.scalar import ScalarLaw
from wepinns.networks.trajectory import Trajectory
from wepinns.results.doubt import Doubt
from wepinns.results.parts import Part, parts
from wepinns.results.scoring import POINTS, QUICK_POINTS, has_vanished, largest_sizes, sizes
from wepinns.results.smear import smear
from wepinns.windows.window import Window

_FOR_SYSTEMS = 2.0
"""The one fitted constant: a system's estimate is so many times larger. Its contacts can spread
with little residual."""
_NOISE = 2e-3
"""Of its range: a variable that is zero in the data and stays below this is taken to be zero."""
_MOST = 2.0
"""An error of more than twice the answer's size is at most twice the truth's."""


@dataclass
class Estimate:
    errors: dict[str, float]
    """Each variable's relative L1 error at the end."""
    by_entropy: bool
    """Whether the entropy inequality, rather than the flux balance, shows most of it."""
    doubt: Doubt
    share: float
    """The largest mean error of a measured variable, or else of any, as a share of its range."""


@torch.no_grad()
def estimate(solution: Trajectory, generator: Generator) -> Estimate:
    """The parts add as independent errors do, but for the entropy that a system makes."""
    whole, doubt = solution.whole, Doubt(solution.whole)
    squares, entropy = torch.zeros(2, len(_ranges(whole)), dtype=torch.float64)
    scalar = isinstance(whole.law, ScalarLaw)
    for part in parts(solution, generator):
        imbalance, made, by_cell = _errors(whole, part)
        squares += part.count * imbalance.square()
        entropy += part.count * (made.square() if scalar else made)
        doubt.add(part.residuals.stencil.volumes.cells, by_cell)
    imbalance, entropy = squares.sqrt(), entropy.sqrt() if scalar else entropy
    errors = imbalance.maximum(entropy) * (1 if scalar else _FOR_SYSTEMS) + _smeared(solution)
    relative, by_entropy = _relative(solution, errors), bool(entropy[0] > imbalance[0])
    shares = (errors / _ranges(whole)).nan_to_num(1).clamp(1e-6, 1).tolist()
    by_name, worst = dict(zip(relative, shares, strict=True)), max(shares)
    measured = (by_name.get(name, worst) for gauge in whole.problem.fitted for name in gauge.values)
    return Estimate(relative, by_entropy, doubt, max(measured, default=worst))


def _smeared(solution: Trajectory) -> Float[Tensor, " fields"] | float:
    """In 1D, and with no diffusion, every steep front at the end should have been a jump."""
    problem = solution.whole.problem
    if problem.dim > 1 or problem.diffusion:
        return 0.0
    last = _fields(problem.law, solution(problem.grid(POINTS[1]), problem.end))
    return last.new_tensor([smear(values) for values in last.T])


def _errors(whole: Window, part: Part) -> tuple[Tensor, Tensor, Float[Tensor, " cells"]]:
    """The mean error that a part's imbalance and its entropy bring, and each cell's share."""
    window, residuals, problem = part.window, part.residuals, whole.problem
    law, cells, ranges = window.law, residuals.stencil.volumes.cells, _ranges(window)
    x = whole.to_user((cells.lower + cells.upper) / 2)[0]
    inside = ((problem.lower < x) & (x < problem.upper)) | torch.tensor(problem.periodic)
    weight = inside.all(1) / (problem.upper - problem.lower).prod()

    # A residual changes the variables where it arises, and waves then share it among them all.
    slopes = pointwise_jacobian(lambda u: _fields(law, law.primitive(u)), residuals.mean.T)
    moved = (slopes @ residuals.lasting.T[..., None])[..., 0].abs().nan_to_num()
    width = residuals.size / ((cells.upper - cells.lower)[:, -1] * whole.duration)
    shares = (residuals.lasting.abs() / window.conserved_scale[:, None]).mean(0) * weight
    imbalance = (weight @ moved.minimum(width[:, None] * ranges)).maximum(shares.sum() * ranges)

    made = weight * residuals.entropies.in_scale(
        residuals.entropy, residuals.conservation, residuals.mean, window.conserved_scale
    )
    made = (made - shares).relu()  # That much may come of the imbalance alone.
    error = made.sum(1).max()
    if not isinstance(law, ScalarLaw):
        # Over a path s, an expansion shock of height a makes the entropy sa³ and the error sa².
        time = (cells.upper[-1, -1] - cells.lower[0, -1]) * whole.duration
        error = (error.square() * window.speed * time / window.duration) ** (1 / 3)
    return imbalance, error * ranges, (shares + made.amax(0)) * (ranges / _ranges(whole)).max()


def _relative(solution: Trajectory, errors: Float[Tensor, " fields"]) -> dict[str, float]:
    """Over the solution's own size, by the rules that `Scorer` has for the reference's."""
    problem, relative = solution.whole.problem, {}
    largest, data = largest_sizes(problem, solution), problem.law.fields(problem.data_states)
    last = problem.law.fields(solution(problem.grid(QUICK_POINTS[problem.dim]), problem.end))
    for name, error, spread in zip(last, errors, _ranges(solution.whole), strict=True):
        own, most = sizes(last[name]), largest[name]
        size = (most if has_vanished(own, most) else own)["l1"]
        is_zero = (
            len(last) > 1 and not data[name].any() and max(most["l1"], error) < _NOISE * spread
        )
        relative[name] = float((error / (spread if is_zero else size)).clamp(max=_MOST))
    return relative


def _fields(law: Law, state: State) -> Float[Tensor, "... fields"]:
    return torch.stack(list(law.fields(state).values()), -1)


def _ranges(window: Window) -> Float[Tensor, " fields"]:
    return (_fields(window.law, window.high) - _fields(window.law, window.low)).abs() + 1e-300
