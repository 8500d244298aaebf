"""The output maps of stored networks. Each function takes the fields of its record."""

from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.grids import look_up
from wepinns.stored.frame import At


def cubic(values: Tensor, at: At, factor: float) -> Tensor:
    return values.addcmul(values, values.square(), value=factor)


def normal_flows(
    values: Tensor, at: At, directions: list[list[int]], to_velocity: Tensor
) -> Tensor:
    own, flows = values.tensor_split([-len(directions)])
    ways = torch.stack([at.inputs[rows] for rows in directions])
    return own + to_velocity.to(own) @ (flows[:, None] * ways).sum(0)


def to_range(values: Tensor, at: At) -> Tensor:
    return at.centre.addcmul(at.radius, values)


def clamp(values: Tensor, at: At, low: Tensor, high: Tensor) -> Tensor:
    return values - (values - values.clamp(low, high))


def softplus(values: Tensor, at: At, bound: Tensor, outward: int, share: float) -> Tensor:
    width, edge = -outward * share * at.radius, bound.nan_to_num(0, 0, 0)
    soft = edge + width * torch.nn.functional.softplus((values - edge) / width)
    return values.where(bound.isinf(), soft)


def surface_to_depth(values: Tensor, at: At, datum: float) -> Tensor:
    ground = at.frame.whole.terms.ground
    assert ground
    return torch.cat([values[:1] - (ground.height(at.frame.to_user(at.z)[0]) - datum), values[1:]])


def still_where_dry(values: Tensor, at: At, film: float) -> Tensor:
    depth = values[:1]
    return torch.cat([depth, values[1:] * depth / (depth + film * at.radius[0])])


def correction(values: Tensor, at: At, start: Tensor, share: float) -> Tensor:
    return _start(at, start, at.z) + share * at.radius * values


def linear_in_time(values: Tensor, at: At, start: Tensor, floor: Tensor) -> Tensor:
    law = at.frame.law
    end = law.conserved(at.centre.T) + at.frame.conserved / 2 * values.T
    conserved = law.conserved(_start(at, start, at.z).T).lerp(end, at.z[:, -1:].clamp(max=1))
    return law.primitive(conserved.maximum(floor)).maximum(floor).T


def fading(values: Tensor, at: At, start: Tensor, jumps: int) -> Tensor:
    """U₀ with the share (1 − t)⁴ times each jump's d⁴/(d⁴ + (ct)⁴). The jumps' inputs come last."""
    fans = at.inputs[-jumps:]
    ahead, behind = fans.square().square(), (1 - fans.square()).square()
    share = (ahead / (ahead + behind)).prod(0) * (1 - at.z[:, -1]).relu().square().square()
    return values.lerp(_start(at, start, at.z), share)


def traced(values: Tensor, at: At, start: Tensor, share: float, paths: Tensor) -> Tensor:
    """The data at the foot of the characteristic, at the start or on the side where it came in."""
    frame, table = at.frame, _between_levels(at, paths).T.double()
    came_in, (to_start, to_side) = table[:, -1:] > 0, table[:, :-1].chunk(2, 1)
    way = to_side.where(came_in, to_start)
    foot = at.z + way[:, :-1]
    beyond = [
        (foot[:, side.axis] - float(side.upper)) * side.outward
        if side.condition.is_open or side.condition.is_whole
        else torch.full_like(foot[:, 0], -1)
        for side in frame.whole.sides
    ]
    state, nearest = _start(at, start, foot).T, torch.stack(beyond, 1).argmax(1, keepdim=True)
    for number, side in enumerate(frame.whole.sides):
        if (by_it := came_in & (nearest == number)).any():
            on = foot.clone()
            on[:, side.axis] = float(side.upper)
            state = frame.whole.prescribed(side, *frame.to_user(on)).where(by_it, state)
    return state.T * way[:, -1].exp() + share * at.radius * values


def _between_levels(at: At, table: Tensor) -> Tensor:
    (levels, rows), x = table.shape[1:3], at.x.T
    x = torch.where(torch.tensor(at.periodic), x % 1, x.clamp(0, 1))
    level = at.t.clamp(min=0) * (levels - 1)
    below, ends = level.floor().clamp(max=levels - 2), []
    for number in (below, below + 1):
        stacked = (number * rows + x[:, -1] * (rows - 1)) / (levels * rows - 1)
        unit = torch.cat([x[:, :-1], stacked[:, None]], 1)
        ends.append(look_up(table.flatten(1, 2), unit, [False] * len(at.periodic)))
    return ends[0].lerp(ends[1], level - below)


def _start(at: At, table: Tensor, z: Tensor) -> Tensor:
    """An empty table stands for the problem's own data."""
    return at.look_up(table, z[:, :-1].T) if len(table) else at.frame.initial(z).T


MAPS: dict[str, Callable[..., Tensor]] = {
    "Clamp": clamp,
    "Correction": correction,
    "Cubic": cubic,
    "Fading": fading,
    "LinearInTime": linear_in_time,
    "NormalFlows": normal_flows,
    "Softplus": softplus,
    "StillWhereDry": still_where_dry,
    "SurfaceToDepth": surface_to_depth,
    "ToRange": to_range,
    "Traced": traced,
}
