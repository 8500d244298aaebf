"""The solution at one time: a row of pieces, each known at Chebyshev's points of its own width."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np
import torch
from jaxtyping import Float
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial.chebyshev import chebder
from torch import Tensor
from torch.special import chebyshev_polynomial_t

SEAM, POST, SHORE = -1, -2, -3
"""In place of a family. A seam is continuous, and only adds resolution. A post stands where the
equation itself jumps or bends. At a shore the fluid ends, and the piece beyond it is dry."""
BESIDE = 1e-11
"""This far from a post, the equation is that of one side."""
NODES = (1 - torch.linspace(0, torch.pi, 17, dtype=torch.float64).cos()) / 2

Samples = Float[Tensor, "... nodes m"]


@dataclass(frozen=True)
class Piece:
    """A stretch of the line, with the front on its left."""

    width: float
    values: Samples
    family: int = SEAM
    speed: float = 0.0
    importance: float = 0.0
    """The error that it would cost to lose sight of the front. A seam's is that made beside it."""


@dataclass(frozen=True)
class Profile:
    """The pieces form a ring. Unless it is periodic, the first front stands for both sides."""

    pieces: list[Piece]
    periodic: bool
    origin: float = 0.0
    """The place of the first front."""
    values: Samples = field(init=False)

    def __post_init__(self) -> None:
        vars(self)["values"] = torch.stack([piece.values for piece in self.pieces])

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        pieces = [Piece(**piece) for piece in record["pieces"]]
        return cls(pieces, record["periodic"], record["origin"])

    def record(self) -> dict[str, Any]:
        pieces = list(map(vars, self.pieces))
        return {"pieces": pieces, "periodic": self.periodic, "origin": self.origin}

    @property
    def places(self) -> Float[Tensor, " pieces+1"]:
        return self.origin + torch.nn.functional.pad(self.each("width").cumsum(0), (1, 0))

    @property
    def nodes(self) -> Float[Tensor, "pieces nodes"]:
        """The places of the samples."""
        return (
            self.places[:-1, None] + self.each("width")[:, None] * NODES + BESIDE * (1 - 2 * NODES)
        )

    @property
    def slopes(self) -> Samples:
        return _DERIVATIVE @ self.values / self.each("width")[:, None, None]

    def each(self, name: str) -> Float[Tensor, " pieces"]:
        return self.values.new_tensor([getattr(piece, name) for piece in self.pieces])


def chebyshev(xi: Tensor, count: int) -> Float[Tensor, "... count"]:
    return chebyshev_polynomial_t(2 * xi[..., None] - 1, torch.arange(count))


_COEFFICIENTS = torch.linalg.inv(chebyshev(NODES, len(NODES)))
_DERIVATIVE = (
    chebyshev(NODES, len(NODES) - 1) @ torch.tensor(chebder(np.eye(len(NODES)), scl=2))
) @ _COEFFICIENTS


def interpolation(xi: Tensor) -> Float[Tensor, "... nodes"]:
    """The matrix that takes samples to their polynomial's values at `xi`."""
    return chebyshev(xi, len(NODES)) @ _COEFFICIENTS


HALVES = interpolation(torch.stack([NODES / 2, (1 + NODES) / 2]))


@cache
def smoothing(degree: int) -> Float[Tensor, "nodes nodes"]:
    """The matrix that keeps what a polynomial of this degree holds of some samples."""
    return chebyshev(NODES, degree + 1) @ _COEFFICIENTS[: degree + 1]


def line(left: Tensor, right: Tensor) -> Samples:
    return left.lerp(right, NODES[:, None])


def displacements(tau: Tensor, terms: int) -> Float[Tensor, "... terms"]:
    """A front's path is a sum of these polynomials, which vanish at 0. The first is τ."""
    return torch.linalg.vander(tau[..., None], N=terms + 1)[..., 0, :] @ _monomials(terms)


def velocities(tau: Tensor, terms: int) -> Float[Tensor, "... terms"]:
    powers = torch.linalg.vander(tau[..., None], N=terms + 1)[..., 0, :-1]
    return powers * torch.arange(1, terms + 1) @ _monomials(terms)[1:]


@cache
def _monomials(terms: int) -> Float[Tensor, "terms+1 terms"]:
    """Of the integrals of Legendre's polynomials on [0, 1]."""
    matrix = torch.zeros(terms + 1, terms, dtype=torch.float64)
    for degree in range(terms):
        path = Legendre.basis(degree, [0, 1]).integ(lbnd=0).convert(kind=Polynomial)
        matrix[1 : degree + 2, degree] = torch.tensor(path.coef[1:])
    return matrix
