"""The ground under shallow water: its height and its roughness."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.geometry.box import Box, Points
from wepinns.laws.base import State
from wepinns.problems.initial import Table
from wepinns.reading.parameters import words
from wepinns.reading.schema import in_field
from wepinns.reading.table import is_table, table_field
from wepinns.splines import Spline

KEYS = ("bed", "manning")
_STEP = 1e-7
"""Of the domain, for slopes. Of the bed's relief, the least step."""
_FILM = 1e-8
"""Friction takes no water to be thinner."""

Height = Callable[[Points], Float[Tensor, "..."]]


class Ground:
    """It adds −gh∇b and Manning's −gn²|u|u/∛h to the momentum, for a `bed` b and a `manning` n.

    Beyond a side, the water is as deep as it starts there and its surface keeps its slope. So a
    lake stays level, and a river runs on. Round a periodic axis, the bed goes on rising or falling.
    """

    def __init__(
        self, given: Mapping[str, Any], box: Box, g: float, parameters: Parameters, depth: Height
    ) -> None:
        self._box, self.g, self._depth = box, g, depth
        self.field: dict[str, Any] = {}
        self._bed, self._manning = (self._read(key, given.get(key), parameters) for key in KEYS)
        x = box.samples
        if self._manning and (self._manning(x) < 0).any():
            raise InputError("manning must not be negative")
        called = words([self.field.get("bed")], r"\w+")
        is_sought = any(
            isinstance(f, Spline) and n.lower() in called for n, f in parameters.items()
        )
        self._relief = float((heights := self.height(x)).max() - heights.min())
        self.has_bed = self._bed is not None and (is_sought or self._relief > 0)

    def height(self, x: Points) -> Tensor:
        """b."""
        box = self._box
        if self._bed is None:
            return torch.zeros_like(x[..., 0])
        inside = box.inside(x)
        height, beyond = self._bed(inside), x - inside
        for axis, length in enumerate((box.upper - box.lower).tolist()):
            out = beyond[..., axis].abs() > 1e-9 * length
            if out.any():
                height = height.clone()
                height[out] += beyond[..., axis][out] * self._slope_beyond(inside[out], axis)
        return height

    def slope(self, x: Points) -> Float[Tensor, "... dim"]:
        """∇b. Of two one-sided differences that disagree it is the gentler, to leave out a step."""
        steps = _STEP * (self._box.upper - self._box.lower).to(x)
        at = x[..., None, :] + steps.diag() * x.new_tensor([-1, 0, 1]).view(3, *[1] * (x.dim() + 1))
        back, ahead = self.height(at).diff(dim=0) / steps
        gentler = torch.where(back.abs() < ahead.abs(), back, ahead)
        return ((back + ahead) / 2).where(back.isclose(ahead, 1e-3, 0), gentler)

    def push(self, x: Points, state: State, slope: Tensor | None = None) -> State:
        """The bed's source."""
        return pad(-self.g * state[..., :1] * (self.slope(x) if slope is None else slope), (1, 0))

    def step_push(self, x: Float[Tensor, "2 ... 1"], states: Float[Tensor, "2 ... 2"]) -> State:
        """That of a step between two close points in 1D, as the limit of ever steeper ramps.

        The water then keeps its head, u²/2 + g(h + b). Where there is no step it is 0.
        """
        length = self._box.upper - self._box.lower
        x = x - length * ((x - x[0]) / length).round()  # A ring has no step where it closes.
        rise, (deeper, faster) = self.height(x).diff(dim=0)[0], states.diff(dim=0)[0].unbind(-1)
        depth = states[..., 0].mean(0)
        push = deeper * faster**2 / 4 - self.g * depth * rise
        is_step = rise.abs() > _STEP * self._relief
        return pad((push * is_step)[..., None], (1, 0))

    def friction(self, x: Points, state: State) -> State:
        if self._manning is None:
            return torch.zeros_like(state)
        h, u = state[..., :1].clamp(min=_FILM), state[..., 1:]
        n, speed = self._manning(self._box.inside(x))[..., None], u.norm(dim=-1, keepdim=True)
        return pad(-self.g * n.square() * speed * u / h ** (1 / 3), (1, 0))

    def _slope_beyond(self, edge: Points, axis: int) -> Tensor:
        box, bed = self._box, self._bed
        assert bed is not None
        ends = edge.expand(2, -1, -1).clone()
        if box.periodic[axis]:
            ends[..., axis] = box.inset[:, axis, None].to(edge)
            return bed(ends).diff(dim=0)[0] / float(box.upper[axis] - box.lower[axis])
        ends[1, :, axis] += 2e-3 * (float(box.lower[axis] + box.upper[axis]) / 2 - edge[:, axis])
        return ((bed(ends) + self._depth(ends)).diff(dim=0) / ends[..., axis].diff(dim=0))[0]

    def _read(self, key: str, given: Any, parameters: Parameters) -> Height | None:
        if given is None:
            return None
        axes, x = self._box.axes, self._box.samples
        values: Height
        with in_field(key):
            if not is_table(given):
                self.field[key], values = given, Formula(given, axes, parameters).at
            else:
                table = Table(table_field(given, [*axes, key]), axes, [key])
                self.field[key], values = table.field, lambda x: table(x)[..., 0]
                self._box.require(table.covers(x), x, "no row covers")
            self._box.require(values(x).isfinite(), x, "is not finite at")
        return values
