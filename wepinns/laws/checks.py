"""Checks that a law is what it claims to be, on the states that a problem takes."""

import torch
from torch import Tensor

from wepinns.errors import InputError
from wepinns.laws.base import Law, State, limits, pointwise_jacobian
from wepinns.laws.formula import System, Typed
from wepinns.laws.limits import inner_state, spanning
from wepinns.laws.primitive import Primitive
from wepinns.laws.scalar import ScalarLaw

_TOLERANCE = 1e-5


def check_law(law: Law, states: State) -> None:
    """Refuse a flux of the wrong shape or not finite, and an entropy pair that does not fit it."""
    flux = law.flux(states)
    if flux.shape != (*states.shape, law.dim):
        raise InputError(
            f"flux must add an axis of directions: for states of shape {tuple(states.shape)} it "
            f"must have shape {(*states.shape, law.dim)}, not {tuple(flux.shape)}"
        )
    _require(law, states, flux.isfinite().flatten(1).all(1), "the flux is not finite")
    if isinstance(law, ScalarLaw):
        speeds = torch.stack([law.wave_speeds(states, axis)[0] for axis in range(law.dim)])
        _require(law, states, speeds.isfinite().all(0), "the wave speed f'(u) is not finite")
        return  # Kružkov's entropies fit every flux.

    if isinstance(law, Typed):
        _check_hyperbolic(law, states)
    if isinstance(law, System) and law.entropy is None:
        return
    if isinstance(law, System):  # Data are often one state, at which a wrong pair may fit.
        shares = torch.rand(64, states.shape[1], generator=torch.Generator().manual_seed(0))
        usual, low = states.new_tensor(inner_state(states, law)), states.amin(0)
        states = torch.cat([states, low.lerp(usual, 0.1 + shares.to(low))])
        states = states[law.entropy_pair(states)[0].isfinite()]
    eta, q = law.entropy_pair(states)
    if eta.shape != states.shape[:-1] or q.shape != (*eta.shape, law.dim):
        raise InputError(
            f"entropy_pair must return shapes {tuple(states.shape[:-1])} and "
            f"{(*states.shape[:-1], law.dim)}, not {tuple(eta.shape)} and {tuple(q.shape)}"
        )
    positive = [law.variables.index(name) for name in law.positive]
    states = states[(states[:, positive] > 0).all(1)]
    if not len(states):  # All is dry, or a vacuum, until a source fills it.
        return
    restored = law.primitive(law.conserved(states))
    inverts = (restored - states).abs() <= _TOLERANCE * states.abs().amax(0)
    _require(law, states, inverts.all(1), "primitive does not invert conserved")
    compatible = entropy_defect(law, states) < _TOLERANCE
    _require(law, states, compatible, "the entropy pair does not satisfy ∇q = ∇η·∇F")
    _require(law, states, _convex(law, states), "the entropy is not convex")


def check_conserved(law: Law, states: State) -> None:
    """Refuse conserved quantities from which these states, or those between, cannot be had back."""
    if not isinstance(law, Primitive):
        return
    states = spanning(law, states)
    usual, (least, most) = states[0], limits(law, states)
    states = torch.cat([usual[None], states.lerp(usual, 1e-3)]).clamp(least, most)
    _require(law, states, law.conserved(states).isfinite().all(1), "conserved: one is not finite")
    slopes = law.conserved_slopes(states) * states.abs().amax(0)
    volume = torch.linalg.det(slopes / slopes.abs().amax(-1, keepdim=True)).nan_to_num(0)
    if len(law.variables) == 1:
        complaint = f"must increase with {law.variables[0]} in order to fix it, but does not"
        _require(law, states, volume > 0, f"conserved: {law.conserved_names[0]} {complaint}")
    fixes = (volume * volume[0].sign() > 0) & (volume[0].abs() > 1e-13)
    listed = f"{', '.join(law.conserved_names)} do not fix {', '.join(law.variables)}"
    _require(law, states, fixes, f"conserved: {listed}, since their Jacobian is singular or folds")


def _check_hyperbolic(law: Law, states: State) -> None:
    for axis in range(law.dim):
        matrix = law.jacobian(states, axis)
        _require(law, states, matrix.isfinite().flatten(1).all(1), "a wave speed is not finite")
        speeds = torch.linalg.eigvals(matrix)
        real = speeds.imag.abs().amax(1) <= 1e-2 * speeds.abs().max()
        _require(law, states, real, "the system is not hyperbolic: its wave speeds are complex")


def entropy_defect(law: Law, states: State) -> Tensor:
    """|∇q − ∇η·∇F| at each state, relative to the size of its terms."""
    conserved = law.conserved(states)
    entropy_flux = pointwise_jacobian(lambda u: law.entropy_pair(law.primitive(u))[1], conserved)
    jacobians = torch.stack([law.jacobian(states, axis) for axis in range(law.dim)], -3)
    terms = law.entropy_variables(states)[..., None, :, None] * jacobians
    size = terms.abs().sum(-2).amax(0) + entropy_flux.abs().amax(0)
    return ((entropy_flux - terms.sum(-2)).abs() / (size + 1e-300)).amax((-1, -2))


def _convex(law: Law, states: State) -> Tensor:
    """The gradient of a convex function is monotone between any two states."""
    conserved, gradient = law.conserved(states), law.entropy_variables(states)
    products = (conserved - conserved.flip(0)) * (gradient - gradient.flip(0))
    return products.sum(-1) >= -_TOLERANCE * (conserved * gradient).abs().sum(-1)


def _require(law: Law, states: State, holds: Tensor, complaint: str) -> None:
    if not holds.all():
        values = zip(law.variables, states[~holds][0].tolist(), strict=True)
        raise InputError(f"{complaint} at {', '.join(f'{k} = {v:.6g}' for k, v in values)}")
