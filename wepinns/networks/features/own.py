"""An input that a researcher has written."""

import torch
from torch import nn

from wepinns.errors import InputError
from wepinns.grids import unit_grid
from wepinns.networks.any_module import tried
from wepinns.networks.part import Record
from wepinns.networks.query import Query, Rows
from wepinns.targets import Spec, built_module
from wepinns.windows.window import Window


class OwnFeature(nn.Module):
    """Any Module that is built with `window`, and maps points (n, dim + 1) to inputs (n, k)."""

    def __init__(self, window: Window, name: str, spec: Spec, seed: int) -> None:
        super().__init__()
        self._record, key = {"name": name, "spec": spec, "seed": seed}, f"network.features.{name}"
        self.module = built_module(spec, key, seed, window=window)
        if any(weights.requires_grad for weights in self.module.parameters()):
            raise InputError(f"{key} has weights to train, which belong in network.body")
        z = unit_grid(3, window.dim + 1).flatten(0, -2)
        values = tried(self.module, z, key)
        if values.dim() != 2 or len(values) != len(z) or not values.isfinite().all():
            raise InputError(
                f"{key} must map points {tuple(z.shape)} to finite inputs ({len(z)}, k), but gave "
                f"{'' if values.isfinite().all() else 'NaN or infinity in '}{tuple(values.shape)}"
            )

    def forward(self, at: Query) -> Rows:
        return self.module(at.z).T.to(torch.float32)

    def train(self, mode: bool = True) -> "OwnFeature":
        return super().train(False)

    def record(self) -> Record:
        return self._record
