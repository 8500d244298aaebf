"""Points at which a trial solution is asked for, as its parts see them."""

from collections.abc import Callable

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.networks.sizes import Sizes
from wepinns.windows.window import Window, at_time

Rows = Float[Tensor, "rows n"]
"""Inside a network each point is a column, which makes arithmetic on small layers faster."""

Gate = Callable[[Tensor, Tensor], None]
"""Given clamped values and how far each was moved, it lets no gradient push them further out.

One that points back inside does pass, or a plateau could never move.
"""


class Query:
    """`z` is in the unit cube, in double precision. `x` and `t` are its rows, in single."""

    inputs: Rows
    """All features at these points, once they are known."""

    def __init__(
        self, z: Float[Tensor, "n dim+1"], window: Window, sizes: Sizes, gate: Gate | None = None
    ) -> None:
        if window.problem.is_steady:
            z = at_time(z[:, :-1], 1)
        self.z, self.window, self.sizes, self.gate = z, window, sizes, gate or _inwards_only
        self.rows = z.T.to(torch.float32, memory_format=torch.contiguous_format)
        self.x, self.t = self.rows[:-1], self.rows[-1]

    @property
    def reach(self) -> Float[Tensor, " n"]:
        """How far the fastest wave has run, as a share of the box."""
        return self.sizes.speed * self.t

    @property
    def blur(self) -> Float[Tensor, " n"] | float:
        """How wide diffusion has made a front: 2√(Dt), until its waves hold it at 2D/c."""
        window, sizes = self.window, self.sizes
        if not window.scales.diffusivity:
            return 0.0
        length = max(window.scales.extent[:-1])
        elapsed = self.t * window.duration + (window.problem.start - window.whole.start)
        width = (sizes.diffusivity * elapsed.relu()).sqrt().clamp(max=sizes.layer * length)
        return 2 * width / length


def _inwards_only(clamped: Tensor, excess: Tensor) -> None:
    if clamped.requires_grad:
        clamped.register_hook(lambda gradient: gradient * (gradient * excess >= 0))
