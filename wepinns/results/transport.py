"""What becomes of a 1D solution's residuals, as its own waves carry them along."""

import numpy as np
import torch
from jaxtyping import Float
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.losses.balance import Balances
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.windows.window import Window, at_time

_BINS = 256
_PARALLEL = 0.03
"""Eigenvectors that differ by less than this, as in a vacuum, count as one."""

Array = NDArray[np.float64]


class Transport:
    """Signed amounts of each family of waves, in even bins across the training box.

    A residual is an amount that is in the wrong place. It moves at its family's speed, so two may
    cancel, as they do on running into a shock. It leaves by a side that lets waves out, and comes
    back from any other. A source and a diffusion damp it.
    """

    def __init__(self, whole: Window, field: Field, amounts: Tensor | None = None) -> None:
        self._whole, self._field = whole, field
        count = len(whole.law.variables)
        self.amounts = np.zeros((count, _BINS)) if amounts is None else amounts.numpy().copy()
        self._x = (np.arange(_BINS) + 0.5) / _BINS
        sides = [side.condition for side in whole.problem.sides]
        self._opens = [side.is_open or side.is_whole or side.is_free for side in sides]

    def add(self, residuals: Balances, weight: float) -> None:
        """Go through the slabs of one lattice, whose residuals count so many times."""
        whole, cells = self._whole, residuals.stencil.volumes.cells
        x, t = (torch.cat([cells.lower[:, a], cells.upper[:, a]]).unique() for a in (0, 1))
        made, damping = self._by_family(residuals, x)
        z = torch.stack(torch.meshgrid(torch.tensor(self._x), t, indexing="ij"), -1)
        speeds = whole.law_at(z).all_speeds(self._field(z), 0).nan_to_num(0, 0, 0).numpy()
        speeds = speeds * whole.duration / whole.scales.extent[0]
        absorbs = np.stack([self._absorbs(end, t) for end in (0, 1)], 1)
        # A slab's residuals arise at its middle.
        for slab, gap in enumerate(np.convolve(t.diff().numpy(), [0.5, 0.5])):
            self._move(speeds[:, slab].T * gap, gap, absorbs[slab])
            if slab < len(t) - 1:
                self.amounts = self.amounts + weight * made[:, slab].T
                self.amounts = np.einsum("bij,jb->ib", damping[:, slab], self.amounts)

    def _absorbs(self, end: int, t: Tensor) -> NDArray[np.bool_]:
        """Whether a side lets amounts out at these times.

        A lone family has no other to come back in, but a side that forces a jam holds it back.
        """
        whole, side = self._whole, self._whole.problem.sides[end]
        if len(self.amounts) > 1:
            return np.full(len(t), self._opens[end])
        z = torch.stack([0 * t + end, t], 1)
        face, condition = whole.problem.face(side, *whole.to_user(z)), side.condition
        state = (condition.outer if condition.gives_flux else condition.trace)(face, self._field(z))
        return (face.law.all_speeds(state, 0)[:, 0] * side.outward >= 0).numpy()

    def _by_family(self, residuals: Balances, x: Tensor) -> tuple[Array, Array]:
        """In each bin and slab: the amounts that arise, and the matrix by which a source acts."""
        whole, cells = self._whole, residuals.stencil.volumes.cells
        scale, count = whole.conserved_scale, len(self.amounts)
        right = self._waves((cells.lower + cells.upper) / 2, whole.law.primitive(residuals.mean.T))
        left = torch.linalg.pinv(right, rtol=_PARALLEL)
        made = (left @ (residuals.conservation.T / scale)[..., None]).nan_to_num(0, 0, 0)
        kept = torch.eye(count).to(right).expand_as(right)
        if residuals.stiffness is not None:
            kept = left @ (residuals.stiffness.inverse() * scale / scale[:, None]) @ right
            # It only damps. Near a singular source, this matrix would multiply slab after slab.
            kept = kept / kept.abs().sum(-2, keepdim=True).clamp(min=1)
        # The lattice goes past the box's end if that is periodic.
        edges = torch.linspace(0, 1, _BINS + 1).to(x)[:, None] + torch.arange(2)[:, None, None]
        shares = ((edges - x[:-1]) / x.diff()).clamp(0, 1).diff(dim=1).sum(0)
        made = torch.einsum("bc,csm->bsm", shares, made.view(len(x) - 1, -1, count))
        kept = kept.unflatten(0, (len(x) - 1, -1))[(shares * x.diff()).argmax(1)]
        return made.numpy(), kept.numpy()

    def errors(self, time: float) -> tuple[Points, State, Float[Tensor, "bins m"]]:
        """Each bin's place, its state at that time, and the conserved amounts that are in error."""
        share = (time - self._whole.problem.start) / self._whole.duration
        z = at_time(torch.tensor(self._x)[:, None], share)
        state = self._field(z)
        amounts = (self._waves(z, state) @ torch.tensor(self.amounts.T)[..., None])[..., 0]
        return self._whole.to_user(z)[0], state, amounts * self._whole.conserved_scale

    def _waves(self, z: UnitPoints, state: State) -> Float[Tensor, "n m m"]:
        """Unit eigenvectors in the variables' scales, as columns from the slowest on."""
        if (count := state.shape[-1]) == 1:
            return torch.ones_like(state)[..., None]
        scale = self._whole.conserved_scale
        matrix = self._whole.law_at(z).jacobian(state, 0) * scale / scale[:, None]
        speeds, columns = torch.linalg.eig(matrix.nan_to_num(0, 0, 0))
        columns = (columns.real + columns.imag).take_along_dim(speeds.real.argsort(-1)[:, None], 2)
        return columns * (1e-3 ** torch.arange(count).double() @ columns).sign()[:, None]

    def _move(self, distances: Array, duration: float, absorbing: NDArray[np.bool_]) -> None:
        whole, wraps = self._whole, self._whole.problem.periodic[0]
        x, amounts = self._x + distances.clip(-1, 1), self.amounts
        family = np.arange(len(amounts))[:, None].repeat(_BINS, 1)
        for end, absorbs in enumerate([] if wraps else absorbing):
            beyond = x > 1 if end else x < 0
            x, amounts = np.where(beyond, 2 * end - x, x), amounts * ~(beyond & absorbs)
            family = np.where(beyond, len(amounts) - 1 - family, family)
        lower, share = np.divmod(x * _BINS - 0.5, 1)
        moved = np.zeros(amounts.size)
        for bins, part in ((lower, 1 - share), (lower + 1, share)):
            bins = (bins % _BINS if wraps else bins.clip(0, _BINS - 1)).astype(int)
            np.add.at(moved, family * _BINS + bins, amounts * part)
        self.amounts = moved.reshape(amounts.shape)
        if diffusivity := whole.scales.diffusivity:
            width = (2 * diffusivity * duration * whole.duration) ** 0.5 / whole.scales.extent[0]
            mode = "wrap" if wraps else "constant" if any(self._opens) else "reflect"
            self.amounts = gaussian_filter1d(self.amounts, min(width, 1) * _BINS, mode=mode)
