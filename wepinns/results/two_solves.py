"""A tracked solution's error, estimated from its distance to a rougher solve."""

import math

import torch

from wepinns.results.estimate import NOISE
from wepinns.results.pieced import Pieced
from wepinns.results.scoring import NORMS, Errors, Norms, largest_sizes, relative_norms
from wepinns.results.tally import ranges
from wepinns.tracked.track import KINDS, Track
from wepinns.volumes.rules import gauss

_CUTS = torch.linspace(0, 1, 501, dtype=torch.float64)
_RULE = gauss(3)


def distances(one: Pieced, other: Pieced, times: list[float]) -> list[Errors]:
    """Relative to the first. They are integrals between the fronts of both, so no gap is missed."""
    problem, by_time = one.whole.problem, []
    largest, data = largest_sizes(problem, one), problem.law.fields(problem.data_states)
    for name, spread in zip(largest, ranges(one.whole).tolist(), strict=True):
        if len(data) > 1 and not data[name].any() and largest[name]["l1"] < NOISE * spread:
            largest[name] = dict.fromkeys(NORMS, spread)
    for t in times:
        cuts = torch.cat([_CUTS, one.fronts(t), other.fronts(t)]).unique()
        x = one.place(cuts[:-1, None] + cuts.diff()[:, None] * _RULE.nodes)
        weights = cuts.diff()[:, None] * _RULE.weights
        ours, theirs = (problem.law.fields(solution(x, t)) for solution in (one, other))
        by_time.append(
            {
                name: relative_norms(
                    _norms(own - theirs[name], weights), _norms(own, weights), largest[name]
                )
                for name, own in ours.items()
            }
        )
    return by_time


def estimated(finer: Pieced, rougher: Pieced, times: list[float]) -> list[Errors]:
    """Their distance shows what residuals grow to, and the finer has only a share of those.

    A front's shift counts in full in the L1 norm, by its root in L2, and not at all in Linf.
    """
    share = _share(finer.track, rougher.track)
    shares = {"l1": share, "l2": share**0.5, "linf": 1.0}
    return [
        {name: {norm: shares[norm] * own[norm] for norm in NORMS} for name, own in errors.items()}
        for errors in distances(finer, rougher, times)
    ]


def of_derivatives(finer: Track, rougher: Track) -> list[float]:
    """The same for each nudge's at the end. A jump's shift counts as its height times that."""
    x, end = (_CUTS[1:] + _CUTS[:-1]) / 2, _CUTS[-1:]
    ours, theirs = (track.derivatives(x, end.expand(len(x))) for track in (finer, rougher))
    places, others = (track.slabs[-1].fronts(end)[0, :-1] for track in (finer, rougher))
    shifts, rough = (track.slabs[-1].shifts(end)[1][:, 0] for track in (finer, rougher))
    nearest = ((places[:, None] - others + 0.5) % 1 - 0.5).abs().argmin(1)
    left, right = (finer(places + way * 1e-9, end.expand(len(places))) for way in (-1, 1))
    jumps = (right - left).abs().amax(1) * (finer.slabs[-1].kinds > KINDS.index("edge"))
    error, size = (
        smooth.abs().amax(2).mean(1) + moves.abs() @ jumps
        for smooth, moves in ((ours - theirs, shifts - rough[:, nearest]), (ours, shifts))
    )
    return (_share(finer, rougher) * error / size.clamp(min=NOISE)).tolist()


def _share(finer: Track, rougher: Track) -> float:
    return (finer.residual + 1e-300) / math.hypot(finer.residual + 1e-300, rougher.residual)


def _norms(values: torch.Tensor, weights: torch.Tensor) -> Norms:
    size = values.abs()
    l1, squares = float((size * weights).sum()), float((size.square() * weights).sum())
    return {"l1": l1, "l2": math.sqrt(squares), "linf": float(size.max())}
