"""How far apart the corners of a mesh are, near the bodies and far from them."""

import math
from itertools import product

import numpy as np
import shapely
from jaxtyping import Float
from scipy.spatial import KDTree

from wepinns.problems.bodies.fluid import SIDES, Ring
from wepinns.problems.problem import Problem

Places = Float[np.ndarray, "n 2"]

_FAR = 1 / 3
"""The length far from every body, as a share of the root of the fluid's area."""
_ARC = 1 / 16
"""Curvature is the turn over this share of a body's size, so that a corner has a finite one."""
_SLENDER = 1 / 8
"""A body's size is the root of its area, but no less than this share of its perimeter."""
_ON_BODY = 1 / 3
"""The greatest length on a body in a steady flow, as a share of its size."""
_WIDEST = 0.7
"""Of the local length. A wider spacing would lose a body's shape."""
_HEIGHT = math.sqrt(3) / 2


class Spacing:
    """It is one share of a local length everywhere, so twice the cells halve every side.

    That length grows with the distance from the bodies, and on one it follows from the body's
    size. A steady flow is finer where the outline is curved. In any other, the smallest cell
    would set the step of all.
    """

    def __init__(self, problem: Problem, cells: int) -> None:
        assert problem.fluid
        self._region = problem.fluid.region
        self._far = _FAR * math.sqrt(self._region.area)
        samples = np.concatenate([_lengths(problem, ring) for ring in problem.fluid.rings])
        samples = samples[samples[:, 2] < self._far]
        spans = (problem.upper - problem.lower).numpy() * problem.periodic
        shifts = product(*({-span, 0, span} for span in spans))
        samples = np.concatenate([samples + np.append(shift, 0) for shift in shifts])
        self._sources = tree_of(samples)
        self.share = _WIDEST / 4
        self.share = min(_WIDEST, self.share * math.sqrt(2 * len(self.lattice())) / cells)
        self.least = self.share * samples[:, 2].min(initial=self._far)

    def __call__(self, x: Places) -> np.ndarray:
        """A sample stands as high above the plane as its length, so its distance is the length."""
        distance, _ = self._sources.query(
            np.pad(x, ((0, 0), (0, 1))), distance_upper_bound=self._far
        )
        return self.share * np.minimum(distance, self._far)

    def lattice(self) -> Places:
        """The corners of equilateral triangles in the fluid, halved wherever they are too wide."""
        lower, upper = np.reshape(self._region.bounds, (2, 2))
        width = self.share * self._far
        columns, rows = np.ceil((upper - lower) / width / [1, _HEIGHT]).astype(int) + 1
        i, j = np.indices((columns, rows)).reshape(2, -1)
        basis = np.array([[1, 0], [0.5, _HEIGHT]])
        near, kept = np.stack([i - j // 2, j], 1), []
        kept.append(lower + width * near @ basis)
        while len(near := near[self(lower + width * near @ basis) < width * (0.7 + self.share)]):
            near, width = (2 * near[:, None] + [[0, 0], [1, 0], [0, 1], [1, 1]]), width / 2
            near = near.reshape(-1, 2)
            new = lower + width * near[(near % 2).any(1)] @ basis
            kept.append(new[self(new) < 1.4 * width])
        points = np.concatenate(kept)
        return points[shapely.contains_xy(self._region, *points.T)]


def tree_of(points: np.ndarray) -> KDTree:
    """SciPy's balanced tree splits just above 0, so it overflows while a run flushes denormals."""
    return KDTree(points, balanced_tree=False)


def arc_lengths(points: Places) -> np.ndarray:
    return np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())


def along(ring: Ring, arcs: np.ndarray) -> Places:
    """The points at these distances round a ring."""
    known = arc_lengths(ring.points)
    return np.stack([np.interp(arcs % known[-1], known, part) for part in ring.points.T], 1)


def _lengths(problem: Problem, ring: Ring) -> Float[np.ndarray, "n 3"]:
    """Points of the bodies on a ring, and the local length at each."""
    known, found = arc_lengths(ring.points), [np.empty((0, 3))]
    within_body = ring.owners == np.roll(ring.owners, 1)
    turned = np.append(0, (ring.turns * within_body).cumsum())
    box = shapely.box(*problem.lower.tolist(), *problem.upper.tolist())

    def heading(arcs: np.ndarray) -> np.ndarray:
        laps, rest = np.divmod(arcs, known[-1])
        return laps * turned[-1] + turned[np.searchsorted(known[:-1], rest, "right")]

    for owner in np.unique(ring.owners[ring.owners >= SIDES]):
        parts = shapely.get_parts(problem.bodies[owner - SIDES].shape.intersection(box))
        touched = shapely.dwithin(parts, shapely.LineString(ring.points), 1e-6 * known[-1])
        body = shapely.union_all(parts[touched])
        size = max(math.sqrt(body.area), _SLENDER * body.length)
        step = _ARC * size
        arcs = np.arange(0, known[-1], step / 2)
        arcs = arcs[ring.owners[np.searchsorted(known, arcs, "right") - 1] == owner]
        radius = step / (np.abs(heading(arcs + step / 2) - heading(arcs - step / 2)) + 1e-9)
        length = radius.clip(max=_ON_BODY * size) if problem.is_steady else np.full_like(arcs, size)
        found.append(np.column_stack([along(ring, arcs), length]))
    return np.concatenate(found)
