"""An unknown function of one argument, as a cubic spline whose coefficients are to be fitted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from wepinns.functions import Function, Tabulated

PIECES = 32
_CUBICS = torch.tensor([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]).double() / 6
"""From four neighbouring coefficients to the powers of a piece's own coordinate."""


def _all_pieces() -> Float[Tensor, "pieces+3 4*(pieces+2)"]:
    cubics = _CUBICS @ torch.eye(PIECES + 3).double().unfold(0, 4, 1).mT
    ends = torch.tensor([[1, 1, 1, 1], [0, 1, 2, 3]]).double() @ cubics[-1]
    tangents = (pad(rows, (0, 0, 0, 2))[None] for rows in (cubics[0, :2], ends))
    return torch.cat([next(tangents), cubics, next(tangents)]).permute(2, 1, 0).flatten(1)


_PIECES = _all_pieces()
_SHAPES = {"increasing": (1, -1), "decreasing": (1, 1), "convex": (2, -1), "concave": (2, 1)}
"""The order of the coefficients' differences, and the sign that those may not have."""

Shape = Literal["increasing", "decreasing", "convex", "concave"]
Coefficients = Float[Tensor, " pieces+3"]
Probe = Callable[[Tensor], Tensor]
"""From a call's arguments to zeros that are added to its values, for derivatives by those."""


@dataclass(frozen=True)
class Sought:
    """What the user says of it."""

    over: tuple[float, float]
    unknown: tuple[float, float]
    """The bounds of its values."""
    guess: float
    shape: Shape | None = None


class Prior(NamedTuple):
    """The expected sizes of the coefficients' differences of this `order`, and of their change."""

    bend: float = 0.003
    spread: float = 0.5
    order: int = 2

    def rows(self) -> Float[Tensor, "rows pieces+3"]:
        """Times the change from the guess, these are expected to be of size 1."""
        identity = torch.eye(PIECES + 3).double()
        return torch.cat([identity.diff(self.order, dim=0) / self.bend, identity / self.spread])

    def over(self, factor: float) -> "Prior":
        return Prior(self.bend / factor, self.spread / factor, self.order)


def modes(order: int) -> tuple[Float[Tensor, " pieces+3"], Float[Tensor, "pieces+3 pieces+3"]]:
    """The sums of the squares of their differences, and the modes as columns, smoothest first."""
    differences = torch.eye(PIECES + 3).double().diff(order, dim=0)
    sizes, columns = torch.linalg.eigh(differences.T @ differences)
    return sizes, columns


class Spline(Function):
    """The B-splines' `coefficients` are shares of the way from the lower bound to the upper."""

    is_fixed = False

    def __init__(
        self,
        name: str,
        sought: Sought,
        coefficients: Coefficients | None = None,
        prior: Prior | None = None,
    ) -> None:
        super().__init__(name, sought.over)
        self.sought, self.prior, (self._low, high) = sought, prior or Prior(), sought.unknown
        self._height, self._piece = high - self._low, (self.over[1] - self.over[0]) / PIECES
        self.guess = torch.full([PIECES + 3], (sought.guess - self._low) / self._height).double()
        self.coefficients = self.guess if coefficients is None else coefficients
        self.is_guess = coefficients is None
        self._probe: Probe | None = None

    def value(self, s: Tensor) -> Tensor:
        (a, b, c, d), t = self._pieces(s, self.coefficients)
        shares = a.addcmul(t, b.addcmul(t, c.addcmul(t, d)))
        if self._probe and shares.requires_grad:
            shares = shares + self._probe(s.detach())
        return self._low + self._height * shares

    def basis(self, s: Float[Tensor, " n"]) -> tuple[Int[Tensor, "n 4"], Float[Tensor, "n 4"]]:
        """The numbers of the four coefficients that make each value, and their weights."""
        place = (s[:, None] - self.over[0]) / self._piece
        piece = place.nan_to_num().floor().clamp(0, PIECES - 1).long()
        t, beyond = (place - piece).clamp(0, 1), place - place.clamp(0, PIECES)
        powers = torch.arange(4, device=s.device)
        monomials = t**powers + beyond * powers * t ** (powers - 1).clamp(min=0)
        return piece + powers, monomials @ _CUBICS.to(s)

    def slope(self, s: Tensor) -> Tensor:
        (_, b, c, d), t = self._pieces(s, self.coefficients)
        return (b + t * (2 * c + 3 * t * d)) * (self._height / self._piece)

    @property
    def field(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self.sought).items() if value is not None}

    @contextmanager
    def using(self, coefficients: Coefficients, probe: Probe | None = None) -> Iterator[None]:
        before = self.coefficients, self._probe
        self.coefficients, self._probe = coefficients, probe
        try:
            yield
        finally:
            self.coefficients, self._probe = before

    def constraints(self) -> tuple[Float[Tensor, "rows pieces+3"], Float[Tensor, " rows"]]:
        """A and b. With Ac ≤ b, the spline keeps its bounds and its shape everywhere."""
        rows = [-(identity := torch.eye(PIECES + 3).double()), identity]
        if self.sought.shape:
            order, sign = _SHAPES[self.sought.shape]
            rows.append(sign * identity.diff(order, dim=0))
        limits = [torch.full([len(part)], float(part is identity)) for part in rows]
        return torch.cat(rows), torch.cat(limits).double()

    def fitted(self, covariance: Float[Tensor, "pieces+3 pieces+3"]) -> "Fitted":
        """As a table, with the 95% band that this covariance of its coefficients gives."""
        s = torch.linspace(*self.over, 4 * PIECES + 1, dtype=torch.float64)
        (a, b, c, d), t = self._pieces(s, torch.eye(PIECES + 3).double())
        basis = a + t * (b + t * (c + t * d))
        half = 1.96 * self._height * ((covariance @ basis) * basis).sum(0).clamp(min=0).sqrt()
        curves = (self.value(s) + way * half for way in (0, -1, 1))
        return Fitted(
            self.name, s.tolist(), *(c.clamp(*self.sought.unknown).tolist() for c in curves)
        )

    def _pieces(self, s: Tensor, coefficients: Tensor) -> tuple[list[Tensor], Tensor]:
        """Each point's cubic and its place in that. Beyond the range, the cubic is a tangent."""
        place = (s - self.over[0]) / self._piece
        piece = place.detach().nan_to_num().floor_().clamp_(-1, PIECES)
        table = (coefficients.to(s) @ _PIECES.to(s)).unflatten(-1, (4, -1)).unbind(-2)
        index, shape = piece.flatten().long() + 1, (*coefficients.shape[:-1], *s.shape)
        return [row.index_select(-1, index).view(shape) for row in table], place - piece.clamp(
            min=0
        )


class Fitted(Tabulated):
    """What a fit has found. `band` has the low and the high end of its 95% band."""

    def __init__(
        self,
        name: str,
        argument: list[float],
        value: list[float],
        low: list[float],
        high: list[float],
    ) -> None:
        super().__init__(name, argument, value)
        self.columns = {"argument": argument, "value": value, "low": low, "high": high}
        self.band = Tabulated(name, argument, low), Tabulated(name, argument, high)
