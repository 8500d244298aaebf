"""Cylindrical and spherical symmetry, in which x is the radius r."""

from collections.abc import Callable, Mapping
from typing import Any

import torch

from wepinns.errors import InputError, unknown
from wepinns.formulas import Parameters, Values
from wepinns.laws.base import Law, State, limits
from wepinns.laws.limits import inner_state
from wepinns.problems.term import Term
from wepinns.reading.schema import by_name, in_field

SYMMETRIES = ("planar", "cylindrical", "spherical")

Pressure = Callable[[Values, State], State]
"""P in ∂ₜ(rᵏU) + ∂ᵣ(rᵏF) = k rᵏ⁻¹P + rᵏS, at some coordinates and states."""

_HOW = "give it, as in {name: spherical, pressure: {momentum: p}}, or as `pressure: 0` for none"


def read_symmetry(given: Any, domain: Mapping[str, list[float]]) -> int:
    """k, the power of the radius in an area."""
    if isinstance(given, Mapping):
        given = by_name(given, ["name", "pressure"]).get("name", "")
    if given is None:
        return 0
    if (name := str(given).strip().lower()) not in SYMMETRIES:
        raise InputError(unknown("symmetry", given, SYMMETRIES))
    if (power := SYMMETRIES.index(name)) and len(domain) > 2:
        raise InputError(f"{name} needs a domain in x and t alone, where x is the radius")
    if power and (least := domain["x"][0]) < 0:
        raise InputError(f"x is the radius, which cannot be negative, but starts at {least:g}")
    return power


def build_pressure(given: Any, law: Law, states: State, scope: Parameters) -> Pressure:
    """The part of the flux that pushes alike in every direction, and so does not spread."""
    stated = by_name(given, ["name", "pressure"]) if isinstance(given, Mapping) else {}
    if (formulas := stated.get("pressure")) is not None:
        with in_field("pressure"):
            return Term(formulas or {}, law, ["x"], scope)
    if len(law.variables) == 1:
        return lambda _, state: torch.zeros_like(state)
    if not law.velocity:
        raise InputError(
            "it needs to know which part of the flux is a pressure. "
            f"Name the law's velocity, or {_HOW}"
        )
    return _inferred(law, _probes(law, states))


def _inferred(law: Law, probes: State) -> Pressure:
    """A momentum's flux is a pressure, and maybe the momentum times the speed of some mass."""
    conserved, flux = law.conserved(probes), law.flux(probes)[..., 0]
    is_momentum = _close(law.conserved(law.mirrored(probes, 0)), -conserved)
    is_kept = probes.new_tensor([name not in law.velocity for name in law.variables])

    def flux_of(at: Values, state: State) -> State:
        return (law.at(at) if law.depends_on else law).flux(state)[..., 0]

    def at_rest(at: Values, state: State) -> State:
        return flux_of(at, state * is_kept.to(state)) * is_momentum.to(state)

    def not_carried(mass: int) -> Pressure:
        def pressure(at: Values, state: State) -> State:
            conserved, flux = law.conserved(state), flux_of(at, state)
            amount = conserved[..., mass, None]
            speed = flux[..., mass, None] / amount.where(amount != 0, torch.inf)
            return (flux - conserved * speed) * is_momentum.to(state)

        return pressure

    resting, masses = at_rest({}, probes), (~is_momentum).nonzero()[:, 0].tolist()
    if is_momentum.any():
        carried = [not_carried(mass)({}, probes) for mass in masses]
        if any(_close(rest, resting).all() for rest in [flux * is_momentum, *carried]):
            return at_rest
        for mass in masses:  # In conserved variables, to stop a gas at a fixed energy heats it.
            if _close(conserved, flux[:, mass, None])[is_momentum].all():
                return not_carried(mass)
    raise InputError(f"it cannot tell which part of the law's flux is a pressure; {_HOW}")


def _probes(law: Law, states: State) -> State:
    """Some states in motion."""
    shares = torch.rand(16, states.shape[1], generator=torch.Generator().manual_seed(0))
    probes = states.new_tensor(inner_state(states, law)) * (0.8 + 0.2 * shares.to(states))
    probes = probes.clamp(*limits(law, states))
    return probes[law.space_time_flux(probes).isfinite().flatten(1).all(1)]


def _close(a: State, b: State) -> torch.Tensor:
    """For each component."""
    return ((a - b).abs() <= 1e-12 * (a.abs() + b.abs()).sum(0)).all(0)
