"""How wrong a solution is, and where, estimated from its residuals with no reference."""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Generator, Tensor
from torch.quasirandom import SobolEngine

from wepinns.networks.traced import by_characteristics, is_carried
from wepinns.networks.trajectory import Trajectory
from wepinns.problems.members import corners
from wepinns.results.doubt import Doubt
from wepinns.results.parts import parts
from wepinns.results.scoring import QUICK_POINTS, has_vanished, largest_sizes, sizes
from wepinns.results.tally import Sums, Tally, ranges
from wepinns.volumes.boxes import Boxes

NOISE = 2e-3
"""Of its range: a variable that is zero in the data and stays below this is taken to be zero."""
_FOLLOWED, _SPECK = 2**15, 1e-9
_MOST = 2.0
"""An error of more than twice the answer's size is at most twice the truth's."""
_SIZES = 0.02, 0.2
"""Of its range: the least size that a variable is taken to end with, and the most that a small one
is expected to grow to."""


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
    whole, doubt, tally = solution.whole, Doubt(solution.whole), Tally(solution)
    if is_carried(whole):
        errors, by_entropy = _from_characteristics(solution, doubt, generator), False
    else:
        for part in parts(solution, generator):
            doubt.add(part.residuals.stencil.volumes.cells, tally.add(part))
        errors, by_entropy = tally.errors()
    relative = _relative(solution, errors)
    shares = (errors / ranges(whole)).nan_to_num(1).clamp(1e-6, 1).tolist()
    by_name, worst = dict(zip(relative, shares, strict=True)), max(shares)
    measured = (by_name.get(name, worst) for gauge in whole.problem.fitted for name in gauge.values)
    return Estimate(relative, by_entropy, doubt, max(measured, default=worst))


def _from_characteristics(solution: Trajectory, doubt: Doubt, generator: Generator) -> Tensor:
    """A carried jump stays so sharp that its residuals would be the quadrature's error alone."""
    whole = solution.whole
    engine = SobolEngine(whole.dim, True, int(torch.randint(2**31, [], generator=generator)))
    x = whole.problem.lower.lerp(whole.problem.upper, engine.draw(_FOLLOWED, dtype=torch.float64))
    z = whole.to_unit(x, whole.problem.end)
    gaps = (solution.field(z) - by_characteristics(whole, z)).abs() / _FOLLOWED
    doubt.add(Boxes(z - _SPECK, z, z[:, :0]), gaps[:, 0] / whole.spread)
    return gaps.sum(0)


@torch.no_grad()
def running_error(solution: Trajectory, before: Sums, generator: Generator) -> tuple[float, Sums]:
    """The worst variable's so far, from the last window and the sums of those `before` it.

    It is relative to the size that the variable is likely to end with. A family's is that of its
    worst corner.
    """
    if not solution.whole.problem.ranges:
        return _so_far(solution, before, generator)
    errors = []
    for number, shares in enumerate(corners(solution.whole.problem)):
        own = {key: rows[number] for key, rows in before.items()}
        errors.append(_so_far(solution.of_member(shares), own, generator))
    sums = {key: torch.stack([own[key] for _, own in errors]) for key in errors[0][1]}
    return max(error for error, _ in errors), sums


def _so_far(solution: Trajectory, before: Sums, generator: Generator) -> tuple[float, Sums]:
    tally, problem = Tally(solution, before), solution.whole.problem
    for part in parts(solution, generator, first=-1):
        tally.add(part)
    last = problem.law.fields(solution(problem.grid(QUICK_POINTS[problem.dim]), problem.end))
    own = torch.stack([values.abs().mean() for values in last.values()])
    grown = own * solution.whole.duration / (solution.ends[-1] - problem.start)
    size = own.maximum(grown.clamp(*(share * ranges(solution.whole) for share in _SIZES)))
    relative = tally.errors()[0] / size
    return float(relative.nan_to_num(_MOST).max().clamp(1e-12, _MOST)), tally.sums


def _relative(solution: Trajectory, errors: Float[Tensor, " fields"]) -> dict[str, float]:
    """Over the solution's own size, by the rules that `Scorer` has for the reference's."""
    problem, relative = solution.whole.problem, {}
    largest, data = largest_sizes(problem, solution), problem.law.fields(problem.data_states)
    last = problem.law.fields(solution(problem.grid(QUICK_POINTS[problem.dim]), problem.end))
    for name, error, spread in zip(last, errors, ranges(solution.whole), strict=True):
        own, most = sizes(last[name]), largest[name]
        size = (most if has_vanished(own, most) else own)["l1"]
        is_zero = len(last) > 1 and not data[name].any() and max(most["l1"], error) < NOISE * spread
        relative[name] = float(
            (error / (spread if is_zero else size)).nan_to_num(_MOST).clamp(max=_MOST)
        )
    return relative
