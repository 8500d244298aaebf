"""A limited linear state in each triangle."""

import numpy as np
import torch
from jaxtyping import Float
from scipy import sparse
from torch import Tensor

from wepinns.laws.base import limits
from wepinns.reference.mesh import Mesh, taken

InCells = Float[Tensor, "m cells"]
OnSides = Float[Tensor, "m 3 cells"]

_ROOM = 0.45
"""Of the way to a variable's bound, on a side. A corner is twice as far from the centre."""
_STRONG = 0.5
"""Slopes fade where every positive variable jumps by this share of itself.

A sharper strong shock locks onto the lines of the mesh, and sheds false entropy.
"""
_TINY = 1e-20


class Reconstruction:
    """Least squares give the slopes, and no side may get beyond the neighbouring cells' states.

    A system has Michalak and Ollivier-Gooch's smooth limiter, with a slack that spares smooth
    extremes. A scalar law has minmod, as a steeper one can make a false shock if f is not convex.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, law = mesh, mesh.problem.law
        self._gradient = _least_squares(mesh).astype(np.float32)
        self._arms = (mesh.middles - mesh.centres).movedim(-1, 0).float().contiguous()
        self._is_scalar = len(law.variables) == 1
        self._positive = [law.variables.index(name) for name in law.positive]
        self._slack = 0 if self._is_scalar else mesh.cells**-1.5
        self._low, self._high = (end[:, None] for end in limits(law, mesh.areas))
        inner = mesh.neighbours != torch.arange(mesh.count)
        self._checked = (inner | (inner.sum(0) < 2) | self._is_scalar).float()
        """A wall's state lies beyond every cell's. The other two sides hold it in check."""

    def __call__(self, state: InCells, most: InCells | None = None) -> tuple[OnSides, InCells]:
        """The state in the middle of each side less the cell's, and the share of the slope in it.

        That share is no more than `most`. Each variable is scaled to [0, 1], so that single
        precision is enough in any units.
        """
        least = state.amin(1, keepdim=True)
        spread = (state.amax(1, keepdim=True) - least).clamp(min=1e-300)
        unit = (state - least).div_(spread).float()
        room = (state - self._low).minimum(self._high - state).div_(spread).float().clamp_(min=0)
        slopes = torch.from_numpy(np.stack([self._gradient @ part for part in unit.numpy()]))
        along_x, along_y = slopes.view(len(state), 2, 1, -1).unbind(1)
        rises = (along_x * self._arms[0]).addcmul_(along_y, self._arms[1])
        share = self._limiter(unit, rises, room)
        share = share if most is None else share.minimum(most)
        return rises.mul_(share[:, None]).double().mul_(spread[..., None]), share

    def _limiter(self, state: InCells, rises: OnSides, room: InCells) -> InCells:
        least, most = _extremes(taken(state, self._mesh.neighbours))
        fall, rise = _extremes(rises * self._checked)
        slack = room.clamp(max=1).mul_(self._slack)
        above = (most - state).clamp_(min=0).add_(slack).div_(rise.clamp_(min=_TINY))
        below = (state - least).clamp_(min=0).add_(slack).div_(fall.neg_().clamp_(min=_TINY))
        ratio = above.minimum(below)
        if self._is_scalar:
            return ratio.div_(2).clamp_(max=1)
        ratio.clamp_(max=1.5)
        if self._positive:
            jump = ((most - least)[self._positive] / (room[self._positive] + _TINY)).amin(0)
            ratio /= 1 + (jump / _STRONG).square()
        safe = room.mul_(_ROOM).div_(_extremes(rises.abs())[1].clamp_(min=_TINY))
        return ratio.addcmul(ratio, ratio * ratio, value=-4 / 27).minimum(safe)

    def at_corners(self, state: InCells, rises: OnSides) -> OnSides:
        """Each stays within the range of the cells round it, unless it is a system's on a wall."""
        corners, index = state[:, None] - 2 * rises.roll(-1, 1), self._mesh.triangles
        flat = index.flatten().expand(len(state), -1)
        blank = state.new_zeros(len(state), int(index.max()) + 1)
        least, most = (
            blank.scatter_reduce(1, flat, state.repeat(1, 3), how, include_self=False)[:, index]
            for how in ("amin", "amax")
        )
        return corners.where(
            self._mesh.on_outline & (not self._is_scalar), corners.clamp(least, most)
        )


def _extremes(values: OnSides) -> tuple[InCells, InCells]:
    a, b, c = values.unbind(1)
    return a.minimum(b).clamp_(max=c), a.maximum(b).clamp_(min=c)


def _least_squares(mesh: Mesh) -> sparse.csr_array:
    """From the cells' values to their slopes along x, and then those along y.

    The neighbours' neighbours count too: three cells give noisy slopes, and the outline has fewer.
    """
    count, neighbours, problem = mesh.count, mesh.neighbours.numpy(), mesh.problem
    pairs = count * np.arange(count) + np.concatenate([neighbours, *neighbours[:, neighbours]])
    cell, other = np.divmod(np.unique(pairs), count)
    cell, other = cell[cell != other], other[cell != other]
    spans, centres = (problem.upper - problem.lower).numpy(), mesh.centres.numpy()
    arms = centres[other] - centres[cell]
    arms -= spans * problem.periodic * np.round(arms / spans)
    weighted, normal = arms / (arms**2).sum(1, keepdims=True), np.zeros((count, 2, 2))
    np.add.at(normal, cell, weighted[:, :, None] * arms[:, None])
    inverse = np.linalg.pinv(normal, 1e-2, hermitian=True)
    parts = [
        sparse.csr_array((weights, (cell, other)), (count, count))
        for weights in np.einsum("nij,nj->in", inverse[cell], weighted)
    ]
    return sparse.vstack([part - sparse.diags_array(part.sum(1)) for part in parts], "csr")
