"""Where a problem's data jump or bend, and the pieces in which its solution starts."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise

import torch
from torch import Tensor

from wepinns.geometry.box import OFF_CENTRE
from wepinns.problems.jumps import switch_points
from wepinns.tracked.profile import NODES, POST, SEAM, Piece, Profile, Samples
from wepinns.tracked.seams import Seams, halved
from wepinns.tracked.sides import boundaries
from wepinns.tracked.system import System

_TICKS = torch.linspace(0, 1, 8194, dtype=torch.float64)
_ZOOM = torch.linspace(-1, 1, 9, dtype=torch.float64)
_FAINT = 1e-9
MOST_BENDS = 64
"""A long table bends at every row. Seams take care of all but the sharpest, each found twice."""
_KEPT = 64
"""So many systems' landmarks are remembered: a problem's, and its nudged ones'."""
_NARROW = 0.2
_FIRST_PIECES = 256
_INSET, _BLUR = 1e-13, 1e-9
"""How well the place of a jump is known, and that of a bend, such as a shore or a post."""
_EDGE = 1e-4
"""A term may be singular on a side, as at an axis."""
_LINES, _GRID = ((torch.arange(n, dtype=torch.float64) + OFF_CENTRE) / n for n in (12, 400))


def breaks(function: Callable[[Tensor], Tensor], hints: Tensor | None = None) -> list[float]:
    """The places in (0, 1) at which a function of size about 1, or its slope, jumps.

    Only there does a second difference stay as large as its step, however small that becomes.
    """
    peaks = function(_TICKS).diff(n=4, dim=0).abs().amax(1)
    highest = torch.nn.functional.max_pool1d(peaks[None], 3, 1, 1)[0]
    (found,) = ((peaks == highest) & (peaks > _FAINT)).nonzero().T
    found = found[peaks[found].argsort(descending=True)][: 16 * MOST_BENDS]
    places, step = _TICKS[found + 2], float(_TICKS[1])
    if not len(places):
        return []
    sizes, centres = [], []
    while step > 1e-16:
        around = places[:, None] + 4 * step * _ZOOM
        bends = function(around.clamp(0, 1).flatten()).unflatten(0, around.shape).diff(n=2, dim=1)
        size, best = (
            bends.abs().amax(-1).masked_fill((around[:, :-2] < 0) | (around[:, 2:] > 1), 0).max(1)
        )
        places, step = around.gather(1, best[:, None] + 1)[:, 0], step / 2
        sizes.append(size)
        centres.append(places)
    is_jump = sizes[-2] > _FAINT
    is_bend = (sizes[14] > sizes[4] / 2**13) & (sizes[14] > 1e-14) & ~is_jump
    every = torch.cat([places[is_jump], centres[18][is_bend][: 2 * MOST_BENDS]]).sort().values
    every = every[every.diff(prepend=every.new_zeros(1)) > 1e-8]
    return every[every < 1 - 1e-8].tolist()


def landmarks(function: Callable[[Tensor], Tensor]) -> list[float]:
    """Its `breaks`, and both ends of each smooth pulse so narrow that nodes might miss it."""
    found, peaks = breaks(function), function(_TICKS).diff(n=4, dim=0).abs().amax(1)
    is_rough = torch.nn.functional.max_pool1d(peaks[None], 33, 1, 16)[0] > _FAINT
    (ends,) = torch.nn.functional.pad(is_rough, (1, 1)).diff().nonzero().T
    for first, last in ends.view(-1, 2).tolist():
        start, end = _TICKS[[first + 2, last + 2]].tolist()
        # About the height of a pulse with such differences. A spline's knot has next to none.
        height = float(peaks[first:last].max()) * max((last - first - 32) / 6, 1) ** 4
        is_inside = start > 3 * _EDGE and end < 1 - 3 * _EDGE  # Nodes crowd towards the ends.
        is_pulse = is_inside and end - start < _NARROW and height > 100 * _FAINT
        if is_pulse and not any(start <= at <= end for at in found):
            found += [start, end]
    return sorted(found)


def initial_values(system: System, profile: Profile) -> Samples:
    """At the nodes of its pieces."""
    inset = _INSET if system.amount is None and not system.varies else _BLUR
    widths = profile.each("width")[:, None]
    values = _data(system, profile.places[:-1, None] + inset + (widths - 2 * inset) * NODES)
    if system.amount is not None:
        values[values[:, 1:-1, system.amount].amax(1) == 0] = 0
    return values


def _data(system: System, x: Tensor) -> Tensor:
    problem = system.problem
    return system.at(x, 0.0).values(
        problem.initial(problem.lower.lerp(problem.upper, x[..., None]))
    )


@lru_cache(maxsize=_KEPT)
def cuts(system: System) -> list[float]:
    """The posts, and the other places at which the initial data jump or bend."""
    problem, found = system.problem, list(term_breaks(system, 0))
    jumps = [float((x - problem.lower) / (problem.upper - problem.lower)) for x in problem.jumps]
    for more in (jumps, breaks(lambda x: _data(system, x.clamp(1e-11, 1 - 1e-11)))):
        found += [x for x in more if all(abs(x - known) > 1e-8 for known in found)]
    return sorted(found)


@lru_cache(maxsize=_KEPT)
def stops(system: System) -> list[float]:
    """The times at which the equation or a side switches."""
    return [*term_breaks(system, 1), *chain(*(switches(system, end) for end in boundaries(system)))]


def first_profile(system: System, seams: Seams) -> tuple[Profile, list[int]]:
    """The initial data, and the numbers of the pieces before which they jump or bend."""
    problem, posts = system.problem, term_breaks(system, 0)

    def sampled(profile: Profile) -> Profile:
        pairs = zip(profile.pieces, initial_values(system, profile), strict=True)
        return replace(profile, pieces=[replace(piece, values=own) for piece, own in pairs])

    pieces: list[Piece] = []
    for start, end in pairwise([0.0, *cuts(system), 1.0]):
        count = 2 ** max(0, round(torch.tensor((end - start) * _FIRST_PIECES).log2().item()))
        part = Piece((end - start) / count, NODES[:, None])
        is_joint = start == 0 and system.varies and problem.periodic[0]
        family = POST if start in posts or is_joint else 0
        pieces += [replace(part, family=family, importance=torch.inf), *[part] * (count - 1)]
    profile = sampled(Profile(pieces, problem.periodic[0]))
    while (coarse := seams.coarse(profile)) and len(profile.pieces) < 4 * _FIRST_PIECES:
        profile = sampled(halved(profile, coarse))
    pieces = [p if p.family != SEAM else replace(p, importance=0.0) for p in profile.pieces]
    profile = seams.joined(replace(profile, pieces=pieces))[0]
    marked = [p for p, piece in enumerate(profile.pieces) if piece.importance]
    pieces = [Piece(p.width, p.values, min(p.family, SEAM)) for p in profile.pieces]
    return sampled(replace(profile, pieces=pieces)), marked[0 if profile.periodic else 1 :]


@lru_cache(maxsize=2 * _KEPT)
def term_breaks(system: System, axis: int) -> list[float]:
    """The equation's own `landmarks`, along x or along t."""
    if not system.varies:
        return []
    problem = system.problem

    def terms(along: Tensor, lines: Tensor) -> Tensor:
        """On each line, at a state of its own."""
        places = along.clamp(_EDGE, 1 - _EDGE)[:, None], lines
        x, t = torch.broadcast_tensors(*places[:: 1 - 2 * axis])
        values = system.states[torch.arange(len(lines)) % len(system.states)].expand(*x.shape, -1)
        placed = system.at(x, t)
        parts = [placed.source(values, bed=False), placed.diffusivity(values)]
        if problem.terms.ground:  # Its flux varies only by the depth of a lake.
            at = problem.lower.lerp(problem.upper, x[..., None])
            return torch.cat([*parts, problem.terms.ground.height(at)[..., None]], -1)
        return torch.cat([*parts, placed.fluxes(values)[1]], -1)

    # A term that is brief as well as narrow lies on a line that differs from those beside it.
    count = len(system.states)
    variations = terms(_GRID, _GRID).diff(dim=0).abs().sum(0)
    changes = (variations[count:] - variations[:-count]).abs() / (variations.amax(0) + 1e-300)
    odd = _GRID[count:][changes.amax(1).topk(len(_LINES) // count).indices]
    lines = torch.cat(
        [_LINES, torch.cat([odd, _between_switches(system, 1 - axis)]).repeat_interleave(count)]
    )
    sizes = terms(_TICKS, lines).abs().amax(0) + 1e-300
    found = landmarks(lambda along: (terms(along, lines) / sizes).flatten(1))
    return [place for place in found if 2 * _EDGE < place < 1 - 2 * _EDGE]


def _between_switches(system: System, axis: int) -> Tensor:
    """A place in each stretch of x or of t that the comparisons in a source mark off."""
    problem, name = system.problem, "xt"[axis]
    low, high = problem.domain[name]
    own = problem.terms.source.switches(name) if problem.terms.source else []
    edges = switch_points(own, name, problem.scope, low, high)
    return ((edges[1:] + edges[:-1]) / 2 - low)[: MOST_BENDS * bool(own)] / (high - low)


@lru_cache(maxsize=2 * _KEPT)
def switches(system: System, end: int) -> list[float]:
    """The `landmarks` of a side's data."""
    side, problem = boundaries(system)[end], system.problem
    if not side.side.condition.has_data:
        return []
    inner = system.at(side.side.upper, 0.0).values(
        problem.initial((problem.upper if side.side.upper else problem.lower)[None])
    )
    size = system.scales(inner).abs().sum(-1) * (system.speeds(inner).abs().max() + 1)
    if side.side.condition.gives_flux:
        return landmarks(
            lambda t: side.misses(inner.expand(len(t), -1), t)(inner.expand(len(t), -1)) / size
        )
    return landmarks(lambda t: side.outer(inner.expand(len(t), -1), t))
