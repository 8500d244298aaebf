"""Signed distances to the fronts at a window's start, as shares of its box."""

import math

import torch
from jaxtyping import Float
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from wepinns.formulas import Formula
from wepinns.problems.box import Points
from wepinns.windows.landmarks import Front
from wepinns.windows.traits import Traits
from wepinns.windows.window import Window, constant

_NEAR = 0.04
"""The share of the domain over which a curved jump's direction is averaged."""
_JUMP = 0.2
"""The share of a variable's range that, between two samples of the data, makes a jump."""

_Distances = Float[Tensor, "fronts n"]


class ToFronts(nn.Module):
    """The distance to the plane through each of a front's points, blended by their nearness."""

    def __init__(self, window: Window, fronts: list[Front]) -> None:
        super().__init__()

        def table(rows: list[list]) -> Tensor:
            parts = [torch.tensor(row).float().view(len(row), -1, 1) for row in rows]
            return constant(pad_sequence(parts, batch_first=True) if parts else [], torch.float32)

        self._points = table([front["points"] for front in fronts])
        self._normals = table([front["normals"] for front in fronts])
        self._velocities = constant(
            self._normals * table([front["speeds"] for front in fronts]), torch.float32
        )
        self._wraps = constant([[wraps] for wraps in window.problem.periodic], torch.bool)
        self._periodic = any(window.problem.periodic)

    def forward(
        self, x: Float[Tensor, "dim n"], t: Tensor | None = None, traits: Traits | None = None
    ) -> tuple[_Distances, _Distances]:
        """Two measures of the way to each front, which differ only far round a periodic axis.

        With `t`, the fronts have moved at their speeds until then.
        """
        points, velocities = self._points, self._velocities
        if traits and traits.fronts:
            points, velocities = (part[:, None, None] for part in traits.fronts)
        offsets = x - points
        if t is not None:
            offsets = offsets.addcmul(velocities, t, value=-1)
        if not self._periodic:
            signed = self._blended(offsets * self._normals, offsets)
            return signed, signed
        angles = math.pi * offsets
        chords = torch.where(self._wraps, angles.sin() / math.pi, offsets)
        signed = self._blended(chords * angles.cos().where(self._wraps, 1) * self._normals, chords)
        far = self._blended(math.pi * chords.square() * self._wraps * self._normals.abs(), chords)
        return signed, torch.hypot(signed, far)

    def _blended(self, parts: Float[Tensor, "fronts points dim n"], offsets: Tensor) -> _Distances:
        if parts.shape[1:3] == (1, 1):
            return parts[:, 0, 0]
        is_real = self._normals.any(2)
        nearness = is_real / (offsets.square().sum(2) + 1e-5).square().square()
        return (parts.sum(2) * nearness).sum(1) / nearness.sum(1)


class ToInterfaces(nn.Module):
    """The distance to where each formula vanishes. A curved one also gives its direction."""

    def __init__(self, window: Window, interfaces: list[tuple[str, float]]) -> None:
        super().__init__()
        self.window, longest = window, max(window.scales.extent[:-1])
        self._formulas = [
            (Formula(text, window.problem.axes), slope * longest) for text, slope in interfaces
        ]
        self._nudges = constant(torch.eye(window.dim) * _NEAR * longest)
        self._numbers, samples = range(len(interfaces)), window.problem.samples.flatten(0, -2)
        self._curved = [n for n in self._numbers if self._direction(n, samples).std(1).max() > 1e-4]

    def forward(self, z: Float[Tensor, "n dim+1"]) -> tuple[_Distances, list[Tensor]]:
        """The signed distances, and the features that tell the shapes of the curved ones."""
        problem = self.window.problem
        x, shapes = problem.inside(self.window.to_user(z)[0]), []
        levels = [self._level(number, x) for number in self._numbers]
        for number in self._curved:
            # By the mean slope on the way, x² + y² − r² too gives the distance from outside.
            direction = self._direction(number, x)
            slope = direction.square().sum(0).sqrt().clamp(min=1)
            levels[number] = levels[number] * (2 / (1 + slope))
            shapes.append(levels[number][None] / (2 * _NEAR))
            shapes += [] if any(problem.periodic) else [direction / slope]
        return torch.stack(levels), shapes

    def miss_a_jump(self) -> bool:
        """Whether the data jump away from every interface, as `floor` can make them."""
        if not self._formulas:
            return False
        x = self.window.problem.samples
        state = self.window.problem.initial(x) / self.window.spread
        sides = torch.stack([self._level(number, x).sign() for number in self._numbers], -1)
        return any(
            ((state.diff(dim=axis).abs() > _JUMP).any(-1) & ~sides.diff(dim=axis).any(-1)).any()
            for axis in range(self.window.dim)
        )

    def _level(self, number: int, x: Points) -> Tensor:
        formula, slope = self._formulas[number]
        return (formula.at(x).float() / slope).nan_to_num(0, 0, 0)

    def _direction(self, number: int, x: Points) -> Float[Tensor, "dim n"]:
        ahead, behind = (self._level(number, x + way * self._nudges[:, None]) for way in (1, -1))
        return ((ahead - behind) / (2 * _NEAR)).nan_to_num(0, 0, 0)
