"""The sizes that a network's parts are told: those of its window, or of each member of a family."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.part import Part
from wepinns.problems import members
from wepinns.reading.parameters import Range, Shares
from wepinns.windows.family import member_window
from wepinns.windows.fronts import Fronts
from wepinns.windows.window import Window

_SAMPLES_A_TERM = 2.5
_SAME_FRONT = 0.05
"""Where two members' fronts differ in number, one that is so near is taken to be the same."""

Row = Float[Tensor, "#n"] | float
Rows = Float[Tensor, "rows #n"]


@dataclass
class Sizes:
    """Each has one column for all points, or one for each."""

    centre: Rows
    radius: Rows
    """With `centre`, the range of each variable."""
    speed: Row
    diffusivity: Row
    layer: Row
    """These three are as in `Window`."""
    parameters: Rows | None = None
    """A member's, within ±1."""
    fronts: tuple[Rows, ...] | None = None
    """Where each of a member's fronts starts, and its speed; or in 2D its landmarks' x and y."""


@dataclass(eq=False, repr=False)
class FixedSizes(Part):
    centre: Rows
    radius: Rows
    speed: float
    diffusivity: float
    layer: float

    @classmethod
    def of(cls, window: Window) -> Self:
        centre, radius = (window.low + window.high)[:, None] / 2, window.spread[:, None] / 2
        return cls(centre, radius, window.speed, window.scales.diffusivity, window.layer)

    def forward(self, shares: Shares | None) -> Sizes:
        return Sizes(self.centre, self.radius, self.speed, self.diffusivity, self.layer)


@dataclass(eq=False, repr=False)
class FittedSizes(Part):
    """Quadratics in a family's parameters, which are smooth and cheap for a million members."""

    coefficients: Float[Tensor, "rows terms"]
    """Of the lows, the highs, the logarithms of three rates, and the fronts' places and speeds."""
    gains: Float[Tensor, "parameters 1"]
    least_radius: Rows

    @classmethod
    def of(cls, window: Window, fronts: Fronts, find: Callable[[Window], Fronts]) -> Self:
        """They are fitted to some members. `fronts` are what `find` gives for the window's own."""
        ranges = window.problem.ranges
        count = round(_SAMPLES_A_TERM * len(_terms(torch.zeros(len(ranges), 1))))
        shares = members.for_training(window.whole, count + 1)
        terms, windows = _terms(2 * shares.T - 1).T, [member_window(window, row) for row in shares]

        def fitted(values: list[Tensor], outward: int = 0) -> Tensor:
            """With `outward`, it is moved until no sample lies beyond it on that side."""
            table = torch.stack(values)
            fit = torch.linalg.lstsq(terms, table, driver="gelsd").solution
            fit[0] += outward * (outward * (table - terms @ fit)).amax(0)
            return fit.T

        floor = 1e-3 * _rates(window) + 1e-30
        rows = [
            fitted([member.low for member in windows], outward=-1),
            fitted([member.high for member in windows], outward=1),
            fitted([_rates(member).maximum(floor).log() for member in windows]),
        ]
        if len(fronts):
            rows.append(fitted([_matched(fronts, find(member)) for member in windows]))
        gains = window.low.new_tensor([[_gain(span)] for span in ranges.values()])
        return cls(torch.cat(rows), gains, 1e-6 * window.spread[:, None] / 2)

    def forward(self, shares: Shares | None) -> Sizes:
        """With no `shares`, they are those of the member in the middle."""
        count, m = len(self.gains), len(self.least_radius)
        shares = torch.full([count], 0.5) if shares is None else shares
        inputs = 2 * shares.to(self.gains).view(-1, count).T - 1
        values = self.coefficients @ _terms(inputs)
        low, high, logarithms, fronts = values.tensor_split([m, 2 * m, 2 * m + 3])
        speed, diffusivity, layer = logarithms.exp().float()
        return Sizes(
            (high + low) / 2,
            ((high - low) / 2).maximum(self.least_radius),
            speed,
            diffusivity,
            layer,
            parameters=(self.gains * inputs).float(),
            fronts=fronts.float().chunk(2) if len(fronts) else None,
        )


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


def _matched(usual: Fronts, own: Fronts) -> Float[Tensor, " 2*fronts"]:
    """The places and then the speeds of those of a member's fronts that are the `usual`."""
    if not len(own):
        own = usual
    elif len(own) != len(usual):
        distance, nearest = (usual[:, :1] - own[:, 0]).abs().min(1)
        own = own[nearest].where(distance[:, None] < _SAME_FRONT, usual)
    return own.T.flatten()
