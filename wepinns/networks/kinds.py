"""The names under which a checkpoint holds the parts of a network."""

from collections.abc import Mapping
from typing import Any

from wepinns.errors import InputError
from wepinns.networks import outputs
from wepinns.networks.features.advected import Advected
from wepinns.networks.features.bands import Band
from wepinns.networks.features.coordinates import Coefficients, Coordinates, Parameters
from wepinns.networks.features.fronts import Fans, Steps
from wepinns.networks.features.interfaces import Interfaces
from wepinns.networks.features.landmarks import Landmarks, WallDistance
from wepinns.networks.features.radial_basis import RadialBasis
from wepinns.networks.part import Part, Record
from wepinns.networks.sizes import FittedSizes, FixedSizes
from wepinns.networks.traced import Traced

_KINDS: dict[str, type[Part]] = {
    "fixed_sizes": FixedSizes,
    "fitted_sizes": FittedSizes,
    "advected": Advected,
    "band": Band,
    "coefficients": Coefficients,
    "coordinates": Coordinates,
    "fans": Fans,
    "interfaces": Interfaces,
    "landmarks": Landmarks,
    "parameters": Parameters,
    "radial_basis": RadialBasis,
    "steps": Steps,
    "wall_distance": WallDistance,
    "clamp": outputs.Clamp,
    "correction": outputs.Correction,
    "cubic": outputs.Cubic,
    "linear_in_time": outputs.LinearInTime,
    "normal_flows": outputs.NormalFlows,
    "softplus": outputs.Softplus,
    "still_where_dry": outputs.StillWhereDry,
    "surface_to_depth": outputs.SurfaceToDepth,
    "to_range": outputs.ToRange,
    "traced": Traced,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def recorded(part: Part) -> Record:
    return {"kind": _NAMES[type(part)], **part.numbers()}


def restored(record: Mapping[str, Any]) -> Part:
    numbers = dict(record)
    if (kind := numbers.pop("kind")) not in _KINDS:
        raise InputError(f"this run has a part {kind!r} that this release lacks; upgrade wepinns")
    return _KINDS[kind](**numbers)
