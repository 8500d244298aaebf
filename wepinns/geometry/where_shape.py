"""The polygons in which a condition holds.

Its comparisons flip along smooth curves, which cut the plane into faces. The shape is the union
of the faces in which it holds, so a corner, however sharp, is where two curves cross.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import shapely
import torch
from shapely.geometry.base import BaseGeometry

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.geometry.box import Box
from wepinns.geometry.smooth_parts import without_kinks, without_roots
from wepinns.geometry.zero_curves import Level, Line, distinct, lengths, refined, turns, zero_curves
from wepinns.reading.outlines import MAX_POINTS

_MARGIN = 0.05
"""The shape is followed so far past the domain, as a share of it."""
_ON_CURVE, _SAG = 1e-6, 4e-5
"""How far a vertex and a chord may be from the true outline, in sizes of their piece."""
_TURN = 0.1
"""The outline turns by more than this angle only at a corner."""


def where_shape(condition: Formula, box: Box, functions: Parameters) -> BaseGeometry:
    corners = torch.stack([box.lower, box.upper]).numpy()
    margin, scale = _MARGIN * (corners - corners[::-1]), np.ptp(corners, axis=0).max()
    frame = shapely.box(*(corners + margin).flat)
    levels = _levels(condition, box, functions)
    curves = [(f, line) for f in levels for line in zero_curves(f, corners + 1.2 * margin)]

    def pieces(tolerance: Callable[[Line], np.ndarray]) -> Sequence[shapely.Polygon]:
        curves[:] = [(f, refined(f, line, tolerance)) for f, line in curves]
        lines = [shapely.LineString(line) for _, line in curves if len(line) > 1]
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all([frame.exterior, *lines])]))
        points = shapely.get_coordinates(shapely.point_on_surface(faces))
        holds = (_level(condition)(points) != 0) & shapely.contains_xy(frame, points)
        found = _solid(shapely.union_all(faces[holds]), 1e-9 * scale)
        rings = [ring for piece in found for ring in shapely.get_rings(piece)]
        if (count := sum(map(_fewest_points, rings))) > MAX_POINTS:
            raise InputError(
                f"the outline needs {count:,.0f} points or more, and the limit is {MAX_POINTS:,}"
            )
        return found

    pieces(lambda _: np.array(np.inf))  # Too many pieces show before any curve is refined.
    # The accuracy is relative to the pieces, whose sizes only a rough outline can tell.
    rough = pieces(lambda line: (lengths(line) * _TURN / 8).clip(1e-8 * scale, 1e-5 * scale))
    if not rough:
        return shapely.Polygon()
    digits = 12 - int(np.log10(scale))
    fine = [
        _thinned(part, digits)
        for piece in pieces(partial(_tolerance, rough))
        for part in _solid(_without_slivers(piece), _ON_CURVE * _size(piece))
    ]
    return shapely.union_all(shapely.make_valid(fine, method="structure", keep_collapsed=False))


def _level(formula: Formula) -> Level:
    return lambda points: formula.at(torch.from_numpy(points)).detach().numpy()


def _levels(condition: Formula, box: Box, functions: Parameters) -> list[Level]:
    texts: list[str] = []
    for text in dict.fromkeys(part for it in condition.switches for part in without_kinks(it)):
        has_gaps = Formula(text, box.axes, functions).at(box.samples).isnan().any()
        texts += without_roots(text) if has_gaps else [text]
    return [_level(Formula(text, box.axes, functions)) for text in dict.fromkeys(texts)]


def _fewest_points(ring: shapely.LinearRing) -> float:
    """One at each corner, and as many along a bend as keep it from turning like one."""
    return float((turns(distinct(shapely.get_coordinates(ring)))[1:] / _TURN).clip(max=1).sum())


def _size(piece: shapely.Polygon) -> float:
    return float(np.ptp(np.reshape(piece.bounds, (2, 2)), axis=0).max())


def _solid(shape: BaseGeometry, least_width: float) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if part.area > least_width * part.length]


def _tolerance(pieces: Sequence[shapely.Polygon], line: Line) -> np.ndarray:
    """For each chord. Far from every piece there is none."""
    low, high = np.minimum(line[:-1], line[1:]), np.maximum(line[:-1], line[1:])
    tolerance = np.full(len(low), np.inf)
    for piece in pieces:
        size, (start, end) = _size(piece), np.reshape(piece.bounds, (2, 2))
        is_near = ((high > start - size / 10) & (low < end + size / 10)).all(1)
        tolerance[is_near] = tolerance[is_near].clip(max=_ON_CURVE * size)
    return tolerance


def _without_slivers(piece: shapely.Polygon) -> BaseGeometry:
    """Where two curves touch, their chords cross and leave hairs and cracks."""
    width = _ON_CURVE * _size(piece)
    for distance in (width, -2 * width, width):
        piece = piece.buffer(distance, join_style="mitre", mitre_limit=1e3)
    return piece


def _thinned(piece: shapely.Polygon, digits: int) -> shapely.Polygon:
    size = _size(piece)
    piece = piece.simplify(1e-8 * size, preserve_topology=False)
    rings = shapely.get_rings(shapely.remove_repeated_points(piece, 2 * _ON_CURVE * size))
    shell, *holes = (_spaced(shapely.get_coordinates(ring), size).round(digits) for ring in rings)
    return shapely.Polygon(shell, holes)


def _spaced(ring: Line, size: float) -> Line:
    """The corners and the ends of straight edges, and between them chords that sag equally."""
    turn, length = turns(ring)[:-1], lengths(ring)
    stands_out = turn > 3 * np.maximum(np.roll(turn, 1), np.roll(turn, -1)) + _TURN / 10
    ends_edge = turn * np.maximum(length, np.roll(length, 1)) / 8 > 10 * _ON_CURVE * size
    is_kept = (turn > _TURN) | stands_out | ends_edge
    bend = np.where(is_kept, 0, turn)
    bend = (bend + np.roll(bend, -1)) / 2
    chords = np.maximum(np.sqrt(bend * length / (8 * _SAG * size)), bend / _TURN) + 1e-6
    count = np.append(0, chords.cumsum())
    starts = count[:-1][is_kept] if is_kept.any() else count[:1]
    runs = zip(starts, np.append(starts[1:], starts[0] + count[-1]), strict=True)
    at = np.concatenate([np.linspace(a, b, int(np.ceil(b - a)), endpoint=False) for a, b in runs])
    return np.stack([np.interp(at % count[-1], count, column) for column in ring.T], 1)
