"""What can be measured without a reference, on a partition that training never saw."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import torch
from jaxtyping import Float
from torch import Generator, Tensor

from wepinns.laws.scalar import ScalarLaw
from wepinns.losses.balance import Balance, Balances
from wepinns.losses.entropy import evenly_spread
from wepinns.losses.variation import total_variation
from wepinns.results.drift import Drift
from wepinns.results.scoring import QUICK_POINTS
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Lattice
from wepinns.volumes.triangles import covering
from wepinns.windows.window import Window

_PARTITIONS = {1: Lattice(48, 16, 0), 2: Lattice(16, 8, 0), 3: Lattice(7, 4, 0)}
_QUADRATURES = {
    1: Quadrature(gauss(4), rounds=6, share=0.2),
    2: Quadrature(gauss(5), rounds=4, share=0.15),
    3: Quadrature(gauss(3), rounds=2, share=0.2),
}
_INSIDE = {1: _QUADRATURES[1], 2: Quadrature(gauss(3), rounds=2), 3: Quadrature(gauss(2), rounds=2)}
_TIMES = 21


@torch.no_grad()
def diagnose(
    window: Window, field: Field, generator: Generator, ends: Sequence[float] = ()
) -> dict[str, Any]:
    """The `diagnostics` entry of metrics.json. docs/reference/run-folder.md defines each key.

    The time up to each of the `ends` gets a partition of its own, so a long run has no tall cells.
    """
    law, count = window.law, len(window.law.variables)
    entropies = evenly_spread(window)
    balance, drift = Balance(window, _QUADRATURES[window.dim]), Drift(window)
    cuts = [(t - window.problem.start) / window.duration for t in ends[:-1]]
    parts, in_theorem = [], window.problem.is_cuboid
    for low, high in itertools.pairwise([0.0, *cuts, 1.0]):
        *space, time = _PARTITIONS[window.dim].cuts(window.problem.periodic, generator)
        volumes = covering(window.problem, [*space, low + (high - low) * time], generator)
        residuals = balance(balance.stencil(volumes, field, generator), field, entropies)
        broken = torch.cat([residuals.conservation, residuals.entropy.relu()])
        conservation, entropy = residuals.per_unit_volume(window)
        sizes = torch.cat([conservation.abs(), entropy.relu()]).mean(1) * (high - low)
        gaps = sizes.new_zeros(len(sizes), 1)
        if in_theorem:
            drift.add(residuals, field)
            gaps = _sampling_residuals(window, residuals, field, generator)
        parts.append(torch.stack([(broken.square() / residuals.size).sum(1), sizes, *gaps.T]))

    total = torch.stack(parts).sum(0)
    squares, sizes, sampling = total[0], total[1], total[2:].abs().amax(0)
    diagnostics: dict[str, Any] = {
        "conservation_loss": float(squares[:count].sum()),
        "entropy_loss": float(squares[count:].max()),
        "imbalance": float(sizes[:count].max()),
        "entropy_excess": float(sizes[count:].max()),
    }
    if not in_theorem:
        return diagnostics
    diagnostics |= {
        "drift": drift.shares(),
        "sampling_residual_estimates": {
            "conservation": float(sampling[:count].max()),
            "entropy": float(sampling[count:].max()),
        },
        **over_time(window, field),
    }
    if isinstance(law, ScalarLaw) and not (window.problem.terms.diffusion or law.depends_on):
        diagnostics["bound_estimates"] = _bound_terms(window.volume, law.variables[0], diagnostics)
    return diagnostics


def over_time(window: Window, field: Field) -> dict[str, Any]:
    """The theorem's hypotheses: the total variation and the largest size, of each variable."""
    problem, count = window.problem, QUICK_POINTS[window.dim]
    x, width = problem.grid(count), (problem.upper - problem.lower) / count
    times = torch.linspace(problem.start, problem.end, _TIMES, dtype=torch.float64).tolist()
    first = field(window.to_unit(x, times[0])) if problem.has_free_start else problem.initial(x)
    later = field(torch.stack([window.to_unit(x, t) for t in times[1:]]))
    states = torch.cat([first[None], later])
    variation = torch.zeros(_TIMES, states.shape[-1], dtype=torch.float64)
    for axis in range(window.dim):
        lines = total_variation(states.movedim(1 + axis, -2)).reshape(_TIMES, -1, states.shape[-1])
        variation += lines.sum(1) * width.prod() / width[axis]
    largest = states.abs().flatten(1, -2).amax(1)
    return {
        "times": times,
        "total_variation": dict(zip(problem.law.variables, variation.T.tolist(), strict=True)),
        "maximum": dict(zip(problem.law.variables, largest.T.tolist(), strict=True)),
    }


def _sampling_residuals(
    window: Window,
    residuals: Balances,
    field: Field,
    generator: Generator,
) -> Float[Tensor, "balances functions"]:
    """How far Σφ(zᵢ)Rᵢ is from the weak residual, for each of a few test functions φ.

    The theorem takes the supremum over all φ, so these estimates are from below.
    """
    entropies, volumes = residuals.entropies, residuals.stencil.volumes
    nodes = _INSIDE[window.dim](volumes.cells, lambda z: field(z) / window.spread, generator)
    z, weights = nodes.points.flatten(0, 1), nodes.weights.flatten() * window.volume
    law, state = window.law_at(z[None]), field(z)[None]
    source = window.source(z, state[0])[None]
    made = torch.cat([source.movedim(-1, 0), entropies.production(state, source)])[:, 0]
    fluxes = []
    for normal in torch.eye(z.shape[1], dtype=z.dtype):
        flux = law.normal_flux(state, normal[None])
        fluxes.append(
            torch.cat([flux.movedim(-1, 0), entropies.normal_flux(law, state, normal[None], flux)])
        )
    centres = (volumes.cells.lower + volumes.cells.upper) / 2
    of_cells = torch.cat([residuals.conservation, residuals.entropy])

    phi, gradient = _bumps(z, window.extent)
    weak = -made @ (phi * weights).T
    for flux, slope in zip(fluxes, gradient, strict=True):
        weak -= flux[:, 0] @ (slope * weights).T
    return weak - of_cells @ _bumps(centres, window.extent)[0].T


def _bumps(
    z: UnitPoints, extent: Tensor
) -> tuple[Float[Tensor, "functions n"], Float[Tensor, "dim+1 functions n"]]:
    """Products of sin², of one or two waves along each axis, and their gradients.

    They are scaled so that |φ| ≤ 1 and ‖∂ₜφ‖ + ‖∇φ‖ ≤ 1.
    """
    axes = torch.arange(z.shape[1])[:, None]
    waves = torch.tensor(list(itertools.product((1, 2), repeat=z.shape[1]))).T
    steepest = math.pi * waves.double() / extent[:, None]
    angle = math.pi * torch.stack([z.T, 2 * z.T], 1)
    phi = angle.sin().square()[axes, waves - 1].prod(0)
    phi = phi / (steepest[-1] + steepest[:-1].norm(dim=0)).clamp(min=1)[:, None]
    return phi, (2 * steepest[..., None] * phi / angle.tan()[axes, waves - 1]).nan_to_num()


def _bound_terms(volume: float, name: str, diagnostics: dict[str, Any]) -> dict[str, float]:
    """The theorem's ‖U − u‖ ≤ C·K·(L^¼ + R^½), without its unknown constant C."""
    variation, sampling = (
        diagnostics["total_variation"][name],
        diagnostics["sampling_residual_estimates"],
    )
    factor = (variation[0] * max(variation)) ** 0.5 * max(1, volume**0.25)
    loss_term, sampling_term = diagnostics["entropy_loss"] ** 0.25, sampling["entropy"] ** 0.5
    return {
        "factor": factor,
        "entropy_loss_term": loss_term,
        "sampling_term": sampling_term,
        "l1_bound_over_unknown_constant": factor * (loss_term + sampling_term),
        "conservation_bound": (volume * diagnostics["conservation_loss"]) ** 0.5
        + sampling["conservation"],
    }
