"""What a network is told of each member of a family: its own scales, wave speed and fronts.

They are measured on some members and fitted by polynomials in the parameters. So they are smooth,
and cost next to nothing for a million members.
"""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.problems import members
from wepinns.reading.parameters import Range, Shares
from wepinns.windows.family import member_window
from wepinns.windows.fronts import find_fronts
from wepinns.windows.landmarks import Front, Trend
from wepinns.windows.window import Window, constant

_SAMPLES_A_TERM = 2.5
_SAME_FRONT = 0.05
"""Where two members' fronts differ in number, one that is so near is taken to be the same."""

Row = Float[Tensor, "#n"] | float
Rows = Float[Tensor, "rows #n"]


@dataclass
class Traits:
    """Each has one column for all points, or one for each."""

    centre: Rows
    half: Rows
    """With `centre`, the range of each variable."""
    speed: Row
    diffusivity: Row
    layer: Row
    inputs: Rows | None = None
    """The parameters, within ±1."""
    fronts: tuple[Rows, ...] | None = None
    """In 1D, where each front starts, and its velocity."""


class TraitsOf(nn.Module):
    """A member's traits. With no `trends` there is one member, the window itself."""

    def __init__(self, window: Window, trends: dict[str, Trend]) -> None:
        super().__init__()
        self.window, self._rows = window, {name: len(trend) for name, trend in trends.items()}
        self._table = constant([row for trend in trends.values() for row in trend])
        self._gains = constant([[_gain(span)] for span in window.problem.ranges.values()])
        self._centre = constant((window.low + window.high)[:, None] / 2)
        self._half = constant(window.spread[:, None] / 2)

    def forward(self, shares: Shares | None) -> Traits:
        window = self.window
        if not self._rows:
            diffusivity = window.scales.diffusivity
            return Traits(self._centre, self._half, window.speed, diffusivity, window.layer)
        count = len(window.problem.ranges)
        shares = torch.full([count], 0.5) if shares is None else shares
        inputs = 2 * shares.to(self._table).view(-1, count).T - 1
        parts = (self._table @ _terms(inputs)).split(list(self._rows.values()))
        found = dict(zip(self._rows, parts, strict=True))
        half = ((found["high"] - found["low"]) / 2).maximum(1e-6 * self._half)
        speed, diffusivity, layer = found["logarithms"].exp().float()
        fronts = tuple(found["fronts"].float().chunk(2)) if "fronts" in found else None
        centre = (found["high"] + found["low"]) / 2
        return Traits(
            centre, half, speed, diffusivity, layer, (self._gains * inputs).float(), fronts
        )


def find_trends(window: Window, fronts: list[Front]) -> dict[str, Trend]:
    """The polynomials' coefficients. `fronts` are those of the window's own, middle member."""
    if not (count := len(window.problem.ranges)):
        return {}
    size = round(_SAMPLES_A_TERM * len(_terms(torch.zeros(count, 1))))
    shares = members.for_training(window.whole, size + 1)
    terms, windows = _terms(2 * shares.T - 1).T, [member_window(window, row) for row in shares]

    def fitted(values: list[Tensor], outward: int = 0) -> Trend:
        """With `outward`, it is moved until no sample lies beyond it on that side."""
        table = torch.stack(values)
        trend = torch.linalg.lstsq(terms, table, driver="gelsd").solution
        trend[0] += outward * (outward * (table - terms @ trend)).amax(0)
        return trend.T.tolist()

    floor = 1e-3 * _rates(window) + 1e-30
    trends = {
        "low": fitted([member.low for member in windows], outward=-1),
        "high": fitted([member.high for member in windows], outward=1),
        "logarithms": fitted([_rates(member).maximum(floor).log() for member in windows]),
    }
    if fronts and window.dim == 1:
        trends["fronts"] = fitted([_matched(fronts, find_fronts(member)) for member in windows])
    return trends


def _gain(span: Range) -> float:
    """A narrow range makes a small input, so that what one member learns holds for the others."""
    return min(max(3 * (span.high - span.low) / (abs(span.high) + abs(span.low)), 0.1), 1.0)


def _terms(inputs: Rows) -> Rows:
    """1, each input, and the product of each pair."""
    extended = torch.cat([torch.ones_like(inputs[:1]), inputs])
    first, second = torch.triu_indices(len(extended), len(extended), device=inputs.device)
    return extended[first] * extended[second]


def _rates(window: Window) -> Tensor:
    return window.low.new_tensor([window.speed, window.scales.diffusivity, window.layer])


def _matched(usual: list[Front], own: list[Front]) -> Float[Tensor, " 2*fronts"]:
    """The places and then the velocities of those of a member's fronts that are the `usual`."""

    def table(fronts: list[Front]) -> Tensor:
        rows = [[f["points"][0][0], f["speeds"][0] * f["normals"][0][0]] for f in fronts]
        return torch.tensor(rows, dtype=torch.float64)

    wanted, found = table(usual), table(own or usual)
    if len(found) != len(wanted):
        distance, nearest = (wanted[:, :1] - found[:, 0]).abs().min(1)
        found = found[nearest].where(distance[:, None] < _SAME_FRONT, wanted)
    return found.T.flatten()
