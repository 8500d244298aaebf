"""The chain of output maps that suits a window."""

from typing import Literal

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from wepinns.grids import as_table
from wepinns.laws.base import limits, positive_mask
from wepinns.networks import outputs
from wepinns.networks.part import Part
from wepinns.networks.traced import Traced
from wepinns.windows.grids import fine_grid
from wepinns.windows.window import FAINT, Window, at_time

Ansatz = Literal["direct", "linear", "held", "traced"]
_Limits = Float[Tensor, "2 m 1"]
"""The least and the greatest value of each variable."""


def output_maps(
    window: Window,
    ansatz: Ansatz,
    clamp: bool,
    floor: bool,
    directions: list[list[int]],
) -> list[Part]:
    """`directions` are the rows of each band's among the inputs."""
    # Diffusion would see a plateau where the output goes on.
    if (
        clamp
        and ansatz == "direct"
        and window.scales.bounded
        and not window.problem.terms.diffusion
    ):
        return [outputs.Clamp(-torch.ones(1, 1), torch.ones(1, 1)), outputs.ToRange()]

    limit, levels = torch.stack(limits(window.law, window.low))[..., None], window.scales.levels
    maps: list[Part] = [outputs.Cubic()]
    maps += [outputs.NormalFlows(directions, _to_velocity(window))] if directions else []
    if ansatz == "linear":
        least = limit[0, :, 0] + FAINT * window.spread / 2
        return [*maps, outputs.LinearInTime(_start(window), least)]
    if ansatz in ("held", "traced"):
        start = _start(window)
        maps += [outputs.Correction(start) if ansatz == "held" else Traced.of(window, start)]
        maps += _within(limit, limit.isfinite())
    else:
        maps += [outputs.ToRange(), *([outputs.SurfaceToDepth(levels[0])] if levels else [])]
        maps += _within(limit, _touched(window, limit) & floor)
    return maps + ([outputs.StillWhereDry()] if _may_be_dry(window) else [])


def _may_be_dry(window: Window) -> bool:
    """Whether the variables are a depth and its velocity, and that depth can vanish."""
    law = window.law
    has_depth = bool(law.velocity) and tuple(law.variables[1:]) == tuple(law.velocity)
    return bool(window.problem.terms.ground) or (has_depth and window.has_vacuum)


def _within(limit: _Limits, reachable: Bool[Tensor, "2 m 1"]) -> list[Part]:
    """A variable may take a `reachable` limit exactly, and only approaches any other."""
    none = limit.new_tensor([-torch.inf, torch.inf])[:, None, None]
    soft = zip(limit.where(~reachable, none), (-1, 1), strict=True)
    maps: list[Part] = [outputs.Softplus(*end) for end in soft if end[0].isfinite().any()]
    return maps + ([outputs.Clamp(*limit.where(reachable, none))] if reachable.any() else [])


def _touched(window: Window, limit: _Limits) -> Bool[Tensor, "2 m 1"]:
    """The limits that the data take. Where one amount runs out, or may, so do the others."""
    touched = (limit == window.whole.data_states.T).any(-1, keepdim=True)
    positive = positive_mask(window.law, window.low)[:, None]
    touched[0] |= positive & bool((touched[0] & positive).any() or window.problem.terms.ground)
    return touched


def _start(window: Window) -> Tensor:
    if window.is_first:
        return torch.empty(0)
    return as_table(window.initial(at_time(fine_grid(window.dim), 0)))


def _to_velocity(window: Window) -> Tensor:
    """From a vector to the outputs for the velocity, whose components have ranges of their own."""
    law = window.law
    parts = torch.tensor([[name == part for part in law.velocity] for name in law.variables])
    return parts * (window.spread @ parts.double()).mean() / window.spread[:, None]
