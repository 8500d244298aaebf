"""Finding where one-dimensional data jump."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor

from wepinns.formulas import Formula, Parameters
from wepinns.problems.initial import Regions, Table

_INTERVALS = 4099


def switch_points(
    switches: Iterable[str], axis: str, scope: Parameters, low: float, high: float
) -> Tensor:
    """The two ends and, in order between them, each point where one of the `switches` flips."""
    ticks = torch.linspace(low, high, _INTERVALS + 1, dtype=torch.float64)
    points = [ticks[[0, -1]]]
    for text in switches:
        formula = Formula(text, [axis], scope)

        def side(x: Tensor, switch: Formula = formula) -> Tensor:
            return (switch.at(x) > 0).to(x).unsqueeze(-1)

        points.append(_jumps_between(side, ticks))
    return torch.cat(points).unique()


def find_jumps(data: Regions | Table, low: float, high: float) -> list[float]:
    edges = switch_points(data.switches, "x", data.scope, low, high)
    even = torch.linspace(low, high, _INTERVALS + 1, dtype=torch.float64)
    jumps = _jumps_between(data, torch.cat([even, (edges[:-1] + edges[1:]) / 2]).unique())
    distinct = jumps.diff(prepend=jumps[:1] - (high - low)) > 1e-9 * (high - low)
    return jumps[distinct].tolist()


def _jumps_between(function: Callable[[Tensor], Tensor], ticks: Tensor) -> Tensor:
    """Only at a jump does the change over an interval remain as the interval is halved."""
    values = function(ticks[:, None])
    spread = values.amax(0) - values.amin(0) + 1e-10 * values.abs().amax(0) + 1e-300

    def scaled(x: Tensor) -> Tensor:
        return function(x) / spread

    left, right = ticks[:-1, None], ticks[1:, None]
    for _ in range(11):
        alive = (scaled(right) - scaled(left)).abs().sum(-1) > 1e-4
        left, right = steepest_part(scaled, left[alive], right[alive], halvings=4)
    return left[:, 0]


def steepest_part(
    function: Callable[[Tensor], Tensor], left: Tensor, right: Tensor, halvings: int
) -> tuple[Tensor, Tensor]:
    """Halve each segment, from a row of `left` to one of `right`, towards its larger change."""
    for _ in range(halvings):
        middle = (left + right) / 2
        before, after = function(torch.stack([left, middle, right])).diff(dim=0).abs().sum(-1)
        first = (before > after)[:, None]
        left, right = torch.where(first, left, middle), torch.where(first, middle, right)
    return left, right
