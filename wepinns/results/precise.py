"""A trained network in double precision, with gradients by its inputs and none by its weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from wepinns.networks.trajectory import Solved, Trajectory
from wepinns.reading.parameters import Shares
from wepinns.volumes.boxes import Field
from wepinns.windows.window import Window


class _InDouble(TorchFunctionMode):
    """It also reaches the tensors that a user's own Module holds, or makes as it runs."""

    def __torch_function__(
        self, function: Callable[..., Any], _: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if function is Tensor.float:
            function = Tensor.double
        return _doubled(function(*_doubled(args), **_doubled(kwargs or {})))


def _doubled(value: Any) -> Any:
    if isinstance(value, Tensor):
        value = value.detach() if isinstance(value, torch.nn.Parameter) else value
        return value.double() if value.dtype is torch.float32 else value
    if type(value) in (list, tuple):
        return type(value)(map(_doubled, value))
    if type(value) is dict:
        return {key: _doubled(item) for key, item in value.items()}
    return torch.float64 if value is torch.float32 else value


@dataclass(frozen=True)
class _Precise:
    network: Solved

    @property
    def window(self) -> Window:
        return self.network.window

    @property
    def member(self) -> Shares | None:
        return self.network.member

    def of_member(self, shares: Shares) -> Self:
        return replace(self, network=self.network.of_member(shares))

    def frozen_field(self) -> Field:
        return self.field()

    def field(self) -> Field:
        def state_at(z: Tensor) -> Tensor:
            with _InDouble():
                return self.network.field()(z)

        return state_at


def precise(solution: Trajectory) -> Trajectory:
    return replace(solution, networks=list(map(_Precise, solution.networks)))
