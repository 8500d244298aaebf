"""A solution that is linear in each of many triangles."""

import numpy as np
import torch
from jaxtyping import Float

from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.reference.spacing import tree_of

_CANDIDATES = 8


class Facets:
    """The `table` has the place of each corner of each triangle, and then the values there."""

    def __init__(self, table: Float[np.ndarray, "cells 3 2+values"]) -> None:
        corners, self._values = table[..., :2], table[..., 2:]
        self._centres = corners.mean(1)
        self._tree = tree_of(self._centres)
        ahead = np.roll(corners, -1, 1) - np.roll(corners, -2, 1)
        twice_area = ahead[:, 0, 0] * ahead[:, 1, 1] - ahead[:, 0, 1] * ahead[:, 1, 0]
        self._slopes = ahead[..., ::-1] * [1, -1] / twice_area[:, None, None]
        """Of the barycentric coordinates."""

    def __call__(self, x: Points, columns: slice = slice(None)) -> State:
        """A point between a curved wall and the mesh gets the values at the mesh's edge."""
        points = x.detach().cpu().numpy().reshape(-1, 2)
        cells, shares = self._located(points, 1)
        astray = shares.min(1) < 0  # The nearest centre may even lie across a thin body.
        cells[astray], shares[astray] = self._located(points[astray], _CANDIDATES)
        shares = shares.clip(min=0)
        values = np.einsum("nk,nkv->nv", shares, self._values[cells, :, columns])
        values /= shares.sum(1, keepdims=True)
        return torch.tensor(values).to(x).view(*x.shape[:-1], values.shape[1])

    def _located(self, points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Of so many nearest cells, the one that holds each point best, and its place in that."""
        _, cells = self._tree.query(points, range(1, min(count, self._tree.n) + 1))
        arms = points[:, None] - self._centres[cells]
        shares = 1 / 3 + np.einsum("nckd,ncd->nck", self._slopes[cells], arms)
        best = np.arange(len(points)), shares.min(2).argmax(1)
        return cells[best], shares[best]
