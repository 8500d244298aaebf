"""Quadrature rules on [0, 1]."""

from dataclasses import dataclass

import numpy as np
import torch
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.special import eval_legendre, roots_jacobi, roots_legendre
from torch import Generator, Tensor

from wepinns.settings import SmallCount


@dataclass(frozen=True)
class Rule:
    """Increasing nodes and their weights, exact for polynomials up to `degree`."""

    nodes: Float[Tensor, " q"]
    weights: Float[Tensor, " q"]
    degree: int

    def place(self, intervals: int, generator: Generator) -> Float[Tensor, "q #intervals"]:
        """The nodes in each of several intervals."""
        return self.nodes[:, None]


class _Stratified(Rule):
    def place(self, intervals: int, generator: Generator) -> Float[Tensor, "q intervals"]:
        shift = torch.rand(len(self.nodes), intervals, generator=generator, dtype=torch.float64)
        return self.nodes[:, None] + (shift - 0.5) / len(self.nodes)


def gauss(nodes: SmallCount) -> Rule:
    """Gauss-Legendre: the highest degree that this many nodes can reach."""
    x, weights = roots_legendre(nodes)
    return _from_symmetric(x, weights, degree=2 * nodes - 1)


def lobatto(nodes: SmallCount) -> Rule:
    """Gauss-Lobatto, with a node at each end. A single node is the midpoint."""
    if nodes == 1:
        return gauss(1)
    x = np.array([-1, *(roots_jacobi(nodes - 2, 1, 1)[0] if nodes > 2 else []), 1], dtype=float)
    weights = 2 / (nodes * (nodes - 1) * eval_legendre(nodes - 1, x) ** 2)
    return _from_symmetric(x, weights, degree=2 * nodes - 3)


def midpoint(nodes: SmallCount) -> Rule:
    """The centres of equal parts."""
    centres = (2 * np.arange(nodes) + 1) / nodes - 1
    return _from_symmetric(centres, np.full(nodes, 2 / nodes), degree=1)


def monte_carlo(nodes: SmallCount) -> Rule:
    """One random node in each of equal parts: unbiased, but exact only for constants."""
    centres = midpoint(nodes)
    return _Stratified(centres.nodes, centres.weights, degree=0)


def _from_symmetric(nodes: ArrayLike, weights: ArrayLike, degree: int) -> Rule:
    return Rule((torch.tensor(nodes) + 1) / 2, torch.tensor(weights) / 2, degree)
