"""The normal equations of a window, which are block tridiagonal."""

from collections.abc import Callable

import torch
from jaxtyping import Float
from torch import Tensor
from torch.linalg import solve_triangular

from wepinns.tracked.losses import Residuals

Blocks = Float[Tensor, "pieces n"]
"""A block holds a front's path and the weights on its right, so only neighbours are coupled."""
Columns = Float[Tensor, "pieces n k"]
Rows = list[Float[Tensor, "pieces k rows"]]
"""Several sets of residuals: the cells', the fronts' and each side's."""


def rows_of(*every: Residuals) -> Rows:
    parts = zip(*([one.cells, one.fronts, *one.sides.values()] for one in every), strict=True)
    return [torch.stack([rows.flatten(0, 1).T for rows in part], 1) for part in parts]


class Normal:
    def __init__(self, residuals: Residuals, is_free: Blocks, periodic: bool) -> None:
        self._is_free, self._periodic, self._ends = is_free, periodic, list(residuals.sides)
        own, paths, left, path, right, *sides = (
            slopes.flatten(0, 1).permute(1, 2, 0) for slopes in residuals.slopes
        )
        terms, after = path.shape[1], torch.cat([path, right], 1)
        self._columns, self._terms = (own, paths, left, after, sides), terms

        diagonal, mixed, moved = after @ after.mT, paths @ own.mT, paths @ paths.mT
        diagonal[:, terms:, terms:] += (own @ own.mT).baddbmm_(
            left.roll(-1, 0), left.roll(-1, 0).mT
        )
        diagonal[:, :terms, :terms] += moved[:, :terms, :terms] + moved[:, terms:, terms:].roll(
            1, 0
        )
        diagonal[:, :terms, terms:] += mixed[:, :terms]
        diagonal[:, terms:, :terms] += mixed[:, :terms].mT
        for end, columns in zip(residuals.sides, sides, strict=True):
            diagonal[end, terms:, terms:] += columns[0] @ columns[0].T
        lower = after @ torch.nn.functional.pad(left, (0, 0, terms, 0)).mT
        lower[:, :terms] += torch.cat([moved[:, terms:, :terms], mixed[:, terms:]], 2).roll(1, 0)
        self._diagonal = diagonal.mul_(is_free[:, :, None]).mul_(is_free[:, None])
        self._lower = lower.mul_(is_free[:, :, None]).mul_(is_free.roll(1, 0)[:, None])
        """It couples each block to the one before it."""

    def pulled(self, rows: Rows) -> Columns:
        """Jᵀr. The residuals may be later ones than those of this Jacobian."""
        (own, paths, left, after, sides), terms = self._columns, self._terms
        cells, fronts, *at_sides = rows
        gradient, moved = (fronts @ after.mT).mT, (cells @ paths.mT).mT  # Rows are far faster.
        gradient[:, :terms] += moved[:, :terms] + moved[:, terms:].roll(1, 0)
        gradient[:, terms:] += (cells @ own.mT + (fronts @ left.mT).roll(-1, 0)).mT
        for end, misses, columns in zip(self._ends, at_sides, sides, strict=True):
            gradient[end, terms:] += columns[0] @ misses[0].T
        return gradient * self._is_free[..., None]

    def pushed(self, change: Columns) -> Rows:
        """What a change does to the residuals."""
        own, paths, left, after, sides = self._columns
        moves, weights = change.mT.tensor_split([self._terms], 2)
        cells = weights @ own + torch.cat([moves, moves.roll(-1, 0)], 2) @ paths
        misses = (weights[end] @ columns for end, columns in zip(self._ends, sides, strict=True))
        return [cells, change.mT @ after + weights.roll(1, 0) @ left, *misses]

    def solver(self, damping: float, ridge: float) -> Callable[[Columns], Columns]:
        """By Cholesky's factors, block by block. On a ring, the last row of blocks fills in."""
        count, diagonal, lower = len(self._lower), self._diagonal.clone(), self._lower
        curvature = diagonal.diagonal(0, 1, 2)
        usual = curvature[:, self._terms :].mean(1, keepdim=True)
        usual = torch.cat(
            [usual.expand(-1, self._terms), usual.minimum(curvature[:, self._terms :])], 1
        )
        curvature += damping * usual + ridge**2 + (1 - self._is_free)
        below: list[dict[int, Tensor]] = [{row: lower[row]} for row in range(1, count)] + [{}]
        if self._periodic and count == 1:
            diagonal += lower + lower.mT
        elif self._periodic:
            below[0][count - 1] = below[0].get(count - 1, 0) + lower[0].T
        factors = []
        for column, blocks in enumerate(below):
            factors.append(torch.linalg.cholesky_ex(diagonal[column]).L)
            for row in sorted(blocks):
                blocks[row] = block = solve_triangular(factors[-1], blocks[row].T, upper=False).T
                diagonal[row].addmm_(block, block.T, alpha=-1)
                if row > column + 1:
                    filled = block @ blocks[column + 1].T
                    below[column + 1][row] = below[column + 1].get(row, 0) - filled

        def solve(gradient: Columns) -> Columns:
            known = list(gradient.clone())
            for column, blocks in enumerate(below):
                known[column] = solve_triangular(factors[column], known[column], upper=False)
                for row, block in blocks.items():
                    known[row].addmm_(block, known[column], alpha=-1)
            for column in reversed(range(count)):
                for row, block in below[column].items():
                    known[column].addmm_(block.T, known[row], alpha=-1)
                known[column] = solve_triangular(factors[column].T, known[column], upper=True)
            return torch.stack(known)

        return solve
