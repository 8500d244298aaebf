"""The sizes of a problem's quantities, estimated from its data alone."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import add, sub
from typing import Any, Self

import torch
from jaxtyping import Float
from scipy.ndimage import uniform_filter
from torch import Tensor
from torch.nn.functional import normalize

from wepinns.laws.base import Law, State, limits, positive_mask
from wepinns.laws.oblique import hll_state
from wepinns.laws.scalar import ScalarLaw
from wepinns.problems import members
from wepinns.problems.levelled import Levelled, levels
from wepinns.problems.problem import Problem
from wepinns.problems.sides.boundary import Side
from wepinns.windows.driven import MANY, driven_states, scattered, speeds, thinned
from wepinns.windows.sides import across, calm_distance

_SPEED_MARGIN = 1.25
_MAX_PADDING = 0.25
_LEAST_RANGE = 0.05
_THIN = 0.1
"""Of a fluid's mean density or depth."""
_DIFFUSING = 5
"""Diffusion counts as a wave of so many times D over the length of the domain."""


@dataclass(frozen=True)
class Scales:
    """Plain numbers, stored with a run, that map its network's inputs and outputs to user units."""

    lower: list[float]
    """The corner of the training box, time last. The box may be wider than the domain."""
    extent: list[float]
    low: list[float]
    """With `high`, the range that each variable is expected to take."""
    high: list[float]
    bounded: bool
    """Whether a maximum principle keeps the solution in that range."""
    conserved: list[float]
    """A typical change of each conserved variable."""
    speed: list[float]
    """The fastest wave along each axis, in user units."""
    reached: list[bool]
    """For each side of the training box, whether a wave may get there."""
    diffusivity: float = 0.0
    """The largest D."""
    levels: list[float] | None = None
    """If set, the ranges are those of the problem as `Levelled` between these heights."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Where parameters have ranges, the box and the ranges hold those of every member."""
        own = cls._of_one(problem)
        if not problem.ranges:
            return own
        shares = torch.cat([members.corners(problem), members.for_training(problem, 8)])
        every = [own, *(cls._of_one(problem.member(row)) for row in shares)]

        def over(extreme: Callable[..., Any], name: str) -> list[Any]:
            return list(map(extreme, *(getattr(scales, name) for scales in every)))

        lower = over(min, "lower")
        upper = map(max, *(map(add, scales.lower, scales.extent) for scales in every))
        return replace(
            own,
            lower=lower,
            extent=[*list(map(sub, upper, lower))[:-1], own.extent[-1]],
            low=over(min, "low"),
            high=over(max, "high"),
            bounded=all(scales.bounded for scales in every),
            conserved=over(max, "conserved"),
            speed=over(max, "speed"),
            reached=over(max, "reached"),
        )

    @classmethod
    def _of_one(cls, problem: Problem) -> Self:
        law, duration = problem.law, problem.end - problem.start
        sizes = _Sizes(problem)
        length, is_fitted = problem.upper - problem.lower, not problem.is_cuboid

        lower, upper, reached = problem.lower.clone(), problem.upper.clone(), []
        for side in problem.sides:
            reach = _SPEED_MARGIN * sizes.speeds[side.axis][side.upper] * duration
            beyond = math.inf if is_fitted else max(0.0, reach - calm_distance(problem, side))
            # A scalar law has an exact boundary flux. A system's is linearised, so move it away.
            padded = side.condition.is_open and not (is_fitted or isinstance(law, ScalarLaw))
            padding = min(beyond, _MAX_PADDING * float(length[side.axis])) if padded else 0.0
            (upper if side.upper else lower)[side.axis] += side.outward * padding
            reached.append(beyond > padding or bool(problem.terms.diffusion))

        driven = (
            problem.terms.has_source or law.depends_on - {"t"} or _is_fed(problem) or problem.bodies
        )
        return cls(
            lower=[*lower.tolist(), problem.start],
            extent=[*(upper - lower).tolist(), duration],
            bounded=isinstance(law, ScalarLaw) and not (driven or problem.has_free_data),
            reached=reached,
            **sizes.fields(sizes.low, sizes.high),
        )

    def during(self, stretch: Problem) -> Self:
        """The scales of a part of the time, in the same box.

        A range does not shrink below a share of the whole's, or the faint errors that a departed
        wave leaves behind would be followed as if they were waves. That share falls with a
        fluid's own size, as a blast's does by decades.
        """
        sizes = _Sizes(stretch, heeds_thin=False)
        whole_low, whole_high = (sizes.low.new_tensor(ends) for ends in (self.low, self.high))
        least, law = _LEAST_RANGE * (whole_high - whole_low), stretch.law
        if law.velocity:
            slowed = max(map(max, sizes.speeds)) / (max(self.speed) + 1e-300)
            is_velocity = least.new_tensor([name in law.velocity for name in law.variables]) > 0
            is_positive = positive_mask(law, least)
            fallen = (sizes.high / whole_high).where(is_positive, 1).where(~is_velocity, slowed)
            least = least * fallen.nan_to_num(1).clamp(1e-12, 1)
        low, high = _widened(stretch.law, sizes.low, sizes.high, least)
        if self.bounded:
            width = (high - low).minimum(whole_high - whole_low)
            low = low.clamp(whole_low, whole_high - width).maximum(whole_low)
            high = low + width
        return replace(
            self,
            lower=[*self.lower[:-1], stretch.start],
            extent=[*self.extent[:-1], stretch.end - stretch.start],
            **sizes.fields(low, high),
        )


class _Sizes:
    """What the data say of the speeds down and up each axis, and of each variable's range.

    The sound in a blast's hot core is fast, but moves next to nothing. Only a survey that
    `heeds_thin` states counts such speeds.
    """

    def __init__(self, problem: Problem, heeds_thin: bool = True) -> None:
        self._law, self._levels = problem.law, levels(problem)
        problem = Levelled.of(problem, *self._levels) if self._levels else problem
        states = typical_states(problem)
        counted = (lambda every: every) if heeds_thin else partial(_dense, problem)
        self._diffusivity = _largest_diffusivity(problem, states)
        self.speeds = [
            [
                speed + _DIFFUSING * self._diffusivity / length
                for speed in speeds(problem, counted(states), axis)
            ]
            for axis, length in enumerate((problem.upper - problem.lower).tolist())
        ]
        if problem.dim > 1 and not isinstance(problem.law, ScalarLaw):
            reach = max(map(max, self.speeds)) * (problem.end - problem.start) / 4
            states = _states_from(problem, _diluted(problem, reach))
        self.low, self.high = _range(problem.law, states, counted(states))

    def fields(self, low: Tensor, high: Tensor) -> dict[str, Any]:
        """Those of `Scales`, with this range."""
        return {
            "low": low.tolist(),
            "high": high.tolist(),
            "conserved": _conserved_range(self._law, low, high),
            "speed": [max(pair) for pair in self.speeds],
            "diffusivity": self._diffusivity,
            "levels": self._levels,
        }


def _dense(problem: Problem, states: Float[Tensor, "n m"]) -> Float[Tensor, "_ m"]:
    law = problem.law
    if not (law.velocity and law.positive):
        return states
    amount = law.variables.index(law.positive[0])
    least = _THIN * problem.initial(problem.samples)[..., amount].mean()
    return states[states[:, amount] >= least.minimum(states[:, amount].max())]


def _is_fed(problem: Problem) -> bool:
    """Whether a side may push the solution out of the range of the states that are known."""
    return any(
        (side.has_data and not side.is_whole) or (side.gives_flux and problem.terms.diffusion)
        for side in (side.condition for side in problem.sides)
    )


def _largest_diffusivity(problem: Problem, states: Float[Tensor, "n m"]) -> float:
    if not problem.terms.diffusion:
        return 0.0
    (x, t), states = scattered(problem), thinned(states)[:, None]
    x, states = x.expand(len(states), -1, -1), states.expand(-1, len(t), -1)
    return float(problem.diffusivity(x, t, states).nan_to_num(0, 0).max())


def _conserved_range(law: Law, low: Tensor, high: Tensor) -> list[float]:
    corners = low.new_tensor(list(itertools.product(*zip(low, high, strict=True))))
    conserved = law.conserved(torch.cat([corners, (low + high)[None] / 2]))
    return (conserved.amax(0) - conserved.amin(0)).tolist()


def typical_states(problem: Problem) -> Float[Tensor, "n m"]:
    """The data, what a source makes of them, and HLL's middle states between distant pairs.

    The middle states give a size to what starts at zero, such as the velocity in a shock tube.
    """
    return _states_from(problem, problem.initial(problem.samples), problem.data_states)


def _diluted(problem: Problem, reach: float) -> State:
    """The data, averaged within `reach`. Above 1D, a small blast soon weakens to about that."""
    conserved = problem.law.conserved(problem.initial(problem.samples))
    share = (2 * reach / (problem.upper - problem.lower)).clamp(max=1 / 3)
    window = (share * len(conserved)).long().clamp(min=1).tolist()
    return problem.law.primitive(torch.tensor(uniform_filter(conserved.numpy(), [*window, 1])))


def _states_from(problem: Problem, initial: State, data: State | None = None) -> State:
    law = problem.law
    states = [initial.flatten(0, -2) if data is None else data, *driven_states(problem, initial)]
    if isinstance(law, ScalarLaw):
        known = torch.cat(states).clamp(*limits(law, initial))
        return torch.linspace(known.min(), known.max(), 1001, dtype=known.dtype)[:, None]
    for side in problem.sides:
        inner, outer = across(problem, side, *problem.side_samples(side))
        if side.condition.has_data:
            states.append(outer.flatten(0, -2))
        left, right = (inner, outer)[:: side.outward]
        states.append(_middle(law, left, right, side.axis))
    states += _on_bodies(problem)
    for axis, count in enumerate(initial.shape[:-1]):
        for gap in (1, count // 4):
            left, right = (initial.narrow(axis, start, count - gap) for start in (0, gap))
            states.append(_middle(law, left, right, axis))
    known = torch.cat(states)
    known = known[(known.isfinite() & (known == known.clamp(*limits(law, known)))).all(1)]
    return torch.cat([known, *(law.mirrored(known, s.axis) for s in _walls(problem))])


def _on_bodies(problem: Problem) -> Iterator[Float[Tensor, "n m"]]:
    """The states that arise where the data meet each body."""
    for number, body in enumerate(problem.bodies):
        assert problem.fluid
        start, end = torch.tensor(problem.fluid.wetted(number)).unbind(1)
        x, along = (start + end) / 2, normalize(end - start, eps=1e-300)
        normal, inner = torch.stack([along[:, 1], -along[:, 0]], 1), problem.initial(x)
        face = problem.on_body(x, x[:, 0] * 0 + problem.start)
        yield hll_state(face.law, inner, body.outer(face, normal, inner), normal)


def _walls(problem: Problem) -> list[Side]:
    return [side for side in problem.sides if side.condition.is_closed]


def _middle(law: Law, left: State, right: State, axis: int) -> Float[Tensor, "n m"]:
    pairs = torch.cat([left, right], -1)[(left != right).any(-1)]
    if not len(pairs):
        return left.flatten(0, -2)[:1]
    left, right = thinned(pairs, MANY).chunk(2, -1)
    slow, fast = (speed.unsqueeze(-1) for speed in law.wave_fan(left, right, axis))
    outflow = (law.flux(right) - law.flux(left))[..., axis]
    mean = (fast * law.conserved(right) - slow * law.conserved(left) - outflow) / (fast - slow)
    return law.primitive(mean)


def _range(law: Law, states: Float[Tensor, "n m"], sounding: State) -> tuple[Tensor, Tensor]:
    """Widened where a variable hardly changes in the data, since the waves will change it."""
    low, high = states.amin(0), states.amax(0)
    size = states.abs().amax(0)
    if velocity := [law.variables.index(name) for name in law.velocity]:
        slow, fast = law.wave_speeds(thinned(sounding, MANY), 0)
        size[velocity] = (fast - slow).max() / 2
    size = torch.where(size > 0, size, 1.0)
    change = float(((high - low) / size).max())
    return _widened(law, low, high, size * (min(change, 1) if change > 1e-12 else 1e-3))


def _widened(law: Law, low: Tensor, high: Tensor, least: Tensor) -> tuple[Tensor, Tensor]:
    missing = (least - (high - low)).clamp(min=0) / 2
    floor, ceiling = limits(law, low)
    return (low - missing).maximum((low + floor) / 2), (high + missing).minimum(
        (high + ceiling) / 2
    )
