"""Why a run that was to train by another optimiser takes SOAP."""

from contextlib import suppress

import torch
from omegaconf import DictConfig

from wepinns.errors import InputError
from wepinns.launch.resolvers import as_record
from wepinns.models.wepinn import WEPINN
from wepinns.networks.architecture import Architecture
from wepinns.targets import build, import_target, is_a
from wepinns.training.strategy import AUTO, NEWTON
from wepinns.volumes.boxes import Volumes
from wepinns.volumes.triangles import Fitting
from wepinns.windows.window import Window

_USUAL_INPUTS = 30
_MOST = {"equations": 5_000, "weights": 12_000, "remembered weights": 5_000}
"""Past any of these, a Gauss-Newton step would take seconds."""


def why_soap(config: DictConfig, whole: Window, wanted: str, memory: float) -> str | None:
    """The reason, if there is one, against the optimiser that the strategy has `wanted`."""
    if wanted != NEWTON:
        return None
    if not has_residuals(config):
        return "its model has a loss or a step of its own, which a wepinns.Term would not need"
    weights = "remembered weights" if memory else "weights"
    for what, count in (
        ("equations", _equations(config, whole)),
        (weights, _weights(config, whole)),
    ):
        if count > _MOST[what]:
            return f"it has about {count:,} {what.split()[-1]}, past the limit of {_MOST[what]:,}"
    return None


def _equations(config: DictConfig, whole: Window) -> int:
    """Sizes that are left `auto` stay far below the limit, and count as the strategy's least."""
    least = {"space": config.strategy.cells, "time": config.strategy.slabs}
    least["triangles"] = config.strategy.triangles
    with suppress(ValueError, TypeError, AttributeError, KeyError):  # Building the run says why.
        given = {
            k: least.get(k, 1.0) if v == AUTO else v
            for k, v in as_record(config.data.sampler).items()
        }
        drawn = build(given, "sampler")(whole.problem.periodic, torch.Generator())
        if isinstance(drawn, Fitting):
            drawn = drawn(whole.problem, lambda z: z[..., :1], 1.0)
        elif not isinstance(drawn, Volumes):
            drawn = drawn(lambda z: z[..., :1], [1.0] * (whole.dim + 1), 1.0)
        members = config.model.members if whole.problem.ranges else 1
        return len(drawn.cells) * len(whole.law.variables) * int(members)
    return 0


def _weights(config: DictConfig, whole: Window) -> int:
    with suppress(InputError, AttributeError):
        given = {key: value for key, value in as_record(config.network).items() if value != AUTO}
        shape = build(given, "network", Architecture)
        body = shape.new_body(_USUAL_INPUTS, len(whole.law.variables), torch.Generator())
        return sum(part.numel() for part in body.parameters() if part.requires_grad)
    return 0


def has_residuals(config: DictConfig) -> bool:
    return is_a(config.model, WEPINN) and import_target(config.model._target_).trains_on_residuals()
