"""Gauss-Newton in the space of residuals, with momentum.

This is SPRING, of Goldshlager, Abrahamsen and Lin (2024), with the damping of reweighted least
squares. Every cell is an equation of its own, so a weak wave counts as much as a shock.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.networks.tape import Tape
from wepinns.settings import Fraction, Positive

MAX_EQUATIONS = 10_000
_TYPICAL = 0.4
"""Residuals below this share of the mean one count by their squares."""
_BROKEN = 0.1
"""An inequality becomes an equation once it is broken by this share of the mean residual."""


@dataclass
class Equations:
    """The first `balances` rows of `values` should be zero, and the rest not positive."""

    values: Float[Tensor, "k cells"]
    weights: Float[Tensor, "k cells"]
    balances: int
    knee: Float[Tensor, " cells"] | None
    """Larger values count by their size and not their square. None for squares throughout."""
    parity: Int[Tensor, " cells"]
    is_reading: Bool[Tensor, " cells"] | None = None

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The cells of all, side by side."""

        def field(name: str) -> Any:
            values = [getattr(part, name) for part in parts]
            return torch.cat(values, -1) if isinstance(values[0], Tensor) else values[0]

        return cls(**{name: field(name) for name in vars(parts[0])})

    def with_readings(self, misfits: Tensor, weight: float, noise: Tensor) -> "Equations":
        """Each misfit is one more cell, with one equation."""
        rows = (0, 0, 0, len(self.values) - 1)
        readings = Equations(
            values=pad(misfits[None], rows),
            weights=pad(torch.full_like(misfits[None], weight), rows),
            balances=self.balances,
            knee=noise,
            parity=torch.zeros_like(misfits).long(),
            is_reading=torch.ones_like(misfits).bool(),
        )
        return Equations.joined([replace(self, is_reading=self.parity < 0), readings])


def limit_equations(equations: Equations) -> None:
    if (count := equations.values[: equations.balances].numel()) > MAX_EQUATIONS:
        raise InputError(
            f"a step of optimizer=gauss_newton would solve {count:,} equations, past the limit "
            f"of {MAX_EQUATIONS:,}; use fewer volumes or cells, or optimizer=soap"
        )


class GaussNewton(torch.optim.Optimizer):
    """d ← μd + Jᵀ(JJᵀ + Λ)⁻¹(r − μJd), and the weights move by −lr·d, with |d| at most `trust`.

    Λ is `damping` times each residual's own size over its weight, so that the steps lower the L1
    norm of r. It takes no gradient, so call `solve` in place of `step`.
    """

    def __init__(
        self,
        params: Iterable[Tensor],
        lr: float,
        momentum: Fraction = 0.8,
        damping: Positive = 1.0,
        trust: Positive = 1.0,
    ) -> None:
        defaults = {"lr": lr, "momentum": momentum, "damping": damping, "trust": trust}
        super().__init__(params, defaults)

    @torch.no_grad()
    def solve(
        self, equations: Equations, tape: Tape, mean_over_ranks: Callable[[Tensor], Tensor]
    ) -> None:
        (group,) = self.param_groups
        values, balances = equations.values.detach(), equations.balances
        cells = slice(None) if equations.is_reading is None else ~equations.is_reading
        typical = values[:balances, cells].abs().mean()
        wanted = values > _BROKEN * typical
        wanted[:balances] = True
        wanted &= equations.weights > 0
        size = _TYPICAL * typical + 1e-12
        if equations.knee is not None:
            size = torch.hypot(values, size + equations.knee)
        give = group["damping"] * size / equations.weights

        state, sizes = self.state[group["params"][0]], [part.numel() for part in group["params"]]
        direction = group["momentum"] * state.get("direction", values.new_zeros(sum(sizes)).float())
        if wanted.any():
            pull = torch.where(wanted, values / give, 0)
            jacobian = tape.jacobian(equations.values, equations.parity, wanted, pull)
            left = values[wanted].float() - jacobian @ direction
            direction += _least_change(jacobian, left, give[wanted].float())
        state["direction"] = direction = mean_over_ranks(direction)

        move = direction * (group["lr"] * (group["trust"] / direction.norm()).clamp(max=1))
        for weights, part in zip(group["params"], move.split(sizes), strict=True):
            weights -= part.view_as(weights)


def _least_change(jacobian: Tensor, residuals: Tensor, give: Tensor) -> Tensor:
    """Jᵀ(JJᵀ + Λ)⁻¹r, or nothing if rounding has spoiled that matrix."""
    rows = len(jacobian)
    gram = jacobian.new_zeros(rows, rows)
    for low, high in pairwise(rows * part // 4 for part in range(5)):  # The lower half will do.
        gram[low:high, :high] = jacobian[low:high] @ jacobian[:high].T
    gram.diagonal().mul_(1 + 1e-5).add_(give)
    factor, failed = torch.linalg.cholesky_ex(gram)
    half = torch.linalg.solve_triangular(factor, residuals[:, None], upper=False)
    change = torch.linalg.solve_triangular(factor.T, half, upper=True)[:, 0] @ jacobian
    return torch.where((failed == 0) & change.isfinite().all(), change, 0)
