"""Formulas as textbooks write them: 0/0 at one state, or with no meaning below zero."""

from dataclasses import replace

import torch
from torch import Tensor

from wepinns.laws.base import Law, State
from wepinns.laws.formula import NUDGE, Typed

_OFF_CENTRE = 0.2679492


def inner_state(states: State) -> tuple[float, ...]:
    """A state among these, or just above them, at which no formula is likely to be singular."""
    low, high = states.amin(0), states.amax(0)
    width = torch.where(high > low, high - low, torch.where(low != 0, low.abs(), 1))
    return tuple((low + _OFF_CENTRE * width).tolist())


def mended(law: Law, states: State) -> Law:
    """A typed law that takes its limit where it is singular. If it has none, the law as it is."""
    if not isinstance(law, Typed):
        return law
    towards, low, high = inner_state(states), states.amin(0), states.amax(0)
    usual = low.new_tensor(towards)
    negated = usual * (1 - 2 * torch.eye(len(usual), dtype=usual.dtype))
    only_positive = (low >= 0) & law.flux(negated).isnan().flatten(1).any(1)
    found = (name for name, only in zip(law.names, only_positive, strict=True) if only)
    law = replace(law, positives=tuple(dict.fromkeys([*law.positives, *found])))

    between = low.lerp(high, torch.linspace(0, 1, 41, dtype=low.dtype)[:, None])
    states = torch.cat([states, between, torch.zeros_like(low).clamp(low, high)[None]])
    singular = states[~_flux_and_slopes(law, states).isfinite().all(1)]
    if not len(singular):
        return law
    near, far = (replace(law, towards=towards, nudge=nudge) for nudge in (NUDGE, 100 * NUDGE))
    limit, check = _flux_and_slopes(near, singular), _flux_and_slopes(far, singular)
    size = check.abs() + _flux_and_slopes(law, usual[None]).abs()
    return near if ((limit - check).abs() <= 0.05 * size).all() else law


def _flux_and_slopes(law: Law, states: State) -> Tensor:
    parts = [law.flux(states), *(law.jacobian(states, axis) for axis in range(law.dim))]
    return torch.cat([part.flatten(1) for part in parts], 1)
