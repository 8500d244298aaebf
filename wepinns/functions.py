"""A problem's own functions of one argument, which its formulas may call."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from jaxtyping import Bool, Float
from scipy.interpolate import PchipInterpolator
from torch import Tensor

from wepinns.errors import InputError

_SLACK = 0.01
"""Of a table's range. So far past an end, but by no more than a row, a call is still inside."""


class Function(ABC):
    """Data may call it only `over` its range. It is finite beyond, where a network may stray."""

    is_fixed = True
    """Whether its values never change."""

    def __init__(
        self, name: str, over: tuple[float, float], slack: Sequence[float] = (0, 0)
    ) -> None:
        self.name, self.over = name, over
        self._reach = over[0] - slack[0], over[1] + slack[1]
        self._calls: list[Tensor] | None = None

    @abstractmethod
    def value(self, s: Tensor) -> Tensor:
        """It acts on each point alone, keeps the device, and can be differentiated twice."""

    @abstractmethod
    def slope(self, s: Tensor) -> Tensor:
        """The derivative of `value`."""

    @property
    @abstractmethod
    def field(self) -> dict[str, Any]:
        """Plain data from which it is built again, with no file."""

    def __call__(self, s: Tensor) -> Tensor:
        if self._calls is None:
            return self.value(s)
        self._calls.append(s)
        return self.value(s).masked_fill(self.is_outside(s), torch.nan)

    @contextmanager
    def strictly(self) -> Iterator[list[Tensor]]:
        """Within the block it is NaN outside its range, and lists the arguments that it gets."""
        self._calls = []
        try:
            yield self._calls
        finally:
            self._calls = None

    def is_outside(self, s: Tensor, margin: float = 0) -> Bool[Tensor, "..."]:
        """By more than a `margin`, which is a share of the range."""
        low, high = self._reach
        return (s < low - margin * (high - low)) | (s > high + margin * (high - low))

    def require(self, s: Tensor, margin: float = 0) -> None:
        """Refuse the farthest of these arguments, if it is outside the range."""
        low, high = self.over
        if len(outside := s[self.is_outside(s, margin)]):
            farthest = outside[(2 * outside - low - high).abs().argmax()]
            raise InputError(
                f"the function {self.name} is called at {farthest:.6g}, which is outside its "
                f"range [{low:g}, {high:g}]"
            )


class Tabulated(Function):
    """Fritsch and Butland's cubics through some rows, and beyond each end its tangent.

    The slope is continuous, and between two rows the function stays between their values.
    """

    def __init__(self, name: str, arguments: Sequence[float], values: Sequence[float]) -> None:
        s, y = self._rows = np.array([arguments, values], dtype=np.float64)
        slack = np.minimum(np.diff(s)[[0, -1]], _SLACK * (s[-1] - s[0]))
        super().__init__(name, (float(s[0]), float(s[-1])), slack.tolist())
        cubics = PchipInterpolator(s, y)
        before, after = ([0, 0, cubics(s[end], 1), y[end]] for end in (0, -1))
        pieces = np.column_stack([before, cubics.c, after])
        self._knots, origins = torch.tensor(s), np.append(s[0], s)
        self._values = torch.tensor(np.vstack([origins, pieces]))
        self._slopes = torch.tensor(np.vstack([origins, pieces[:3] * [[3], [2], [1]]]))

    def value(self, s: Tensor) -> Tensor:
        return self._polynomial(self._values, s)

    def slope(self, s: Tensor) -> Tensor:
        return self._polynomial(self._slopes, s)

    @property
    def field(self) -> dict[str, Any]:
        return {"table": dict(zip(("argument", "value"), self._rows.tolist(), strict=True))}

    def _polynomial(self, pieces: Float[Tensor, "terms pieces"], s: Tensor) -> Tensor:
        """A piece is its origin, and then its coefficients from that of the highest power."""
        index = torch.bucketize(s.detach().flatten().contiguous(), self._knots.to(s), right=True)
        origin, total, *lower = (row.index_select(0, index).view(s.shape) for row in pieces.to(s))
        distance = s - origin
        for coefficient in lower:
            total = coefficient.addcmul(total, distance)
        return total


def check_range(
    functions: Mapping[str, Function], formulas: Callable[[], Tensor], margin: float = 0
) -> None:
    """Refuse a result that needs a function outside its range. A branch not taken needs none."""
    for function in functions.values():
        with function.strictly() as calls:
            strict = formulas()
        if any(function.is_outside(s, margin).any() for s in calls):
            spoilt = ~strict.isclose(formulas(), 0, 0, equal_nan=True)
            for s in calls if spoilt.any() else ():
                is_pointwise = s.shape == spoilt.shape[: s.dim()]
                needed = s[spoilt.reshape(*s.shape, -1).any(-1)] if is_pointwise else s
                function.require(needed, margin)
