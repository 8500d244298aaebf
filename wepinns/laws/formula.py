"""Laws whose fluxes the user types."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Formulas, Parameters
from wepinns.laws.base import EntropyPair, Flux, Law, State, components, dot, join
from wepinns.laws.definitions import aligned
from wepinns.laws.scalar import ScalarLaw

Texts = str | float | Sequence[str | float]
"""One formula for every direction, or one for each."""

NUDGE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Typed(Law):
    """What typed laws share. Their formulas may use the variables, the coordinates and t."""

    names: tuple[str, ...] = ("u",)
    positives: tuple[str, ...] = ()
    intervals: Mapping[str, Sequence[str | float | None]] = field(default_factory=dict, hash=False)
    """The `bounds`, as formulas in the parameters. None is no bound."""
    parameters: Parameters = field(default_factory=dict, repr=False, hash=False)
    towards: tuple[float, ...] | None = field(default=None, repr=False)
    """For formulas that are 0/0 at some state: they are read a `nudge` of the way to this one."""
    nudge: float = field(default=NUDGE, repr=False)
    place: Mapping[str, float | Tensor] = field(default_factory=dict, repr=False, compare=False)
    _flux: Formulas = field(init=False, repr=False, compare=False)
    _space_time: Formulas = field(init=False, repr=False, compare=False)
    _densities: Formulas = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        """A bad formula is refused at once, and no placed copy has to compile one again."""
        rows = [self._each_way(texts) for texts in self.texts]
        densities = self._density_formulas()
        both = [f for row, u in zip(rows, densities, strict=True) for f in (*row, u)]
        vars(self).update(
            _flux=Formulas([formula for row in rows for formula in row]),
            _space_time=Formulas(both),
            _densities=Formulas(densities),
        )

    @property
    def texts(self) -> Sequence[Texts]:
        """The flux of each conserved quantity."""
        raise NotImplementedError

    @property
    def variables(self) -> tuple[str, ...]:
        return self.names

    @property
    def positive(self) -> tuple[str, ...]:
        return self.positives

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        def end(text: str | float | None, missing: float) -> float:
            return missing if text is None else float(Formula(text, (), self.parameters)({}))

        return {n: (end(a, -math.inf), end(b, math.inf)) for n, (a, b) in self.intervals.items()}

    @property
    def scope(self) -> Parameters:
        """The names that its formulas may use, beside the variables and the coordinates."""
        return self.parameters

    @cached_property
    def depends_on(self) -> frozenset[str]:
        return frozenset(self._flux.uses & {*"xyzt"})

    @property
    def has_entropy(self) -> bool:
        """Where the flux varies in space or time, a smooth solution makes entropy too."""
        return not self.depends_on

    def at(self, coordinates: Mapping[str, Tensor]) -> Self:
        placed = copy(super().at(coordinates))
        vars(placed)["place"] = {**self.place, **coordinates}
        return placed

    def flux(self, state: State) -> Flux:
        columns = torch.stack(self._flux(self._values(state)))
        return columns.unflatten(0, (-1, self.dim)).movedim((0, 1), (-2, -1))

    def space_time_flux(self, state: State) -> Tensor:
        if self.is_in_conserved_variables:
            return super().space_time_flux(state)
        columns = torch.stack(self._space_time(self._values(state)))
        return columns.unflatten(0, (-1, self.dim + 1)).movedim((0, 1), (-2, -1))

    def normal_flux(self, state: State, normal: Tensor) -> State:
        parts, n = self._space_time(self._values(state)), components(normal)
        if self.is_in_conserved_variables:  # They are not nudged.
            parts[self.dim :: len(n)] = components(state)
        return join([dot(parts[k : k + len(n)], n) for k in range(0, len(parts), len(n))])

    def _density_formulas(self) -> list[Formula]:
        return [self._formula(name) for name in self.names]

    def _formula(self, text: str | float) -> Formula:
        return Formula(text, [*self.names, *"xyz"[: self.dim], "t", *self.place], self.scope)

    def _each_way(self, given: Texts) -> list[Formula]:
        texts = [given] if isinstance(given, str | float | int) else given
        if len(texts) not in (1, self.dim):
            raise InputError(f"needs one formula, or one for each of {self.dim} direction(s)")
        return [self._formula(text) for text in texts] * (self.dim // len(texts))

    def _values(self, state: State) -> dict[str, Tensor]:
        if self.towards:
            state = state.lerp(state.new_tensor(self.towards), self.nudge)
        values = dict(zip(self.names, components(state), strict=True))
        for name, place in self.place.items():
            place = torch.as_tensor(place, dtype=state.dtype, device=state.device)
            values[name] = aligned(place, values[self.names[0]])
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
    """∂ₜU + ∇·F(U, x, t) = 0 for several variables, with or without an entropy pair."""

    formulas: tuple[Texts, ...]
    velocities: tuple[str, ...] = ()
    entropy: str | float | None = None
    entropy_flux: Texts | None = None
    _pair: Formulas = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.entropy is None) != (self.entropy_flux is None):
            raise InputError("entropy and entropy_flux go together; give both, or neither")
        pair = [self._formula(self.entropy or 0), *self._each_way(self.entropy_flux or 0)]
        vars(self)["_pair"] = Formulas(pair)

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
        entropy, *fluxes = self._pair(self._values(state))
        return entropy, join(fluxes)
