"""The windows of a checkpoint in formats 1 to 3, each as a whole record of format 3."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from wepinns.formulas import Formula
from wepinns.grids import as_table, distance_table
from wepinns.problems.problem import Problem
from wepinns.stored import surveys
from wepinns.stored.features import direction
from wepinns.stored.frame import Frame, Record, Start
from wepinns.stored.network import Network

Part = dict[str, Any]

_IN_FORMAT_1 = ("jumps", "interfaces")
"""The landmarks of its one window stood among its scales."""
_UNSET = dict.fromkeys(("moving_fronts", "carried", "terrain", "skips", "clamp", "floor"), False)
_KEPT = ("start", "end", "steps", "scales", "settings", "outcome", "wasted")


def scales(problem: Record) -> dict[str, Any]:
    """Those in a problem.json."""
    return {key: value for key, value in problem["scales"].items() if key not in _IN_FORMAT_1}


def windows(checkpoint: Record, problem: Record, config: Record, whole: Problem) -> list[Part]:
    """`problem` and `config` are the run's files, and `whole` is what its networks solved."""
    if checkpoint["format"] == 3:
        return list(checkpoint["windows"])
    is_first = checkpoint["format"] == 1
    olds = [_from_format_1(checkpoint, problem, config)] if is_first else checkpoint["windows"]
    found = []
    start: Start = whole.initial
    for old in olds:
        shape, frame = _UNSET | {"coordinates": 1.0} | old["architecture"], Frame(whole, old, start)
        record, weights = _network(frame, shape, old["landmarks"], old["weights"])
        kept = {key: old[key] for key in _KEPT if key in old}
        found.append(kept | {"network": record, "weights": weights})
        field, is_direct = Network(frame, record, weights), shape["ansatz"] == "direct"
        start = _lazily(cache(partial(surveys.final_state, frame, field, is_direct)))
    return found


def _lazily(found: Callable[[], Start]) -> Start:
    return lambda x: found()(x)


def _from_format_1(checkpoint: Record, problem: Record, config: Record) -> Record:
    box, shape = problem["scales"], checkpoint["architecture"]
    jumps, interfaces = (box[key] * shape["jump_features"] for key in _IN_FORMAT_1)
    places = [(x - box["lower"][0]) / box["extent"][0] for x in jumps]
    fronts = [{"points": [[x]], "normals": [[1.0]], "speeds": [0.0]} for x in places]
    start, end = problem["fields"]["domain"]["t"]
    return {
        **{"start": start, "end": end, "steps": int(config["steps"]), "scales": scales(problem)},
        "architecture": shape,
        "landmarks": {"fronts": fronts, "interfaces": interfaces, "bumps": []},
        "weights": {
            key.removeprefix("network."): value for key, value in checkpoint["state"].items()
        },
    }


def _network(frame: Frame, shape: Record, marks: Record, old: Record) -> tuple[Part, Part]:
    """Its record and its weights."""
    fastest = max(frame.scales["speed"])
    speed = max(fastest * frame.duration / frame.longest, 0.02)
    layer = frame.diffusivity / (fastest * frame.longest + 1e-300)
    order, directions = _band_rows(frame, marks, old["mlp.first"].shape[-1])
    first, pulses = len(marks["bumps"]), len(marks.get("families", []))
    record = {
        "sizes": _sizes(frame, marks, speed, layer),
        "features": _features(frame, shape, marks, speed, layer),
        "body": {"skips": shape["skips"], "direct": (first, first + pulses), "gain": 20.0},
        "maps": _maps(frame, shape, marks, directions if frame.law.velocity else []),
    }
    weights = {key.replace("mlp.", "body."): it for key, it in old.items() if "mlp." in key}
    return record, weights | {"body.first": old["mlp.first"][..., order]}


def _band_rows(frame: Frame, marks: Record, columns: int) -> tuple[list[int], list[list[int]]]:
    """The old column for each new one, and the new rows of each band's direction.

    All bands' Gaussians came first, then their directions, and then their other inputs.
    """
    first = len(marks["bumps"]) + len(marks.get("families", [])) + len(frame.whole.ranges)
    counts = [
        (len(b["bumps"]), frame.dim, 1 + 2 * len(b["fronts"])) for b in marks.get("bands", [])
    ]
    numbers = iter(range(first, columns))
    by_kind = [[[next(numbers) for _ in range(band[kind])] for band in counts] for kind in range(3)]
    order = [
        *range(first),
        *(n for band in zip(*by_kind, strict=True) for rows in band for n in rows),
    ]
    return [*order, *numbers], [list(map(order.index, rows)) for rows in by_kind[1]]


def _sizes(frame: Frame, marks: Record, speed: float, layer: float) -> Part:
    centre, half = (frame.low + frame.high)[:, None] / 2, frame.spread[:, None] / 2
    if not (trends := marks.get("trends")):
        rates = {"speed": speed, "diffusivity": frame.diffusivity, "layer": layer}
        return dict(kind="FixedSizes", centre=centre, radius=half, **rates)
    spans = frame.whole.ranges.values()
    gains = [[min(max(3 * (s.high - s.low) / (abs(s.high) + abs(s.low)), 0.1), 1.0)] for s in spans]
    rows = [row for name in ("low", "high", "logarithms", "fronts") for row in trends.get(name, [])]
    tables = {"coefficients": centre.new_tensor(rows), "gains": centre.new_tensor(gains)}
    return dict(kind="FittedSizes", least_radius=1e-6 * half, **tables)


def _features(frame: Frame, shape: Record, marks: Record, speed: float, layer: float) -> Part:
    found: dict[str, Part] = {}
    if bumps := marks["bumps"]:
        keys = {"centres": "centre", "widths": "width", "velocities": "velocity"}
        tables = {
            new: torch.tensor([b[old] for b in bumps])[..., None] for new, old in keys.items()
        }
        found["bumps"] = dict(kind="RadialBasis", **tables)
    if families := marks.get("families"):
        speeds = torch.tensor([[family["speed"]] for family in families])
        margin = 1.1 * float(speeds.abs().max())
        shapes = torch.stack([surveys.pulse(frame, family, margin) for family in families])
        own = {"speeds": speeds, "shapes": shapes, "margin": margin}
        found["characteristics"] = dict(kind="Characteristics", **own)
    if frame.whole.ranges:
        found["member"] = {"kind": "Parameters"}
    for number, band in enumerate(marks.get("bands", [])):
        found[f"band_{number}"] = _band(frame, band, speed)
    if shape["carried"] and frame.dim > 1:
        start, velocity = surveys.carried(frame, speed)
        found["carried"] = {"kind": "Advected", "start": start, "velocity": velocity}
    found["coordinates"] = {"kind": "Coordinates", "size": shape["coordinates"]}
    has_terrain = shape["terrain"] and not frame.whole.is_plain
    if has_terrain and (terrain := surveys.terrain(frame)) is not None:
        found["terrain"] = {"kind": "Coefficients", "table": terrain}
    if marks["interfaces"]:
        return found | {"interfaces": _interfaces(frame, marks["interfaces"], shape["coordinates"])}
    has_layers = layer > 5e-4 and not frame.is_first
    return found | (_fronts(frame, shape, marks["fronts"], has_layers) if marks["fronts"] else {})


def _band(frame: Frame, band: Record, speed: float) -> Part:
    problem, extent = frame.whole, frame.extent[:-1]
    x = frame.lower[:-1] + extent * surveys.grid(frame.dim)
    level = Formula(band["formula"], problem.axes, problem.functions).at(x)
    table = distance_table(level, extent, problem.periodic, 2)
    bumps, fronts = (
        torch.tensor(band[key]).view(-1, 3).T[..., None] for key in ("bumps", "fronts")
    )
    own = {"table": table, "farthest": float(max(table[0].aminmax(), key=abs)), "speed": speed}
    return dict(kind="Band", gaussians=bumps, fronts=fronts, sharp=1e-3, widening=0.1, **own)


def _interfaces(frame: Frame, stored: list[tuple[str, float]], size: float) -> Part:
    axes, x = frame.whole.axes, frame.whole.samples.flatten(0, -2)
    formulas, slopes = [text for text, _ in stored], [slope * frame.longest for _, slope in stored]
    curved = [
        number
        for number, (text, slope) in enumerate(zip(formulas, slopes, strict=True))
        if direction(Formula(text, axes), slope, x, 0.04, frame.longest).std(1).max() > 1e-4
    ]
    own = {"formulas": formulas, "axes": axes, "slopes": slopes, "curved": curved}
    return dict(kind="Interfaces", size=size, near=0.04, **own)


def _fronts(frame: Frame, shape: Record, fronts: list[Record], layers: bool) -> dict[str, Part]:
    def table(key: str) -> Tensor:
        rows = [torch.tensor(front[key]).float().view(len(front[key]), -1, 1) for front in fronts]
        return pad_sequence(rows, batch_first=True)

    points, normals, moving = table("points"), table("normals"), shape["moving_fronts"]
    velocities = normals * table("speeds")
    if frame.dim > 1:
        planes = {"points": points, "normals": normals, "velocities": velocities}
        own = {"size": shape["coordinates"], "moving": moving, "layers": layers}
        return {"fronts": dict(kind="CurvedFronts", **planes, **own)}
    paths = {"places": points[:, 0, 0], "speeds": velocities[:, 0, 0]}
    if moving and layers:
        return {"layers": dict(kind="Layers", **paths)}
    steps = {"steps": dict(kind="Steps", sharp=1e-3, widening=0.1, **paths)} if moving else {}
    return steps | {"fans": dict(kind="Fans", **paths)}


def _maps(frame: Frame, shape: Record, marks: Record, directions: list[list[int]]) -> list[Part]:
    law, problem, ansatz = frame.law, frame.whole, shape["ansatz"]
    positive = torch.tensor([[name in law.positive] for name in law.variables])
    zero, one = torch.where(positive, 0.0, -torch.inf).double(), torch.ones(1, 1)
    floor = {"kind": "Clamp", "low": zero, "high": torch.full_like(zero, torch.inf)}
    start = torch.empty(0)
    if ansatz != "direct" and not frame.is_first:
        start = as_table(frame.initial(surveys.at_time(surveys.grid(frame.dim), 0)))

    maps: list[Part] = [{"kind": "Cubic", "factor": 0.15}]
    if directions:
        parts = torch.tensor([[name == part for part in law.velocity] for name in law.variables])
        to_velocity = parts * (frame.spread @ parts.double()).mean() / frame.spread[:, None]
        maps.append({"kind": "NormalFlows", "directions": directions, "to_velocity": to_velocity})
    if ansatz == "linear":
        least = zero[:, 0] + 1e-3 * (frame.spread / 2)
        return [*maps, {"kind": "LinearInTime", "start": start, "floor": least}]
    if ansatz == "held":
        maps += [{"kind": "Correction", "start": start, "share": 0.1}, floor]
    elif shape["clamp"] and frame.scales["bounded"] and not problem.terms.diffusion:
        maps = [{"kind": "Clamp", "low": -one, "high": one}, {"kind": "ToRange"}]
    else:
        levels, empty = frame.scales.get("levels"), (problem.data_states == 0) & positive.T
        maps.append({"kind": "ToRange"})
        maps += [{"kind": "SurfaceToDepth", "datum": levels[0]}] if levels else []
        soft = {"kind": "Softplus", "bound": zero, "outward": -1, "share": 0.2}
        maps.append(floor if shape["floor"] and (empty.any() or problem.terms.ground) else soft)
    maps += [{"kind": "StillWhereDry", "film": 4e-3}] if problem.terms.ground else []

    formulas = [text for text, _ in marks["interfaces"]]
    jumps = len(marks["fronts"] if frame.dim == 1 else formulas)
    fades = ansatz == "fading" and 0 < jumps < 8 and not any(problem.periodic)
    if fades and not (formulas and surveys.misses_a_jump(problem, frame.spread, formulas)):
        maps.append({"kind": "Fading", "start": start, "jumps": jumps})
    return maps
