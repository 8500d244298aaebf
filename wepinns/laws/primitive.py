"""Typed laws whose variables are not the conserved quantities."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.laws.base import State, join, pointwise_jacobian
from wepinns.laws.formula import FormulaLaw, System, Typed
from wepinns.laws.newton import Matrices, Newton, States
from wepinns.laws.slopes import Linearised

_STAGES = (*(2.0**-k for k in range(9, 0, -1)), *(1 - 4.0**-k for k in range(1, 7)), 1.0)
"""Shares of the way from a seed to a far state, closest where either may be near a bound."""


@dataclass(frozen=True, kw_only=True)
class Primitive(Typed):
    """∂ₜU(V) + ∇·F(V) = 0 in the variables V. Only `primitive` has to invert U."""

    densities: Mapping[str, str] = field(hash=False)
    """The formula of each conserved quantity."""
    seeds: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """States from the nearest of which an inversion starts. The first is a usual one."""
    _linearised: dict[int | None, Linearised] = field(init=False, repr=False, compare=False)
    """U, and U with the flux along each axis."""

    def __post_init__(self) -> None:
        super().__post_init__()
        densities, rows = self._density_formulas(), list(map(self._each_way, self.texts))
        every: dict[int | None, list[Formula]] = {None: densities}
        every |= {axis: [*densities, *(row[axis] for row in rows)] for axis in range(self.dim)}
        vars(self)["_linearised"] = {key: Linearised(row, self.names) for key, row in every.items()}

    @property
    def conserved_names(self) -> tuple[str, ...]:
        return tuple(self.densities)

    @property
    def scope(self) -> Parameters:
        return {**self.densities, **self.parameters}

    def conserved(self, state: State) -> State:
        return join(self._densities(self._values(state)))

    def primitive(self, conserved: State) -> State:
        return self.primitive_near(conserved, None)

    def primitive_near(self, conserved: State, near: State | None) -> State:
        """If U belongs to no allowed state, the result is at a bound."""
        newton, wanted = self._newton, conserved.reshape(-1, conserved.shape[-1])
        guess = self._nearest(wanted) if near is None else near.expand_as(conserved)
        state, settled = newton.solve(guess.reshape(wanted.shape), wanted)
        if not settled.all():
            state[~settled] = self._continued(wanted.detach()[~settled])
        return newton.attached(state, wanted).reshape(conserved.shape)

    def jacobian(self, state: State, axis: int) -> Float[Tensor, "... m m"]:
        """∂F/∂V (∂U/∂V)⁻¹. In a vacuum, it is that of a state close by."""
        slopes = self._linearised[axis](self._values(self._off_the_bounds(state)))[1]
        conserved, flux = slopes.chunk(2, -2)
        return _over(flux, conserved)

    def entropy_variables(self, state: State) -> State:
        state = self._off_the_bounds(state)
        entropy = pointwise_jacobian(lambda v: self.entropy_pair(v)[0][..., None], state)
        return _over(entropy, self.conserved_slopes(state)).squeeze(-2)

    def conserved_slopes(self, state: State) -> Float[Tensor, "... m m"]:
        """∂U/∂V."""
        return self._linearised[None](self._values(state))[1]

    def _density_formulas(self) -> list[Formula]:
        formulas = [self._formula(text) for text in self.densities.values()]
        for name, formula in zip(self.densities, formulas, strict=True):
            if used := sorted(formula.uses & {*"xyzt"}):
                raise InputError(
                    f"{name} uses {used[0]}, but a conserved quantity may use only the variables "
                    "and the parameters; make that product itself a variable"
                )
        return formulas

    @cached_property
    def _seeds(self) -> States:
        ones = ((0.5,) * len(self.names),)
        with torch.inference_mode(False):
            return torch.tensor(self.seeds or ones, dtype=torch.float64)

    @property
    def _newton(self) -> Newton:
        def linearised(state: States, wanted: States) -> tuple[States, Matrices]:
            conserved, slopes = self._linearised[None](self._values(state))
            return conserved - wanted, slopes

        return Newton(lambda state, u: self.conserved(state) - u, self, self._seeds[0], linearised)

    def _nearest(self, wanted: States) -> States:
        seeds = self._seeds.to(wanted)
        known = self.conserved(seeds)
        size = known.abs().amax(0).clamp(min=1e-30)
        return seeds[torch.cdist(wanted.detach() / size, known / size, p=1).argmin(1)]

    def _continued(self, wanted: States) -> States:
        """Along a straight line in U from a seed, on which physical states stay physical."""
        state = self._nearest(wanted)
        start = self.conserved(state)
        for share in _STAGES:
            state = self._newton.solve(state, start.lerp(wanted, share))[0]
        return state

    def _off_the_bounds(self, state: State) -> State:
        if not self.positives:
            return state
        is_positive = state.new_tensor([name in self.positives for name in self.names]) > 0
        least = 1e-14 * self._seeds[0].to(state).abs()
        return state.where(~is_positive | (state > 0), least)


@dataclass(frozen=True)
class PrimitiveScalar(Primitive, FormulaLaw):
    """U(u)_t + ∇·f(u, x, t) = 0, where U increases with u."""

    def entropy_variables(self, state: State) -> State:
        return state


@dataclass(frozen=True)
class PrimitiveSystem(Primitive, System):
    """A system in primitive variables."""


def _over(top: Tensor, bottom: Tensor) -> Tensor:
    if bottom.shape[-1] == 1:
        return top / bottom
    return torch.linalg.solve_ex(bottom.mT, top.mT).result.mT
