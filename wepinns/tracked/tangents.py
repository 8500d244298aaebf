"""The derivatives of a solve by a problem's numbers, one window at a time.

At a trained window, the weights and paths change by −J⁺ ∂r/∂θ. That is a smooth change of each
piece and a shift of each front. Where data switch at a time that changes, the windows move too.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.problems.nudges import Nudge
from wepinns.tracked.data import cuts, initial_values, stops
from wepinns.tracked.levenberg import Fit
from wepinns.tracked.normal import Normal, rows_of
from wepinns.tracked.profile import NODES, SEAM, Profile, displacements
from wepinns.tracked.shifts import Change
from wepinns.tracked.sides import Boundary, boundaries
from wepinns.tracked.stencil import Stencil
from wepinns.tracked.system import NUDGE, System
from wepinns.tracked.track import Tangent

Facing = Callable[[System, int], Boundary]
"""What the side at one end asks of a window, under an equation."""

_PASSES = 3
"""Each removes more of the ridge's bias, which a kink's path would feel."""
_LONG = 1e-3
"""A step for what is itself found by training, and so is noisy."""


class Tangents:
    def __init__(self, system: System, nudges: Sequence[Nudge], weight: float) -> None:
        """An error of the derivatives counts `weight` times as much as one of the solution."""
        self.system, self.nudges, self.weight = system, nudges, weight
        for nudge in nudges:  # A term may grow from nothing.
            with nudge(NUDGE) as problem:
                system.has_source |= problem.terms.has_source
                system.varies |= not problem.is_plain

    def each(self, step: float = NUDGE) -> Iterator[System]:
        for nudge in self.nudges:
            with nudge(step) as problem:
                yield self.system.of(problem)

    def first(self, profile: Profile) -> Change:
        """That of the initial data, whose jumps and bends may move."""
        shifts = self._shifts(cuts, profile.places[:-1])
        start = Change(profile, shifts, 0 * profile.values.expand(len(shifts), -1, -1, -1))
        nudged = [initial_values(system, start.nudged(k)) for k, system in enumerate(self.each())]
        values = (torch.stack(nudged) - initial_values(self.system, profile)) / NUDGE
        is_there = (profile.each("width") > 0) & ~self.system.is_dry(profile.values)
        return replace(start, values=values.where(is_there[:, None, None], 0)).sized(self.system)

    def __call__(
        self, fit: Fit, stencil: Stencil, start: Change, end: Profile, tau: float, facing: Facing
    ) -> tuple[Tangent, Change, Float[Tensor, " pieces"]]:
        """The window's tangent, the change of its `end` at `tau`, and each piece's error."""
        losses, profile, terms = fit.losses.linearised(), start.profile, fit.paths.shape[1]
        outputs, (begins, ends) = fit.outputs(stencil), losses.times
        values, pullback = outputs(fit.weights)
        base, is_free = losses(stencil, values, fit.paths, pullback), fit.is_free.clone()
        if not self.system.diffuses:  # A steep wave that shifts is smooth if its seams go with it.
            (seams,) = (profile.each("family") == SEAM).nonzero().T
            is_free[seams if profile.periodic else seams[1:], :terms] = 1
        equations = Normal(base, is_free, profile.periodic)

        delays = start.delays + 0 * start.shifts[:, 0]
        longer = (
            self._shifts(stops, values.new_tensor([ends]), math.nan)[:, 0] - delays
        ).nan_to_num()
        weights = fit.body.start(start.values.flatten(0, 1)) - fit.body.start(
            0 * profile.values[:1]
        )
        weights, nudged = weights.unflatten(0, start.shifts.shape), []
        for k, sides in enumerate(self._sides(losses.sides, facing)):
            first = begins + NUDGE * float(delays[k])
            times = first, first + losses.duration + NUDGE * float(longer[k])
            with self.nudges[k](NUDGE) as problem:
                moved = losses.nudged(self.system.of(problem), start.nudged(k), sides, times)
                nudged.append(
                    moved(stencil, outputs(fit.weights + NUDGE * weights[k])[0], fit.paths)
                )
        rows = [(a - b) / NUDGE for a, b in zip(rows_of(*nudged), rows_of(base), strict=True)]
        solve, change = equations.solver(0, 2 * fit.ridge), values.new_zeros([])
        for _ in range(_PASSES):
            step = -solve(equations.pulled(rows))
            change = change + step
            rows = [a + b for a, b in zip(rows, equations.pushed(step), strict=True)]
        cells, fronts, *_ = rows
        errors = (cells.norm(dim=2) + fronts.norm(dim=2) / base.stress[1:-1, None]).sum(1)

        paths, steps = change.permute(2, 0, 1).tensor_split([terms], 2)
        tangent = Tangent(torch.stack([delays, longer], 1), start.shifts, paths, weights + steps)
        shifts = start.shifts + paths @ displacements(when := NODES.new_tensor(tau), terms)
        at_end = fit.body.at(torch.cartesian_prod(NODES, when[None]))
        changes = tangent.outputs(at_end, fit.weights)
        later = Change(end, shifts, changes, delays + tau * longer, start.size).sized(self.system)
        return tangent, later, (self.weight * errors / later.size).nan_to_num(math.inf)

    def _shifts(
        self, marks: Callable[[System], list[float]], at: Tensor, elsewhere: float = 0.0
    ) -> Float[Tensor, "nudges n"]:
        """How fast the marks move that stand `at` these places."""
        known = at.new_tensor([math.inf, *marks(self.system)])
        miss, nearest = (at[:, None] - known).abs().min(1)
        is_marked, shifts = miss < 1e-12, at.new_zeros(len(self.nudges), len(at))
        for k, system in enumerate(self.each() if is_marked.any() else ()):
            moves = at.new_tensor([math.inf, *marks(system)]) - known[nearest, None]
            shifts[k] = moves.gather(1, moves.abs().argmin(1, keepdim=True))[:, 0]
        return (shifts / NUDGE).where(is_marked & (shifts.abs() < _LONG), elsewhere)

    def _sides(self, sides: dict[int, Boundary], facing: Facing) -> list[dict[int, Boundary]]:
        found = [
            {end: replace(boundaries(system)[end], kept=sides[end].kept) for end in sides}
            for system in self.each()
        ]
        for end in (end for end, side in sides.items() if side.remaining):
            for own, system in zip(found, self.each(_LONG), strict=True):
                own[end] = own[end].between(sides[end], facing(system, end), NUDGE / _LONG)
        return found
