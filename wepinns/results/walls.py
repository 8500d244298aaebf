"""Wrong weak solutions before a body, which have small residuals: dead gas and a vacuum.

They are known by what the physics fixes along the wall, with no reference. Only the wall that the
stream meets is held to it, since a wake may be still or thin.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import shapely
import torch
from torch import Tensor

from wepinns.laws.euler import Euler
from wepinns.problems.problem import Problem
from wepinns.results.flow import Flow
from wepinns.results.folder import Record
from wepinns.results.outline import Outline, outlines
from wepinns.results.scoring import Answer
from wepinns.results.stream import (
    behind_normal_shock,
    free_stream,
    is_uniform,
    oncoming,
    stagnation_pressure,
)
from wepinns.results.verdict import LIMIT

_LAYERS = (0, 0.02, 0.06)
"""Distances from the wall, as shares of the width that the stream meets."""
_THIN = 0.2
"""Of the stream's pressure or density."""
_STILL, _SLOW = 0.05, 0.25
"""Of the stream's speed."""
_STILL_MACH = 0.1
"""Before a flat face, a hypersonic stream is rightly far slower than it came."""
_LEAST_CP = 0.7
"""A stream that comes to rest has cp ≥ 1, in any law. One that is only slow has nearly that."""
_SQUARELY, _FRONT, _BLUNT = 0.97, 0.25, 0.01
"""A nose meets the stream at this cosine, within this share of the body's width from the foremost
point of all. A blunt one has this share of the width."""
_GRAZING = 0.1
"""A stream along a wall is taken to meet it at this sine."""
_OF_RISE = 0.15
"""A slow stream raises the pressure so little that `LIMIT` would allow no rise at all."""
_FAULTS = {
    "vacuum": (0.1, "there is nearly a vacuum before {:.0%} of its windward side"),
    "dead": (0.15, "slow fluid at too low a pressure lies before {:.0%} of its windward side"),
    "still": (0.5, "the fluid stands still before {:.0%} of its windward side"),
    "through_wall": (0.2, "the flow through its wall is {:.0%} of what meets it"),
    "enthalpy_error": (LIMIT, "the total enthalpy before it is {:.0%} from the stream's"),
    "entropy_below": (LIMIT, "the entropy before it is below the stream's, by {:.2g} c_p"),
    "entropy_above": (LIMIT, "the entropy before it is above what a shock makes, by {:.2g} c_p"),
}


def check_walls(problem: Problem, answer: Answer) -> tuple[Record, list[str]]:
    """The `walls` entry of the diagnostics, by body, and a warning for each body that fails."""
    walls = [body.name for body in problem.bodies if body.condition.is_closed]
    every, measured, warnings = outlines(problem), {}, []
    for name in walls if problem.law.velocity else ():
        stream = _stream(problem, answer, every[name])
        measured[name] = {"through_wall": _through(problem, answer, every[name], stream)}
        if stream and (windward := _Windward.of(answer, stream, every, name)):
            measured[name] |= windward.measures()
        if faults := list(_faults(measured[name], stream)):
            warnings.append(
                f"The flow at '{name}' is not physical, however small its residual: "
                f"{', and '.join(faults[:2])}. Try another seed, or more steps."
            )
    return measured, warnings


def _faults(measured: dict[str, float], stream: Flow | None) -> Iterator[str]:
    if not all(map(math.isfinite, measured.values())):
        yield "its state along the wall is not finite"
        return
    for key, (limit, words) in _FAULTS.items():
        if measured.get(key, 0) > limit:
            yield words.format(measured[key])
    if stream and (exact := measured.get("expected_stagnation_pressure")):
        found, rise = measured["stagnation_pressure"], exact - float(stream.pressure)
        if abs(found - exact) > min(LIMIT * exact, _OF_RISE * rise):
            yield f"the stagnation pressure is {found:.4g}, where it must be {exact:.4g}"


def _stream(problem: Problem, answer: Answer, outline: Outline) -> Flow | None:
    """In time, a stream is known to have reached a body only if it was there at the start."""
    if problem.terms.has_bed or any(body.condition.has_data for body in problem.bodies):
        return None  # A bed may stand dry, and a body's own jet may hold the stream off.
    if problem.is_steady:
        return oncoming(problem, answer, outline.x.mean(0))
    stream = free_stream(problem)
    return stream if stream and is_uniform(problem.initial(problem.probes), stream) else None


def _through(problem: Problem, answer: Answer, outline: Outline, stream: Flow | None) -> float:
    """Over what the stream would carry through, or else what the data's waves could."""
    shares, wall = outline.length / outline.length.sum(), answer(outline.x, problem.end)
    through = (Flow(problem, wall, outline.x).momentum * outline.normal).sum(1).abs() @ shares
    if stream:
        sine = (outline.normal @ stream.direction).abs() @ shares
        return float(through / stream.momentum.norm() / sine.clamp(min=_GRAZING))
    states = problem.data_states
    data = Flow(problem, torch.cat([states[:: len(states) // 1000 + 1], wall]))
    sizes = data.momentum.norm(dim=1) + (data.pressure.abs() / data.sound).nan_to_num(0, 0, 0)
    return float(through / sizes.max().clamp(min=1e-300))


@dataclass(frozen=True)
class _Windward:
    stream: Flow
    outline: Outline
    flow: Flow
    """By layer, and by point of the outline."""
    shares: Tensor
    """Each point's share of the width that the stream meets."""
    is_foremost: Tensor
    """Whether the stream reaches it through no other body's shock."""

    @classmethod
    def of(
        cls, answer: Answer, stream: Flow, every: dict[str, Outline], name: str
    ) -> "_Windward | None":
        problem, outline, along = stream.problem, every[name], stream.direction
        assert problem.fluid
        size = outline.length.sum()
        start = outline.x - 1e-6 * size * outline.normal
        rays = torch.stack([start, start - (problem.upper - problem.lower).norm() * along], 1)
        is_open = ~shapely.intersects(problem.fluid.solid, shapely.linestrings(rays.numpy()))
        widths = (outline.normal @ along).relu() * outline.length * torch.tensor(is_open)
        if (width := widths.sum()) < 1e-3 * size:
            return None
        x = problem.inside(
            outline.x - width * size.new_tensor(_LAYERS)[:, None, None] * outline.normal
        )
        x = outline.x.where(problem.fluid.in_body(x)[..., None], x)
        front = min(float((other.x @ along).min()) for other in every.values())
        flow, depth = Flow(problem, answer(x, problem.end), x), outline.x @ along - front
        return cls(stream, outline, flow, widths / width, depth < _FRONT * width)

    def measures(self) -> dict[str, float]:
        problem, found = self.stream.problem, self._of_any_law()
        if problem.is_plain and free_stream(problem):
            found |= self._of_a_gas() | self._stagnation()
        return found

    def _of_any_law(self) -> dict[str, float]:
        flow, stream, law = self.flow, self.stream, self.stream.law
        is_thin = (stream.pressure > 0) & (flow.pressure < _THIN * stream.pressure)
        for place in map(law.variables.index, law.positive):
            is_thin |= flow.state[..., place] < _THIN * stream.state[place]
        speed, found = flow.speed.abs() / stream.speed, {"vacuum": is_thin}
        if stream.problem.is_steady or stream.mach > 1:  # Sound may yet run to and fro.
            found["dead"] = (speed < _SLOW) & (flow.cp(stream) < _LEAST_CP)
        if stream.problem.is_steady:  # At first a flat face stops the whole stream.
            found["still"] = (speed < _STILL) & (flow.mach < _STILL_MACH) & self._is_convex()
        return {key: float(self.shares @ holds.any(0).double()) for key, holds in found.items()}

    def _is_convex(self) -> Tensor:
        """A hollow may rightly hold still fluid."""
        hull = shapely.multipoints(self.outline.corners.numpy()).convex_hull
        rim = hull.boundary if hull.area else hull
        depth = torch.tensor(shapely.distance(rim, shapely.points(self.outline.x.numpy())))
        return depth < 1e-3 * self.outline.length.sum()

    def _of_a_gas(self) -> dict[str, float]:
        law, stream, shocked = self.stream.law, self.stream, behind_normal_shock(self.stream)
        if not (isinstance(law, Euler) and shocked):
            return {}

        def entropy(flow: Flow) -> Tensor:
            logarithms = flow.state.clamp(min=1e-100).log()
            return logarithms[..., -1] / law.gamma - logarithms[..., 0]

        def enthalpy(flow: Flow) -> Tensor:
            return flow.sound**2 / (law.gamma - 1) + flow.velocity.square().sum(-1) / 2

        found = {"entropy_below": (entropy(stream) - entropy(self.flow)).relu()}
        if stream.problem.is_steady:
            found["enthalpy_error"] = (enthalpy(self.flow) / enthalpy(stream) - 1).abs()
            if self.is_foremost.any():
                found["entropy_above"] = (entropy(self.flow) - entropy(shocked)).relu()
        return {key: float(self.shares @ at.clamp(max=1).mean(0)) for key, at in found.items()}

    def _stagnation(self) -> dict[str, float]:
        """A subsonic stream may come to rest well away from the nose, as under an aerofoil."""
        stream, exact = self.stream, stagnation_pressure(self.stream)
        nose = (self.outline.normal @ stream.direction > _SQUARELY) & self.is_foremost
        if not (exact and stream.problem.is_steady and self.shares[nose].sum() > _BLUNT):
            return {}
        found = self.flow.pressure[0, nose | (stream.mach < 1)].max()
        return {"stagnation_pressure": float(found), "expected_stagnation_pressure": exact}
