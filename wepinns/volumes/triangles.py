"""The sampler of triangles, which are drawn afresh at every step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import shapely
import torch
from torch import Generator, Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.problems.problem import Problem
from wepinns.settings import Count, Fraction, Share, SmallCount, limit, limit_faces
from wepinns.volumes.boxes import Field, Placement, Volumes
from wepinns.volumes.prisms import Prisms
from wepinns.volumes.samplers import Lattice
from wepinns.volumes.triangulation import triangulated

_FIRST_SHARE = 0.2
_MOST = 20_000
_IN = 1e-9


class Fitting(partial[Prisms]):
    """Call it with a problem, a field of size about 1, and the training's progress."""

    patches: Placement | None = None
    """Small boxes beside the triangles, which are too large to keep a moving front sharp."""


@dataclass(frozen=True)
class Triangles:
    """About `count` of them, in `time` slabs. As with `Following`, they start coarse and even."""

    count: Count
    time: SmallCount
    follow: Fraction
    ramp: Share
    patches: Callable[[Sequence[bool], Generator], Placement] | None = None

    def __call__(self, periodic: Sequence[bool], generator: Generator) -> Fitting:
        if len(periodic) != 2:
            raise InputError(f"triangles need a 2D problem, but this one is {len(periodic)}D")
        limit(self.count, _MOST, "a step would take {} triangles", "lower sampler.triangles")
        limit_faces(2 * self.count * self.time)
        fitting = Fitting(self._placed, generator)
        fitting.patches = self.patches(periodic, generator) if self.patches else None
        return fitting

    def _placed(
        self, generator: Generator, problem: Problem, field: Field, progress: float
    ) -> Prisms:
        grown, extent = min(1.0, progress / self.ramp), problem.upper - problem.lower
        (times,) = Lattice(1, self.time).cuts([], generator)
        times = problem.slabs(times)

        def across_time(x: Tensor) -> Tensor:
            unit = (x - problem.lower) / extent
            z = torch.stack([pad(unit, (0, 1), value=t) for t in times[1:].tolist()], -2)
            return field(z).flatten(-2).cpu()

        count = self.count * _FIRST_SHARE ** (1 - grown)
        mesh = triangulated(problem, count, generator, across_time, self.follow * grown)
        return Prisms.of(mesh, problem, times)


def in_the_open(problem: Problem, patches: Volumes) -> Volumes | None:
    """Those lattices that no body touches, if there are any."""
    cells, fluid = patches.cells, problem.fluid
    corners = torch.cat(
        [ends.view(patches.groups, -1, 3) for ends in (cells.lower, cells.upper)], 1
    )
    if fluid:
        ends = corners[..., :2].where(
            torch.tensor(problem.periodic), corners[..., :2].clamp(_IN, 1 - _IN)
        )
        low, high = problem.lower.lerp(problem.upper, ends).aminmax(dim=1)
        corners = corners[
            shapely.covers(fluid.region, shapely.box(*low.T.numpy(), *high.T.numpy()))
        ]
    if not len(corners):
        return None
    return Volumes.lattices(
        [torch.stack([row.unique() for row in axis]) for axis in corners.unbind(2)]
    )


def covering(problem: Problem, cuts: Sequence[Tensor], generator: Generator) -> Volumes | Prisms:
    """For judging a solution: the lattice of these cuts, or as many triangles in its place."""
    *space, time = cuts
    time = problem.slabs(time)
    if not problem.takes_triangles:
        return Volumes.lattices([row[None] for row in (*space, time)])
    mesh = triangulated(problem, len(space[0]) * len(space[1]), generator)
    return Prisms.of(mesh, problem, None if problem.is_steady else time)
