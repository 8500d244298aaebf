"""Formulas as textbooks write them: 0/0 at one state, or with no meaning below zero."""

from dataclasses import replace

import torch
from torch import Tensor

from wepinns.laws.base import Law, State, limits
from wepinns.laws.formula import NUDGE, Typed
from wepinns.laws.primitive import Primitive

_OFF_CENTRE = 0.2679492


def inner_state(states: State, law: Law | None = None) -> tuple[float, ...]:
    """A state among these, or just above them, at which no formula is likely to be singular."""
    low, high = states.amin(0), states.amax(0)
    width = torch.where(high > low, high - low, torch.where(low != 0, low.abs(), 1))
    if law and law.bounds:
        least, most = limits(law, states)
        width = width.minimum(most - low).where(low < most, -width.minimum(most - least))
    return tuple((low + _OFF_CENTRE * width).tolist())


def spanning(law: Law, states: State) -> State:
    """A usual state, the extreme ones of these, and some between, closest together at the ends."""
    low, high = states.amin(0), states.amax(0)
    near = 2 ** -torch.arange(2.0, 20.0, 2.0, dtype=low.dtype)
    shares = torch.cat([near, 1 - near, torch.linspace(0, 1, 7, dtype=low.dtype)])
    extremes = states[torch.cat([states.argmin(0), states.argmax(0)])]
    others = torch.cat([extremes, low.lerp(high, shares[:, None])]).unique(dim=0)
    return torch.cat([low.new_tensor([inner_state(states, law)]), others])


def seeded(law: Law, states: State) -> Law:
    """A law that must be inverted, with states like these to start from."""
    if not isinstance(law, Primitive):
        return law
    seeds = spanning(law, states)
    seeds = seeds[law.conserved(seeds).isfinite().all(1)]
    return replace(law, seeds=tuple(map(tuple, seeds.tolist())))


def mended(law: Law, states: State) -> Law:
    """A typed law that takes its limit where it is singular. If it has none, the law as it is."""
    if not isinstance(law, Typed):
        return law
    towards, low, high = inner_state(states, law), states.amin(0), states.amax(0)
    usual = low.new_tensor(towards)
    negated = usual * (1 - 2 * torch.eye(len(usual), dtype=usual.dtype))
    only_positive = (low >= 0) & law.space_time_flux(negated).isnan().flatten(1).any(1)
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
    parts = [law.space_time_flux(states), *(law.jacobian(states, axis) for axis in range(law.dim))]
    return torch.cat([part.flatten(1) for part in parts], 1)
