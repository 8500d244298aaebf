"""Triangles that fill the fluid and fit its outline."""

import numpy as np
import shapely
from jaxtyping import Int
from scipy.spatial import Delaunay

from wepinns.problems.bodies.fluid import Fluid, Ring
from wepinns.reference.finite_volumes import NoReference
from wepinns.reference.spacing import Places, Spacing, along, arc_lengths, tree_of

Triangles = Int[np.ndarray, "n 3"]

_STRAIGHT, _CORNER = np.radians([0.01, 25])
"""A turn between the two gets a point only if the segments beside it are long enough."""
_CLEARANCE = 0.55
"""Of the spacing: how near the outline an inner point may start."""
_FINE = 0.3
"""Of the spacing: how closely that is sampled along the outline."""
_SMOOTHINGS = 6
_MOST_SPLITS = 12


def triangulate(fluid: Fluid, spacing: Spacing) -> tuple[Places, Triangles, np.ndarray]:
    """The points, the triangles, and what the outline lies on after each of the first points."""
    rings = _untangled(fluid.rings, [_stations(ring, spacing) for ring in fluid.rings])
    outline = np.concatenate([ring.points[:-1] for ring in rings])
    lines = shapely.multilinestrings(_segments(rings))
    region = shapely.build_area(lines)
    shapely.prepare([region, lines])
    inner = spacing.lattice()
    near = shapely.dwithin(lines, shapely.points(inner), _CLEARANCE * spacing(inner))
    points = np.concatenate([outline, inner[~near & shapely.contains_xy(region, *inner.T)]])
    starts, ends = sides(_delaunay(points, region)).T
    count = np.bincount(starts, minlength=len(points))
    moves = (count > 0) & (np.arange(len(points)) >= len(outline))
    for _ in range(_SMOOTHINGS):
        sums = np.stack([np.bincount(starts, part, len(points)) for part in points[ends].T], 1)
        points[moves] = (points[moves] + sums[moves] / count[moves, None]) / 2
    triangles = _completed(points, _delaunay(points, region), rings)
    return points, triangles, np.concatenate([ring.owners for ring in rings])


def sides(triangles: Triangles) -> Int[np.ndarray, "3*n 2"]:
    """Every triangle's first side, then every second, then every third."""
    return np.stack([triangles.T.ravel(), np.roll(triangles, -1, 1).T.ravel()], 1)


def _stations(ring: Ring, spacing: Spacing) -> np.ndarray:
    """How far round a ring each point lies: at its corners, and by the spacing between them."""
    known, width, turn = arc_lengths(ring.points), spacing(ring.points[:-1]), np.abs(ring.turns)
    lengths, lap = np.diff(known), known[-1]
    corners = list(known[:-1][ring.owners != np.roll(ring.owners, 1)])
    is_resolved = np.minimum(lengths, np.roll(lengths, 1)) > width / 2
    stands_out = turn > np.where(is_resolved, _STRAIGHT, _CORNER)
    for index in sorted(np.flatnonzero(stands_out), key=lambda index: -turn[index]):
        gaps = (np.array(corners) - known[index] + lap / 2) % lap - lap / 2
        if (np.abs(gaps) > width[index] / 2).all():
            corners.append(known[index])
    corners, stations = sorted(corners) or [0.0], []
    for start, end in zip(corners, [*corners[1:], corners[0] + lap], strict=True):
        arcs = np.array([start, end])
        while True:
            middles = (arcs[1:] + arcs[:-1]) / 2
            steps = np.diff(arcs) / spacing(along(ring, middles))
            if steps.max() < _FINE:
                break
            arcs = np.union1d(arcs, middles[steps >= _FINE])
        count = max(round(steps.sum()), 1 if len(corners) > 2 else 3)
        even = np.linspace(0, steps.sum(), count, endpoint=False)
        stations.append(np.interp(even, np.append(0, steps.cumsum()), arcs))
    return np.append(np.concatenate(stations), corners[0] + lap)


def _untangled(rings: list[Ring], stations: list[np.ndarray]) -> list[Ring]:
    """The rings through these stations, and through more where a thin part would cross itself."""
    for _ in range(_MOST_SPLITS):
        middles, coarse = [(arcs[1:] + arcs[:-1]) / 2 for arcs in stations], []
        for ring, arcs, middle in zip(rings, stations, middles, strict=True):
            known, points = arc_lengths(ring.points), along(ring, arcs[:-1])
            owners = ring.owners[np.searchsorted(known, middle % known[-1], "right") - 1]
            coarse.append(Ring(np.concatenate([points, points[:1]]), owners))
        segments = _segments(coarse)
        crossing, _ = shapely.STRtree(segments).query(segments, "crosses")
        if not len(crossing):
            return coarse
        splits = np.isin(np.arange(len(segments)), crossing)
        by_ring = np.split(splits, np.cumsum([len(middle) for middle in middles]))
        stations = [
            np.union1d(arcs, middle[split])
            for arcs, middle, split in zip(stations, middles, by_ring, strict=False)
        ]
    raise NoReference("a body, or a gap between two, is too thin for the mesh")


def _segments(rings: list[Ring]) -> np.ndarray:
    pairs = [np.stack([ring.points[:-1], ring.points[1:]], 1) for ring in rings]
    return shapely.linestrings(np.concatenate(pairs))


def _delaunay(points: Places, region: shapely.Geometry) -> Triangles:
    """Those that lie wholly in the fluid. A frame keeps flat ones off the straight sides."""
    centred = points - points.mean(0)
    frame = 3 * np.abs(centred).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    triangles = Delaunay(np.concatenate([centred, frame])).simplices.astype(np.int64)
    triangles = triangles[(triangles < len(points)).all(1)]
    return triangles[shapely.covers(region, shapely.polygons(points[triangles]))]


def _completed(points: Places, triangles: Triangles, rings: list[Ring]) -> Triangles:
    """Delaunay's triangles may cross a thin body, which leaves holes beside it to fill."""
    tree = tree_of(points)
    outline = tree.query(shapely.get_coordinates(_segments(rings)))[1].reshape(-1, 2)
    pairs = np.sort(np.concatenate([sides(triangles), outline])) @ [len(points), 1]
    pairs, counts = np.unique(pairs, return_counts=True)
    rims = np.stack(np.divmod(pairs[counts == 1], len(points)), 1)
    if len(rims):
        holes = shapely.build_area(shapely.multilinestrings(shapely.linestrings(points[rims])))
        corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(holes))
        triangles = np.concatenate([triangles, tree.query(corners)[1].reshape(-1, 4)[:, :3]])
    a, b, c = (points @ [1, 1j])[triangles.T]
    return np.where((((c - a) / (b - a)).imag > 0)[:, None], triangles, triangles[:, ::-1])
