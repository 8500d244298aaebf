"""The force of the pressure on each body at the end, and its coefficients."""

import shapely
import torch
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference
from wepinns.results.flow import Flow, turned
from wepinns.results.folder import Record
from wepinns.results.outline import Outline, outlines
from wepinns.results.scoring import Answer
from wepinns.results.stream import free_stream

MEASURES = ("x", "y", "lift", "drag", "moment")
_TAIL = 0.05
"""Of its chord: an aerofoil is thinner than this, at this distance from its trailing edge."""


def forces(problem: Problem, answer: Answer, reference: Reference | None = None) -> Record:
    """The `forces` entry of metrics.json, by body. A law without a velocity has none."""
    found: Record = {}
    for name, outline in outlines(problem).items() if problem.law.velocity else ():
        found[name] = _on_body(problem, answer, outline)
        if reference and not reference.failure:
            exact = _on_body(problem, reference, outline)
            found[name]["reference"] = {key: exact[key] for key in MEASURES if key in exact}
    return found


def _on_body(problem: Problem, answer: Answer, outline: Outline) -> Record:
    flow = Flow(problem, answer(outline.x, problem.end), outline.x)
    areas = outline.normal * outline.length[:, None]
    force = _named(flow.pressure @ areas)
    if not (stream := free_stream(problem)):
        return force
    length, about = chord(outline, stream.direction)
    loads = flow.cp(stream)[:, None] * areas / length
    upright = -1 if stream.direction[0] < 0 else 1
    return force | {
        "lift": upright * float(loads.sum(0) @ turned(stream.direction)),
        "drag": float(loads.sum(0) @ stream.direction),
        "moment": -upright * float((turned(outline.x - about) * loads).sum()) / length,
        "length": length,
        "about": _named(about),
    }


def chord(outline: Outline, downstream: Points) -> tuple[float, Points]:
    """The length and the point of the coefficients: an aerofoil's chord and quarter chord.

    Any other body has the longer side of the box round its wetted outline, and the point a
    quarter of that box behind its nose.
    """
    if edges := _aerofoil(outline, downstream):
        nose, tail = edges
        return float((tail - nose).norm()), nose.lerp(tail, 0.25)
    corners, axis = outline.corners, downstream.abs().argmax()
    extent = corners.amax(0) - corners.amin(0)
    depth = corners[:, axis] * downstream[axis].sign()
    front = corners[depth <= depth.min() + 1e-9 * extent.max()]
    about = (front.amin(0) + front.amax(0)) / 2
    about[axis] += downstream[axis].sign() * extent[axis] / 4
    return float(extent.max()), about


def _aerofoil(outline: Outline, downstream: Points) -> tuple[Points, Points] | None:
    """The two farthest points of a closed outline, if it tapers towards the rear one."""
    if len(outline.lines) > 1 or (outline.lines[0][0] != outline.lines[0][-1]).any():
        return None
    hull = shapely.Polygon(outline.lines[0]).convex_hull
    corners = torch.tensor(shapely.get_coordinates(hull))
    one = corners[(corners - corners.mean(0)).norm(dim=1).argmax()]
    other = corners[(corners - one).norm(dim=1).argmax()]
    one = corners[(corners - other).norm(dim=1).argmax()]
    nose, tail = sorted([one, other], key=lambda end: float(end @ downstream))
    cut, across = tail.lerp(nose, _TAIL), turned(tail - nose)
    width = hull.intersection(
        shapely.LineString([(cut - across).tolist(), (cut + across).tolist()])
    )
    return (nose, tail) if width.length < _TAIL * across.norm() else None


def _named(vector: Tensor) -> dict[str, float]:
    return dict(zip("xy", vector.tolist(), strict=True))
