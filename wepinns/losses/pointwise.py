"""The strong form of a law, and its data, at single points. Only the baselines use these."""

from collections.abc import Callable

import torch
from jaxtyping import Float
from torch import Tensor, nn

from wepinns.errors import InputError
from wepinns.laws.base import State
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.volumes.collocation import Cloud
from wepinns.windows.traces import Traces
from wepinns.windows.window import Window


def with_partials(
    function: Callable[[UnitPoints], Tensor], z: Float[Tensor, "n dim+1"]
) -> tuple[Float[Tensor, "n k"], Float[Tensor, "n k dim+1"]]:
    """A function of each point alone, and its derivatives, both differentiable."""
    z = z.detach().requires_grad_()
    values = function(z)
    rows = [torch.autograd.grad(row.sum(), z, create_graph=True)[0] for row in values.unbind(-1)]
    return values, torch.stack(rows, -2)


def check_baseline(window: Window, needs_entropy: bool = False) -> None:
    """The baselines were published for ∂ₜU + ∇·F(U) = S, and are built for no more."""
    for feature, present in (
        ("diffusion", window.problem.terms.diffusion),
        ("a flux that depends on the place or the time", window.law.depends_on),
        ("a system without an entropy pair", needs_entropy and not window.law.has_entropy),
    ):
        if present:
            raise InputError(f"a baseline cannot take {feature}; use model=wepinn, baseline=none")


class Pointwise(nn.Module):
    """Residuals free of units: each conserved variable in its scale, on the unit cube."""

    def __init__(self, window: Window) -> None:
        super().__init__()
        check_baseline(window)
        self.window, self.traces = window, Traces(window)

    def residual(self, z: UnitPoints, state: State, slopes: Float[Tensor, "n m dim+1"]) -> State:
        """∂ₜU + ∇·F − S, from a state and its derivatives."""
        rows = self.window.unit_flux(state).flatten(1).unbind(1)
        gradients = [torch.autograd.grad(row.sum(), state, create_graph=True)[0] for row in rows]
        by_state = torch.stack(gradients, 1).unflatten(1, slopes.shape[1:])
        return (by_state * slopes.mT[:, None]).sum((2, 3)) - self.source(z, state)

    def source(self, z: UnitPoints, state: State) -> State:
        return self.window.source(z, state) * (self.window.duration / self.window.conserved_scale)

    def misfit(self, cloud: Cloud, field: Field) -> Tensor:
        """The mean square distance from the initial and the boundary data."""
        state = field(cloud.boundary)
        data = self.traces(cloud.boundary, cloud.normal, state, field).detach()
        return ((state - data) / self.window.spread).square().mean()
