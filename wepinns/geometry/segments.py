"""Distances from straight segments in the plane."""

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.geometry.box import Points

_CHUNK = 4096


def distance(x: Points, segments: Float[Tensor, "n 2 2"]) -> Float[Tensor, "..."]:
    if not len(segments):
        return torch.full_like(x[..., 0], torch.inf)
    parts = [_offsets(part, segments)[0].amin(1) for part in x.reshape(-1, 2).split(_CHUNK)]
    return torch.cat(parts).sqrt().view(x.shape[:-1]).to(x)


def nearest(x: Float[Tensor, "n 2"], segments: Float[Tensor, "k 2 2"]) -> Float[Tensor, "n 2"]:
    """The point of the segments that is closest to each."""
    found = [x[:0]]
    for part in x.split(_CHUNK):
        squares, shares = _offsets(part, segments)
        best = squares.argmin(1, keepdim=True)
        start, end = segments.to(x)[best[:, 0]].unbind(1)
        found.append(start.lerp(end, shares.gather(1, best).to(x)))
    return torch.cat(found)


def _offsets(x: Tensor, segments: Tensor) -> tuple[Tensor, Tensor]:
    """The square of each point's distance from each segment, and where along that it is least."""
    origin = segments[0, 0].to(x)
    x, (start, end) = (x - origin).float(), (segments.to(x) - origin).float().unbind(1)
    length = (end - start).norm(dim=1)
    along = (end - start) / length[:, None]
    across = torch.stack([along[:, 1], -along[:, 0]], 1)
    ahead, beside = (torch.addmm(-(start * way).sum(1), x, way.T) for way in (along, across))
    within = ahead.clamp(min=0).minimum(length)
    return beside.square().addcmul(ahead - within, ahead - within), within / length
