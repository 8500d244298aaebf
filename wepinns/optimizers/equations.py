"""A step's residuals as the equations that Gauss-Newton solves, and how far each may give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import pad

from wepinns.errors import InputError
from wepinns.networks.tape import Tape

MAX_EQUATIONS = 10_000
_TYPICAL = 0.4
"""Residuals below this share of the mean one count by their squares."""
_BROKEN = 0.1
"""An inequality becomes an equation once it is broken by this share of the mean residual."""


class Rows(NamedTuple):
    jacobian: Float[Tensor, "rows weights"]
    residuals: Float[Tensor, " rows"]
    give: Float[Tensor, " rows"]
    """Each residual's own size over its weight, so that least squares lowers the L1 norm."""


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
    lattice: int = 1
    whole_knee: float = 0.0
    """If not 0, each `lattice` of so many cells must also balance as one volume, with this share
    of their knee."""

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

    def linearised(self, tape: Tape) -> Rows | None:
        """The balances, and the inequalities that are broken, if there are any."""
        values, balances = self.values.detach(), self.balances
        cells = slice(None) if self.is_reading is None else ~self.is_reading
        typical = values[:balances, cells].abs().mean()
        wanted = values > _BROKEN * typical
        wanted[:balances] = True
        wanted &= self.weights > 0
        if not wanted.any():
            return None
        knee = _TYPICAL * typical + 1e-12 + (0 * values if self.knee is None else self.knee)
        give = (knee if self.knee is None else torch.hypot(values, knee)) / self.weights
        pull = torch.where(wanted, values / give, 0)
        jacobian = tape.jacobian(self.values, self.parity, wanted, pull)
        rows = Rows(jacobian, values[wanted].float(), give[wanted].float())
        if not (self.whole_knee and wanted[:balances, cells].all()):
            return rows

        def by_lattice(part: Tensor) -> Float[Tensor, "wholes cells"]:
            return part.expand_as(values)[:balances, cells].reshape(-1, self.lattice)

        numbers = by_lattice((wanted.flatten().cumsum(0) - 1).view_as(wanted))
        residuals = by_lattice(values).mean(1)
        give = torch.hypot(residuals, self.whole_knee * by_lattice(knee).mean(1))
        give = give / by_lattice(self.weights).sum(1)
        wholes = Rows(jacobian[numbers].mean(1), residuals.float(), give.float())
        return Rows(*map(torch.cat, zip(rows, wholes, strict=True)))


def limit_equations(equations: Equations) -> None:
    if (count := equations.values[: equations.balances].numel()) > MAX_EQUATIONS:
        raise InputError(
            f"a step of optimizer=gauss_newton would solve {count:,} equations, past the limit "
            f"of {MAX_EQUATIONS:,}; use fewer volumes or cells, or optimizer=soap"
        )
