"""The inputs of stored networks. Each function takes the fields of its record."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from wepinns.formulas import Formula
from wepinns.geometry.segments import distance
from wepinns.stored.frame import At


def coordinates(at: At, size: float) -> Tensor:
    rows = []
    for row, wraps in zip((2 * at.rows - 1).split(1), [*at.periodic, False], strict=True):
        rows += [(math.pi * row).sin(), (math.pi * row).cos()] if wraps else [row]
    return size * torch.cat(rows)


def parameters(at: At) -> Tensor:
    assert at.parameters is not None
    return at.parameters.expand(-1, len(at.t))


def coefficients(at: At, table: Tensor) -> Tensor:
    return 2 * at.look_up(table, at.z[:, :-1].T.to(table)).float() - 1


def radial_basis(at: At, centres: Tensor, widths: Tensor, velocities: Tensor) -> Tensor:
    offsets = (at.x - centres).addcmul(velocities, at.t, value=-1)
    offsets = offsets.addcmul(offsets.round(), offsets.new_tensor(at.periodic)[:, None], value=-1)
    return (offsets / widths).square().sum(1).clamp(max=30).neg().exp()


def characteristics(at: At, speeds: Tensor, shapes: Tensor, margin: float) -> Tensor:
    place = ((at.x - speeds * at.t + margin) / (1 + 2 * margin)).clamp(0, 1) * (shapes.shape[1] - 1)
    below = place.long().clamp(max=shapes.shape[1] - 2)
    return shapes.gather(1, below).lerp(shapes.gather(1, below + 1), place - below)


def fans(at: At, places: Tensor, speeds: Tensor) -> Tensor:
    return at.fan(*_from_fronts(at, places, speeds, moving=False))


def steps(at: At, places: Tensor, speeds: Tensor, sharp: float, widening: float) -> Tensor:
    signed, apart = _from_fronts(at, places, speeds, moving=True)
    return signed / torch.hypot(apart, sharp + widening * at.reach + at.blur)


def layers(at: At, places: Tensor, speeds: Tensor) -> Tensor:
    return _two_steps(at, *_from_fronts(at, places, speeds, moving=True))


def curved_fronts(
    at: At,
    points: Tensor,
    normals: Tensor,
    velocities: Tensor,
    size: float,
    moving: bool,
    layers: bool,
) -> Tensor:
    """The planes through points of each front, blended by their nearness."""
    wraps = at.x.new_tensor(at.periodic).bool()[:, None]

    def distances(offsets: Tensor) -> tuple[Tensor, Tensor]:
        angles = math.pi * offsets
        chords = torch.where(wraps, angles.sin() / math.pi, offsets)
        nearness = normals.any(2) / (chords.square().sum(2) + 1e-5).square().square()
        across = chords * angles.cos().where(wraps, 1) * normals
        signed, far = (
            (parts.sum(2) * nearness).sum(1) / nearness.sum(1)
            for parts in (across, math.pi * chords.square() * wraps * normals.abs())
        )
        return signed, torch.hypot(signed, far)

    rows = [size * (2 * at.t[None].sqrt() - 1)]
    if moving:
        signed, apart = distances((at.x - points).addcmul(velocities, at.t, value=-1))
        if layers:
            return torch.cat([*rows, _two_steps(at, signed, apart)])
        rows.append(signed / torch.hypot(apart, 1e-3 + 0.1 * at.reach + at.blur))
    return torch.cat([*rows, at.fan(*distances(at.x - points))])


def band(
    at: At,
    table: Tensor,
    farthest: float,
    gaussians: Tensor,
    fronts: Tensor,
    speed: float,
    sharp: float,
    widening: float,
) -> Tensor:
    (away, direction), reach = at.look_up(table, at.x).tensor_split([1]), speed * at.t
    centres, widths, speeds = gaussians
    squares = (away - centres).addcmul_(speeds, at.t, value=-1).div_(widths).square_()
    still = away - fronts[0]
    moved = still.addcmul(fronts[2], at.t, value=-1)
    rows = [squares.clamp(max=30).neg().exp(), direction, away * (2 / farthest) - 1]
    rows.append(moved / torch.hypot(moved, sharp + widening * reach))
    return torch.cat([*rows, still / torch.hypot(still, reach + 1e-9)])


def advected(at: At, start: Tensor, velocity: Tensor) -> Tensor:
    return at.look_up(start, at.x.addcmul(at.look_up(velocity, at.x), at.t, value=-1))


def interfaces(
    at: At,
    formulas: list[str],
    axes: list[str],
    slopes: list[float],
    curved: list[int],
    size: float,
    near: float,
) -> Tensor:
    frame, rows, levels = at.frame, [size * (2 * at.t[None].sqrt() - 1)], []
    x = frame.whole.inside(frame.to_user(at.z)[0])
    for number, (text, slope) in enumerate(zip(formulas, slopes, strict=True)):
        formula = Formula(text, axes, frame.whole.functions)
        levels.append(_level(formula, slope, x))
        if number in curved:
            way = direction(formula, slope, x, near, frame.longest)
            steepness = way.square().sum(0).sqrt().clamp(min=1)
            levels[-1] = levels[-1] * (2 / (1 + steepness))
            rows.append(levels[-1][None] / (2 * near))
            rows += [] if any(at.periodic) else [way / steepness]
    return torch.cat([*rows, at.fan(torch.stack(levels), torch.stack(levels))])


def direction(formula: Formula, slope: float, x: Tensor, near: float, longest: float) -> Tensor:
    nudges = (torch.eye(x.shape[-1]) * near * longest).to(x)[:, None]
    ahead, behind = (_level(formula, slope, x + way * nudges) for way in (1, -1))
    return ((ahead - behind) / (2 * near)).nan_to_num(0, 0, 0)


def landmarks(at: At, places: Tensor, radii: Tensor, sides: Tensor, spreads: bool) -> Tensor:
    offsets = (at.z[:, :2].T[:, None] - (torch.stack(at.fronts) if at.fronts else places)).float()
    wraps, angles = torch.tensor(at.periodic)[:, None, None], math.pi * offsets
    apart = (angles.sin() / math.pi).where(wraps, offsets)
    way, radii = apart * angles.cos().where(wraps, 1) * sides.float(), radii.float()
    away = torch.hypot(*(apart * sides.float()))
    softened = torch.hypot(away, radii + 1e-9 + at.blur)
    is_round, directions = radii[:, 0] > 0, way / softened
    near = (radii / softened)[is_round]
    rows = [directions, near[None], directions[:, is_round] * near]
    rows += [at.fan(way[:, ~is_round], away[~is_round])] * spreads
    return torch.cat([part.flatten(0, 1) for part in rows])


def wall_distance(at: At, segments: Tensor, near: float, spreads: bool) -> Tensor:
    away = distance(at.frame.to_user(at.z)[0], segments).float()[None]
    share = away / at.frame.longest
    return torch.cat([2 * away / (away + near) - 1] + [2 * at.fan(share, share) - 1] * spreads)


def _from_fronts(at: At, places: Tensor, speeds: Tensor, moving: bool) -> tuple[Tensor, Tensor]:
    places, speeds = at.fronts or (places, speeds)
    offsets = (at.x - places).addcmul(speeds, at.t, value=-1) if moving else at.x - places
    if not at.periodic[0]:
        return offsets, offsets
    chords = (math.pi * offsets).sin() / math.pi
    return chords * (math.pi * offsets).cos(), chords


def _two_steps(at: At, signed: Tensor, apart: Tensor) -> Tensor:
    near = signed / torch.hypot(apart, torch.as_tensor(12 * at.blur))
    return torch.cat([(12 * near).tanh(), (4 * near).tanh()])


def _level(formula: Formula, slope: float, x: Tensor) -> Tensor:
    return (formula.at(x).float() / slope).nan_to_num(0, 0, 0)


FEATURES: dict[str, Callable[..., Tensor]] = {
    "Advected": advected,
    "Band": band,
    "Characteristics": characteristics,
    "Coefficients": coefficients,
    "Coordinates": coordinates,
    "CurvedFronts": curved_fronts,
    "Fans": fans,
    "Interfaces": interfaces,
    "Landmarks": landmarks,
    "Layers": layers,
    "Parameters": parameters,
    "RadialBasis": radial_basis,
    "Steps": steps,
    "WallDistance": wall_distance,
}
