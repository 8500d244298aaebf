"""A scalar law whose flux the user types."""

from dataclasses import dataclass
from functools import cached_property

import torch

from wepinns.errors import InputError
from wepinns.formulas import Formula
from wepinns.laws.base import Flux, State
from wepinns.laws.scalar import ScalarLaw


@dataclass(frozen=True)
class FormulaLaw(ScalarLaw):
    """u_t + ∇·f(u) = 0, with one formula in `u` for every direction, or one for each."""

    formula: str | tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self._fluxes) not in (1, self.dim):
            raise InputError(f"flux needs one formula, or one for each of {self.dim} direction(s)")

    @cached_property
    def _fluxes(self) -> list[Formula]:
        texts = self.formula if isinstance(self.formula, tuple) else [self.formula]
        return [Formula(text, ["u"]) for text in texts]

    def flux(self, state: State) -> Flux:
        columns = torch.stack([flux({"u": state}) for flux in self._fluxes], -1)
        return columns.expand(*state.shape, self.dim)
