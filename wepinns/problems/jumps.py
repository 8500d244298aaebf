"""Finding where one-dimensional data jump."""

from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.problems.initial import Regions, Table

_INTERVALS = 4099


def switch_points(data: Regions | Table, low: float, high: float) -> Tensor:
    """The two ends and, in order between them, each point where a comparison in the data flips."""
    ticks = torch.linspace(low, high, _INTERVALS + 1, dtype=torch.float64)
    points = [ticks[[0, -1]]]
    for text in data.switches:

        def side(x: Tensor, switch: Formula = Formula(text, ["x"])) -> Tensor:  # noqa: B008
            return (switch.at(x) > 0).to(x).unsqueeze(-1)

        points.append(_bisect(side, ticks))
    return torch.cat(points).unique()


def find_jumps(data: Regions | Table, low: float, high: float) -> list[float]:
    edges = switch_points(data, low, high)
    even = torch.linspace(low, high, _INTERVALS + 1, dtype=torch.float64)
    jumps = _bisect(data, torch.cat([even, (edges[:-1] + edges[1:]) / 2]).unique())
    distinct = jumps.diff(prepend=jumps[:1] - (high - low)) > 1e-9 * (high - low)
    return jumps[distinct].tolist()


def _bisect(function: Callable[[Tensor], Tensor], ticks: Tensor) -> Tensor:
    """Halve each interval towards its larger change. Only at a jump does the change remain."""
    values = function(ticks[:, None])
    spread = values.amax(0) - values.amin(0) + 1e-10 * values.abs().amax(0) + 1e-300

    def change(a: Tensor, b: Tensor) -> Tensor:
        return ((function(b[:, None]) - function(a[:, None])) / spread).abs().sum(-1)

    left, right = ticks[:-1], ticks[1:]
    for _ in range(44):
        alive = change(left, right) > 1e-4
        left, right = left[alive], right[alive]
        middle = (left + right) / 2
        first = change(left, middle) > change(middle, right)
        left, right = torch.where(first, left, middle), torch.where(first, middle, right)
    return left
