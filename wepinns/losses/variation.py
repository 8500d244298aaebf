"""Total-variation terms."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import torch
from jaxtyping import Float
from scipy.optimize import isotonic_regression
from torch import Generator, Tensor

from wepinns.laws.base import Law, State
from wepinns.laws.scalar import ScalarLaw
from wepinns.settings import SmallCount
from wepinns.volumes.boxes import Field
from wepinns.volumes.quadrature import Nodes
from wepinns.volumes.samplers import stratified, uniform
from wepinns.windows.window import Window

Lines = Float[Tensor, "dim times points dim+1"]
_LEVELS = 1024
_FRONT = 0.02
"""A panel is in a front if refinement has cut it to less than this share of its face."""
_OVERSHOOT = 0.03
"""A larger reversal is left alone, as the spike between a contact and a shock must be."""
_UNEVEN = 2.0
"""λ may rise by so many times the fastest speed as the terrain goes from its least to its most."""
_STEEPEST = 96


class Variation(Protocol):
    def draw(self, dim: int, generator: Generator) -> Lines | None:
        """Any points that the term needs beside the quadrature's."""

    def __call__(
        self, window: Window, field: Field, lines: Lines | None, nodes: Nodes, state: State
    ) -> Tensor:
        """The term, or each face's share of it. `state` is `field` at the `nodes`."""


@dataclass(frozen=True)
class CloudVariation:
    """Σ|ΔU| along random lines in each direction, at the worst of random times.

    As the paper prints it, the term cannot fall below the height of the jumps. With `growth`, only
    the excess over the data's variation on the same lines counts. A system's variation does grow,
    so there each variable may first rise and fall once more by its typical change.
    """

    times: SmallCount
    points: SmallCount
    growth: bool

    def draw(self, dim: int, generator: Generator) -> Lines:
        lines = uniform(generator, dim, self.times, 1, dim + 1).repeat(1, 1, self.points, 1)
        lines[..., -1] = stratified(self.times, generator)[:, None]
        for axis in range(dim):
            lines[axis, ..., axis] = stratified(self.points, generator)
        return lines

    def __call__(
        self, window: Window, field: Field, lines: Lines | None, nodes: Nodes, state: State
    ) -> Tensor:
        assert lines is not None
        variation = total_variation(window.law.conserved(field(lines)))
        if self.growth:
            allowed = total_variation(window.law.conserved(window.initial(lines)))
            if not (window.scales.bounded and window.dim == 1):
                allowed = allowed + 2 * window.conserved_scale
            variation = (variation - allowed).relu()
        return variation.sum((0, 2)).max()


@dataclass(frozen=True)
class OneSidedVariation:
    """The rise of the wave speed λ along x beyond Oleinik's bound, ∂ₓλ ≤ 1/t.

    A centred fan meets the bound exactly, and a shock lowers λ. An expansion shock of height a
    breaks it in proportion to a. Its entropy residual is in proportion to a³, and hardly shows.
    The bound is checked on the quadrature's own panels.

    A system's wave speeds do not show every overshoot, so there a front must also be monotone.
    """

    def draw(self, dim: int, generator: Generator) -> None:
        return None

    def __call__(
        self, window: Window, field: Field, lines: Lines | None, nodes: Nodes, state: State
    ) -> Tensor:
        points = nodes.points
        if len(points) == 1:
            points = torch.stack([nodes.start, nodes.start + nodes.step])
            state = field(points)
        t, gaps = nodes.start[:, -1], points[-1] - points[0]
        if not window.is_first:  # A settled flow may keep a slope, which its sides hold up.
            t = t.clamp(max=0.5 / window.speed)
        weight = nodes.weights.sum(0) * (t > 0)
        total = state.new_zeros(len(t))
        uneven = _UNEVEN * window.terrain(points[[0, -1]]).diff(dim=0)[0].abs().sum(-1)
        for axis in range(window.dim):
            gap, along = gaps[:, axis], weight * (gaps[:, axis] > 0)
            reach = window.scales.speed[axis] * window.duration / window.scales.extent[axis]
            bound = gap / (t + 1e-12) + reach * uneven
            rise = _rise(window, points, state, axis, (along > 0) / bound.clamp(min=1e-12))
            rise = rise * (window.duration / window.scales.extent[axis])
            excess = (rise - bound).relu() * (along / (gap + 1e-12))
            total = total + excess / (along.sum() * reach + 1e-12)
        total = total.new_zeros(nodes.boxes).index_add(0, nodes.owner, total)
        if isinstance(window.law, ScalarLaw):
            return total
        return total + _reversal(nodes, (state[-1] - state[0]) / window.spread) / window.dim


def _reversal(nodes: Nodes, change: Float[Tensor, "panels m"]) -> Tensor:
    """How much the variables both rise and fall in the fronts on a face, for each line of faces."""
    weight = nodes.weights.sum(0)
    faces = weight.new_zeros(nodes.boxes).index_add(0, nodes.owner, weight)
    in_front = weight < _FRONT * faces.take(nodes.owner)
    parts = torch.stack([change, -change]).relu() * in_front[:, None]
    rise_and_fall = parts.new_zeros(2, nodes.boxes, change.shape[1]).index_add(
        1, nodes.owner, parts
    )
    return 0.2 * rise_and_fall.amin(0).clamp(max=_OVERSHOOT).sum(1) / faces.sum()


def _rise(
    window: Window, points: Tensor, state: Float[Tensor, "q panels m"], axis: int, matters: Tensor
) -> Tensor:
    """How much λ rises over each panel, in ways that no admissible jump would make it."""
    law, is_scalar = window.law, isinstance(window.law, ScalarLaw)
    if law.depends_on or not (is_scalar or type(law).wave_speeds is not Law.wave_speeds):
        return _rise_by_eigenvalues(window, points, state, axis, matters)
    if not is_scalar:
        slow, fast = (speed[-1] - speed[0] for speed in window.law.wave_speeds(state, axis))
        return slow.maximum(fast).minimum(slow + fast)  # The sum leaves a contact free.
    speeds = _envelope_slopes(window, axis).to(state)
    level = (state[..., 0] - window.low) * (_LEVELS / window.spread) - 0.5
    below = level.detach().nan_to_num().clamp(0, _LEVELS - 2).long()
    between = speeds[:, below].lerp(speeds[:, below + 1], level - below)
    return (between[:, -1] - between[:, 0]).amax(0)


def _rise_by_eigenvalues(
    window: Window, points: Tensor, state: State, axis: int, matters: Tensor
) -> Tensor:
    """Eigenvalues are costly, and their slopes far more so.

    So only the steepest panels are measured, and a rise is taken to grow in step with the change.
    """
    change = (state[-1] - state[0]) / window.spread
    with torch.no_grad():
        squares = change.square().sum(-1)
        chosen = (squares.sqrt() * matters).topk(min(_STEEPEST, len(squares))).indices
        law = window.law_at(points[:, chosen].mean(0, keepdim=True))
        rises = law.all_speeds(state[[0, -1]][:, chosen], axis).diff(dim=0)[0]
        rise = rises.amax(-1).minimum(rises.sum(-1)) / (squares[chosen] + 1e-30)
    growth = (change[chosen] * change[chosen].detach()).sum(-1)
    return squares.new_zeros(len(squares)).index_copy(0, chosen, rise * growth)


@lru_cache(maxsize=16)
def _envelope_slopes(window: Window, axis: int) -> Float[Tensor, "2 levels"]:
    """λ for the convex and for the concave envelope of a scalar flux, over the solution's range.

    f′ itself peaks inside a true shock that passes an inflection. An envelope's slope is constant
    there, and is f′ at the levels that only a fan can cross.
    """
    (low,), (high,) = window.scales.low, window.scales.high
    levels = torch.linspace(low, high, _LEVELS + 1, dtype=torch.float64)
    slopes = window.law.flux(levels[:, None])[:, 0, axis].diff().nan_to_num() / levels.diff()
    fits = (isotonic_regression(slopes.numpy(), increasing=way).x for way in (True, False))
    return torch.stack([torch.tensor(fit.copy()) for fit in fits])


def total_variation(values: Float[Tensor, "... points m"]) -> Float[Tensor, "... m"]:
    return values.diff(dim=-2).abs().sum(-2)
