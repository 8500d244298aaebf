"""What a network is told of its window's start, as plain numbers that a checkpoint can hold.

Places and velocities are in the units of the window's cube. A band's are in shares of the box's
longest side.
"""

from dataclasses import dataclass, field
from typing import TypedDict

Point = list[float]
Trend = list[list[float]]
"""For each of some quantities, the coefficients of a polynomial in a family's parameters."""


class Front(TypedDict):
    """A jump, or a slope nearly as steep, by points on it. In 1D it has one point."""

    points: list[Point]
    normals: list[Point]
    speeds: list[float]
    """Along the normals."""


class Bump(TypedDict):
    """A bell curve that moves as the solution near it does."""

    centre: Point
    width: Point
    velocity: Point


class Band(TypedDict):
    """What lies at each distance from the curve on which `formula` vanishes.

    Each front and bump is its distance, its width and its speed.
    """

    formula: str
    fronts: list[list[float]]
    bumps: list[list[float]]


class Family(TypedDict):
    """One family of the small waves on a state at `rest`."""

    speed: float
    row: list[float]
    """Its strength is this times the change in the conserved variables."""
    rest: list[float]


@dataclass(frozen=True)
class Landmarks:
    fronts: list[Front]
    interfaces: list[tuple[str, float]]
    """Fronts that the data's own formulas give exactly: one that vanishes there, and its slope."""
    bumps: list[Bump]
    families: list[Family] = field(default_factory=list)
    trends: dict[str, Trend] = field(default_factory=dict)
    bands: list[Band] = field(default_factory=list)
