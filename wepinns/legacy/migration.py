"""From a checkpoint of format 1 or 2 to one of format 3, with the same answers."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from wepinns.legacy import surveys
from wepinns.legacy.parts import Characteristics, CurvedFronts, Fading, Layers
from wepinns.networks import outputs
from wepinns.networks.features.advected import Advected
from wepinns.networks.features.bands import Band
from wepinns.networks.features.coordinates import Coefficients, Coordinates, Parameters
from wepinns.networks.features.fronts import Fans, Steps
from wepinns.networks.features.interfaces import Interfaces
from wepinns.networks.features.radial_basis import RadialBasis
from wepinns.networks.mlp import MLP
from wepinns.networks.network import Network
from wepinns.networks.part import Part, Record
from wepinns.networks.sizes import FittedSizes, FixedSizes
from wepinns.networks.trajectory import Start
from wepinns.windows.interfaces import distance_table
from wepinns.windows.scales import Scales
from wepinns.windows.snapshot import as_table
from wepinns.windows.window import Window, at_time

_IN_FORMAT_1 = ("jumps", "interfaces")
"""The landmarks of its one window stood among its scales."""
_UNSET = dict.fromkeys(("moving_fronts", "carried", "terrain", "skips", "clamp", "floor"), False)
_KEPT = ("start", "end", "steps", "scales", "settings", "outcome", "wasted")


def scales(problem: Mapping[str, Any]) -> Record:
    """Those in a problem.json."""
    return {key: value for key, value in problem["scales"].items() if key not in _IN_FORMAT_1}


def migrated(
    checkpoint: Mapping[str, Any], problem: Record, config: Record, whole: Window
) -> Record:
    """`problem` and `config` are the run's files, and `whole` the time that its windows share."""
    is_first = checkpoint["format"] == 1
    olds = [_from_format_1(checkpoint, problem, config)] if is_first else checkpoint["windows"]
    windows = []
    start: Start = whole.problem.initial
    for old in olds:
        shape = _UNSET | {"coordinates": 1.0} | old["architecture"]
        window = whole.during(old["start"], old["end"], start, Scales(**old["scales"]))
        network = _network(window, shape, old["landmarks"], old["weights"])
        kept = {key: old[key] for key in _KEPT if key in old}
        windows.append(kept | {"network": network.record(), "weights": network.state_dict()})
        start = _lazily(network, shape["ansatz"] == "direct")
    state = {key: value for key, value in checkpoint["state"].items() if ".mlp." not in key}
    state |= {f"network.{key}": value for key, value in windows[-1]["weights"].items()}
    return {**checkpoint, "windows": windows, "state": state}


def _lazily(network: Network, is_direct: bool) -> Start:
    found: list[Start] = []

    def start(x: Tensor) -> Tensor:
        found[:] = found or [surveys.final_state(network, is_direct)]
        return found[0](x)

    return start


def _from_format_1(checkpoint: Mapping[str, Any], problem: Record, config: Record) -> Record:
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


def _network(window: Window, shape: Record, marks: Record, weights: Record) -> Network:
    box = window.scales
    speed = max(max(box.speed) * window.duration / max(box.extent[:-1]), 0.02)
    features = _features(window, shape, marks, speed)
    first, pulses = len(marks["bumps"]), len(marks.get("families", []))
    order, directions = _band_rows(window, marks, weights["mlp.first"].shape[-1])
    directions = directions if window.law.velocity else []

    sizes = (len(order) - 1, weights["mlp.last"].shape[1], shape["depth"], shape["width"])
    body = MLP(*sizes, shape["skips"], (first, first + pulses), gain=20.0)
    own = {key.removeprefix("mlp."): value for key, value in weights.items() if "mlp." in key}
    body.load_state_dict(own | {"first": own["first"][..., order]})
    maps = _maps(window, shape, marks, directions)
    return Network(window, _sizes(window, marks, speed), features, body, maps)


def _band_rows(window: Window, marks: Record, columns: int) -> tuple[list[int], list[list[int]]]:
    """The old column for each new one, and the new rows of each band's direction.

    All bands' Gaussians came first, then their directions, and then their other inputs.
    """
    first = len(marks["bumps"]) + len(marks.get("families", [])) + len(window.problem.ranges)
    counts = [
        (len(b["bumps"]), window.dim, 1 + 2 * len(b["fronts"])) for b in marks.get("bands", [])
    ]
    numbers = iter(range(first, columns))
    by_kind = [[[next(numbers) for _ in range(band[kind])] for band in counts] for kind in range(3)]
    order = [
        *range(first),
        *(n for band in zip(*by_kind, strict=True) for rows in band for n in rows),
    ]
    return [*order, *numbers], [list(map(order.index, rows)) for rows in by_kind[1]]


def _sizes(window: Window, marks: Record, speed: float) -> Part:
    centre, half = (window.low + window.high)[:, None] / 2, window.spread[:, None] / 2
    if not (trends := marks.get("trends")):
        return FixedSizes(centre, half, speed, window.scales.diffusivity, window.layer)
    spans = window.problem.ranges.values()
    gains = [[min(max(3 * (s.high - s.low) / (abs(s.high) + abs(s.low)), 0.1), 1.0)] for s in spans]
    rows = [row for name in ("low", "high", "logarithms", "fronts") for row in trends.get(name, [])]
    return FittedSizes(centre.new_tensor(rows), centre.new_tensor(gains), 1e-6 * half)


def _features(window: Window, shape: Record, marks: Record, speed: float) -> dict[str, Part]:
    found: dict[str, Part] = {}
    if bumps := marks["bumps"]:
        keys = ("centre", "width", "velocity")
        found["bumps"] = RadialBasis(
            *(torch.tensor([b[k] for b in bumps])[..., None] for k in keys)
        )
    if families := marks.get("families"):
        speeds = torch.tensor([[family["speed"]] for family in families])
        margin = 1.1 * float(speeds.abs().max())
        shapes = torch.stack([surveys.pulse(window, family, margin) for family in families])
        found["characteristics"] = Characteristics(speeds, shapes, margin)
    if window.problem.ranges:
        found["member"] = Parameters()
    for number, band in enumerate(marks.get("bands", [])):
        lower, extent = (tuple(ends[:-1]) for ends in (window.scales.lower, window.scales.extent))
        table = distance_table(
            window.whole, band["formula"], lower, extent, surveys.POINTS[window.dim], 2
        )
        lists = (torch.tensor(band[key]).view(-1, 3).T[..., None] for key in ("bumps", "fronts"))
        farthest = float(max(table[0].aminmax(), key=abs))
        found[f"band_{number}"] = Band(table, farthest, next(lists), next(lists), speed, 1e-3, 0.1)
    if shape["carried"] and window.dim > 1:
        found["carried"] = Advected(*surveys.carried(window, speed))
    found["coordinates"] = Coordinates(shape["coordinates"])
    has_terrain = shape["terrain"] and not window.problem.is_plain
    if has_terrain and (terrain := surveys.terrain(window)) is not None:
        found["terrain"] = Coefficients(terrain)
    if marks["interfaces"]:
        return found | {
            "interfaces": _interfaces(window, marks["interfaces"], shape["coordinates"])
        }
    return found | (_fronts(window, shape, marks["fronts"]) if marks["fronts"] else {})


def _interfaces(window: Window, stored: list[tuple[str, float]], size: float) -> Part:
    longest, x = max(window.scales.extent[:-1]), window.problem.samples.flatten(0, -2)
    formulas, slopes = [text for text, _ in stored], [slope * longest for _, slope in stored]
    part = Interfaces(formulas, window.problem.axes, slopes, [], size, near=0.04)
    part.curved = [
        n for n in range(len(stored)) if part.direction(n, x, longest).std(1).max() > 1e-4
    ]
    return part


def _fronts(window: Window, shape: Record, fronts: list[Record]) -> dict[str, Part]:
    def table(key: str) -> Tensor:
        rows = [torch.tensor(front[key]).float().view(len(front[key]), -1, 1) for front in fronts]
        return pad_sequence(rows, batch_first=True)

    points, normals, moving = table("points"), table("normals"), shape["moving_fronts"]
    velocities, layers = normals * table("speeds"), window.layer > 5e-4 and not window.is_first
    if window.dim > 1:
        size = shape["coordinates"]
        return {"fronts": CurvedFronts(points, normals, velocities, size, moving, layers)}
    places, speeds = points[:, 0, 0], velocities[:, 0, 0]
    if moving and layers:
        return {"layers": Layers(places, speeds)}
    steps: dict[str, Part] = {"steps": Steps(places, speeds, 1e-3, 0.1)} if moving else {}
    return steps | {"fans": Fans(places, speeds)}


def _maps(window: Window, shape: Record, marks: Record, directions: list[list[int]]) -> list[Part]:
    law, problem, ansatz = window.law, window.problem, shape["ansatz"]
    positive = torch.tensor([[name in law.positive] for name in law.variables])
    zero = torch.where(positive, 0.0, -torch.inf).double()
    floor = outputs.Clamp(zero, torch.full_like(zero, torch.inf))
    start = torch.empty(0)
    if ansatz != "direct" and not window.is_first:
        start = as_table(window.initial(at_time(surveys.grid(window.dim), 0)))

    maps: list[Part] = [outputs.Cubic(0.15)]
    if directions:
        parts = torch.tensor([[name == part for part in law.velocity] for name in law.variables])
        to_velocity = parts * (window.spread @ parts.double()).mean() / window.spread[:, None]
        maps.append(outputs.NormalFlows(directions, to_velocity))
    if ansatz == "linear":
        return [*maps, outputs.LinearInTime(start, zero[:, 0] + 1e-3 * (window.spread / 2))]
    if ansatz == "held":
        maps += [outputs.Correction(start, 0.1), floor]
    elif shape["clamp"] and window.scales.bounded and not problem.diffusion:
        maps = [outputs.Clamp(-torch.ones(1, 1), torch.ones(1, 1)), outputs.ToRange()]
    else:
        levels, empty = window.scales.levels, (window.whole.data_states == 0) & positive.T
        maps += [outputs.ToRange(), *([outputs.SurfaceToDepth(levels[0])] if levels else [])]
        has_floor = shape["floor"] and (empty.any() or problem.ground)
        maps.append(floor if has_floor else outputs.Softplus(zero, -1, 0.2))
    maps += [outputs.StillWhereDry(4e-3)] if problem.ground else []

    formulas = [text for text, _ in marks["interfaces"]]
    jumps = len(marks["fronts"] if window.dim == 1 else formulas)
    fades = ansatz == "fading" and 0 < jumps < 8 and not any(problem.periodic)
    if fades and not (formulas and surveys.misses_a_jump(problem, window.spread, formulas)):
        maps.append(Fading(start, jumps))
    return maps
