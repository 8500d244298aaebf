"""Laws whose fluxes the user types."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.laws.base import EntropyPair, Flux, Law, State, components, join
from wepinns.laws.scalar import ScalarLaw

Texts = str | float | Sequence[str | float]
"""One formula for every direction, or one for each."""

NUDGE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Typed(Law):
    """What typed laws share. Their formulas may use the variables, the coordinates and t."""

    names: tuple[str, ...] = ("u",)
    positives: tuple[str, ...] = ()
    parameters: Parameters = field(default_factory=dict, repr=False, hash=False)
    towards: tuple[float, ...] | None = field(default=None, repr=False)
    """For formulas that are 0/0 at some state: they are read a `nudge` of the way to this one."""
    nudge: float = field(default=NUDGE, repr=False)
    place: Mapping[str, float | Tensor] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        assert self._fluxes  # A bad formula is refused at once.

    @property
    def texts(self) -> Sequence[Texts]:
        """The flux of each variable."""
        raise NotImplementedError

    @property
    def variables(self) -> tuple[str, ...]:
        return self.names

    @property
    def positive(self) -> tuple[str, ...]:
        return self.positives

    @cached_property
    def depends_on(self) -> frozenset[str]:
        used = (name for row in self._fluxes for formula in row for name in formula.uses)
        return frozenset(used) - set(self.names)

    @property
    def has_entropy(self) -> bool:
        """Where the flux varies in space or time, a smooth solution makes entropy too."""
        return not self.depends_on

    def at(self, coordinates: Mapping[str, Tensor]) -> Self:
        placed = copy(self)
        vars(placed)["place"] = coordinates
        return placed

    def flux(self, state: State) -> Flux:
        values = self._values(state)
        return torch.stack([self._each_way(row, values) for row in self._fluxes]).movedim(0, -2)

    @cached_property
    def _fluxes(self) -> list[list[Formula]]:
        return [self._formulas(texts) for texts in self.texts]

    def _formulas(self, given: Texts) -> list[Formula]:
        texts = [given] if isinstance(given, str | float | int) else given
        if len(texts) not in (1, self.dim):
            raise InputError(f"needs one formula, or one for each of {self.dim} direction(s)")
        arguments = [*self.names, *"xyz"[: self.dim], "t"]
        return [Formula(text, arguments, self.parameters) for text in texts]

    def _each_way(self, formulas: list[Formula], values: Mapping[str, Tensor]) -> Tensor:
        columns = join([formula(values) for formula in formulas])
        return columns.expand(*columns.shape[:-1], self.dim)

    def _values(self, state: State) -> dict[str, Tensor]:
        if self.towards:
            state = state.lerp(state.new_tensor(self.towards), self.nudge)
        values = dict(zip(self.names, components(state), strict=True))
        for name, place in self.place.items():
            place = torch.as_tensor(place, dtype=state.dtype, device=state.device)
            values[name] = place.view(*place.shape, *[1] * (state.dim() - 1 - place.dim()))
        return values


@dataclass(frozen=True)
class FormulaLaw(Typed, ScalarLaw):
    """u_t + ∇·f(u, x, t) = 0."""

    formula: Texts

    @property
    def texts(self) -> Sequence[Texts]:
        return [self.formula]


@dataclass(frozen=True)
class System(Typed):
    """∂ₜU + ∇·F(U, x, t) = 0 for several conserved variables, with or without an entropy pair."""

    formulas: tuple[Texts, ...]
    velocities: tuple[str, ...] = ()
    entropy: str | float | None = None
    entropy_flux: Texts | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.entropy is None) != (self.entropy_flux is None):
            raise InputError("entropy and entropy_flux go together; give both, or neither")
        assert self._pair is not None

    @property
    def texts(self) -> Sequence[Texts]:
        return self.formulas

    @property
    def velocity(self) -> tuple[str, ...]:
        return self.velocities

    @property
    def has_entropy(self) -> bool:
        return self.entropy is not None and super().has_entropy

    def entropy_pair(self, state: State) -> EntropyPair:
        ((entropy,), fluxes), values = self._pair, self._values(state)
        return entropy(values), self._each_way(fluxes, values)

    @cached_property
    def _pair(self) -> list[list[Formula]]:
        return [self._formulas(texts or 0) for texts in (self.entropy, self.entropy_flux)]
