"""A random Delaunay triangulation that fits the outline of a 2D flow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from jaxtyping import Float, Int
from scipy.spatial import Delaunay
from torch import Generator, Tensor

from wepinns.geometry.box import Points
from wepinns.problems.bodies.fluid import SIDES, Ring
from wepinns.problems.problem import Problem
from wepinns.volumes.samplers import stratified, uniform
from wepinns.volumes.surroundings import Surroundings, surroundings

_TURN = 0.25
"""A curved outline gets one more point for each turn of so many radians."""
_CANDIDATES = 8
"""For each point, when points are to follow the waves."""
_TICKS = 400
_ON_BODY, _ON_SIDE = 2.0, 0.7
"""So many points of an outline go to one spacing."""

INNER = -1


@dataclass
class Triangulation:
    points: Float[Tensor, "points 2"]
    triangles: Int[Tensor, "triangles 3"]
    edges: Int[Tensor, "edges 2"]
    neighbours: Int[Tensor, "2 edges"]
    """The triangle on the left of each edge, and the one on its right; −1 for none."""
    owners: Int[Tensor, " edges"]
    """As a `Ring` has them, with the fluid on the left; or `INNER`."""


def triangulated(
    problem: Problem,
    count: float,
    generator: Generator,
    field: Callable[[Points], Tensor] | None = None,
    follow: float = 0.0,
) -> Triangulation:
    """About `count` triangles. The share `follow` of their points go where `field` changes."""
    around = surroundings(problem)
    corners, sides, weights = around.tiles
    wanted = max(round(0.4 * count), 2)  # Each makes two triangles, and the outline's the rest.
    gap = float(weights.sum() / wanted) ** 0.5
    drawn = wanted * (_CANDIDATES if follow else 1)
    tiles = torch.searchsorted(weights.cumsum(0)[:-1], weights.sum() * stratified(drawn, generator))
    inner = corners[tiles] + sides[tiles] * uniform(generator, drawn, 2)
    if field and follow:
        reach = sides[tiles].mean(1, keepdim=True) / weights[tiles, None].sqrt() * (0.75 * gap)
        way = reach * (2 * uniform(generator, drawn, 2) - 1)
        busy = field(torch.stack([inner + way, inner - way])).diff(dim=0)[0].abs().sum(-1)
        busy = busy.nan_to_num(0, 0).sqrt() + 1e-9
        chances = 1 - follow + follow * busy / busy.mean()
        inner = inner[torch.multinomial(chances, wanted, generator=generator)]

    rims = [_rim(around, number, gap, generator) for number in range(len(around.rings))]
    rim, owners = (torch.cat(parts) for parts in zip(*rims, strict=True))
    numbers = torch.arange(len(rim)).split([len(points) for points, _ in rims])
    chords = torch.cat([torch.stack([row, row.roll(-1)], 1) for row in numbers])
    # A chord is an edge of the triangulation if the circle on it is empty.
    ends = rim[chords]
    radii = (ends[:, 1] - ends[:, 0]).norm(dim=1) / 2
    is_clear = (torch.cdist(inner, ends.mean(1)) > radii * (owners >= SIDES)).all(1)
    points = torch.cat([rim, inner[is_clear & _is_inside(inner, ends)]])
    return _connected(points, chords, owners)


def _connected(points: Tensor, chords: Tensor, owners: Tensor) -> Triangulation:
    """A triangle that crosses the outline is left out, since volumes need not fill the domain."""
    centred = (points - points.mean(0)) / points.std()
    triangles = torch.tensor(Delaunay(centred.numpy()).simplices).long()
    a, b, c = points[triangles].unbind(1)
    is_flat = _cross(b - a, c - a) < 1e-9 * ((b - a).square() + (c - a).square()).sum(1)
    triangles = triangles[~is_flat & _is_inside((a + b + c) / 3, points[chords])]

    def keys(pairs: Tensor) -> Tensor:
        return pairs.amin(-1) * len(points) + pairs.amax(-1)

    pairs = torch.stack([triangles, triangles.roll(-1, 1)], -1)
    missing = points[chords[~torch.isin(keys(chords), keys(pairs))]]
    if len(missing):
        ends = points[pairs][:, :, None]
        crosses = _separates(ends, missing) & _separates(missing, ends)
        triangles, pairs = (part[~crosses.flatten(1).any(1)] for part in (triangles, pairs))

    found, which = keys(pairs).flatten().unique(return_inverse=True)
    edges = torch.stack([found // len(points), found % len(points)], 1)
    of_edges = torch.full_like(found, INNER)
    at = torch.searchsorted(found, keys(chords)).clamp(max=len(found) - 1)
    is_found = found[at] == keys(chords)
    edges[at[is_found]], of_edges[at[is_found]] = chords[is_found], owners[is_found]
    on_right = (pairs.flatten(0, 1)[:, 0] != edges[which, 0]).long()
    neighbours = torch.full((2, len(edges)), -1)
    neighbours[on_right, which] = torch.arange(len(triangles)).repeat_interleave(3)
    return Triangulation(points, triangles, edges, neighbours, of_edges)


def _rim(around: Surroundings, number: int, gap: float, generator: Generator) -> tuple[Tensor, ...]:
    """Random points of a ring, with its corners, and the owner of the chord after each."""
    points, owners = [], []
    for line, cells, turns, owner in _pieces(around, number):
        along = cells / gap * (_ON_BODY if owner >= SIDES else _ON_SIDE) + turns / _TURN
        count = max(round(along[-1]) - 1, 1)
        at = np.append(
            0, (np.arange(count) + 0.5 + uniform(generator, count).numpy()) / (count + 1)
        )
        points.append(np.stack([np.interp(at * along[-1], along, row) for row in line.T], 1))
        owners += [owner] * (count + 1)
    return torch.tensor(np.concatenate(points)), torch.tensor(owners)


@lru_cache(maxsize=1024)
def _pieces(around: Surroundings, number: int) -> Sequence[tuple[np.ndarray, ...]]:
    """From corner to corner: close points, the spacings and the turn up to each, and the owner."""
    ring: Ring = around.rings[number]
    turns, count, pieces = np.abs(ring.turns), len(ring.owners), []
    corners = np.flatnonzero(around.is_corner(ring)).tolist() or [0]
    for first, last in zip(corners, [*corners[1:], corners[0] + count], strict=True):
        numbers = np.arange(first, last + 1)
        ticks = np.union1d(numbers, np.linspace(first, last, _TICKS))
        line = np.stack(
            [np.interp(ticks, numbers, row) for row in ring.points[numbers % count].T], 1
        )
        lengths = np.hypot(*np.diff(line, axis=0).T)
        cells = lengths / around.spacing(torch.tensor(line[1:] + line[:-1]) / 2).numpy()
        inside = np.append(turns[numbers[1:-1] % count], 0)
        turned = np.interp(ticks, numbers, np.append(0, inside.cumsum()))
        turned *= min(1, 4 * np.pi / (turned[-1] + 1e-300))  # An outline may be rough.
        pieces.append((line, np.append(0, cells.cumsum()), turned, ring.owners[first]))
    return pieces


def _cross(a: Tensor, b: Tensor) -> Tensor:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _separates(line: Tensor, ends: Tensor) -> Tensor:
    start, along = line[..., 0, :], line[..., 1, :] - line[..., 0, :]
    return _cross(along, ends[..., 0, :] - start) * _cross(along, ends[..., 1, :] - start) < 0


def _is_inside(x: Float[Tensor, "n 2"], chords: Float[Tensor, "k 2 2"]) -> Tensor:
    """Whether a ray along x crosses the chords an odd number of times."""
    (x0, x1), (y0, y1) = chords.permute(2, 1, 0)
    x, y = x.T[..., None]
    spans = (y0 > y) != (y1 > y)
    return (spans & (x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0)))).sum(1) % 2 == 1
