"""The trial solution: features, then a body with the weights, then a chain of output maps."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from wepinns.laws.base import State
from wepinns.networks.any_module import AnyModule
from wepinns.networks.features.own import OwnFeature
from wepinns.networks.kinds import recorded, restored
from wepinns.networks.mlp import MLP, Function
from wepinns.networks.part import Part, Record
from wepinns.networks.query import Gate, Query, Rows
from wepinns.reading.parameters import Shares
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.windows.window import Window

Body = MLP | AnyModule
Features = Mapping[str, Part | OwnFeature]

_CHUNK = 2**13
"""So many points fit the CPU's cache."""
_KEPT = 2**32
"""Past so many points times weights, a backward pass evaluates again and keeps no activations."""


class Network(nn.Module):
    """A state at every point of a window's unit cube. `architecture.py` chooses its parts."""

    def __init__(
        self, window: Window, sizes: Part, features: Features, body: Body, maps: Sequence[Part]
    ) -> None:
        super().__init__()
        self.window, self.sizes, self.body = window, sizes, body
        self.features, self.maps = nn.ModuleDict(features), nn.ModuleList(maps)
        self.member: Shares | None = None
        """Which of a family it stands for, if not the one in the middle."""

    @classmethod
    def from_record(cls, window: Window, record: Mapping[str, Any]) -> Self:
        """The same parts again, with no survey of the window. The weights are not yet loaded."""
        features = {
            name: OwnFeature(window, **part) if "spec" in part else restored(part)
            for name, part in record["features"].items()
        }
        body = (AnyModule if "spec" in record["body"] else MLP)(**record["body"])
        maps = list(map(restored, record["maps"]))
        return cls(window, restored(record["sizes"]), features, body, maps)

    def record(self) -> Record:
        parts: Any = self  # A ModuleDict forgets its members' types.
        return {
            "sizes": recorded(self.sizes),
            "features": {
                name: part.record() if isinstance(part, OwnFeature) else recorded(part)
                for name, part in parts.features.items()
            },
            "body": self.body.record(),
            "maps": list(map(recorded, parts.maps)),
        }

    def of_member(self, shares: Shares) -> Self:
        """The same weights, for one member of the family or for one at each point."""
        member = copy(self)
        member.member = shares
        return member

    def inputs(self, z: UnitPoints) -> Rows:
        at = Query(z, self.window, self.sizes(self.member))
        return torch.cat([feature(at) for feature in self.features.values()])

    @torch.no_grad()
    def frozen_field(self) -> Field:
        """The field, for uses that need no gradient."""
        return torch.no_grad()(self.field())

    def field(self, body: Function | None = None, gate: Gate | None = None) -> Field:
        """The state as a function of points, with the present weights.

        A caller that stands in for the `body` also does the `gate`'s job.
        """
        function = body or partial(self._in_chunks, self.body.function())
        window, sizes = self.window, self.sizes(self.member)
        features, maps = (
            [part.forward for part in of] for of in (self.features.values(), self.maps)
        )

        def state_at(z: UnitPoints) -> State:
            at = Query(z.reshape(-1, z.shape[-1]), window, sizes, gate)
            at.inputs = torch.cat([feature(at) for feature in features])
            values = function(at.inputs)
            for output_map in maps:
                values = output_map(values, at)
            return values.view(len(values), *z.shape[:-1]).movedim(0, -1)

        return state_at

    def _in_chunks(self, function: Function, inputs: Tensor) -> Tensor:
        if inputs.shape[1] <= _CHUNK:
            return function(inputs)
        weights = sum(part.numel() for part in self.body.parameters())
        if inputs.shape[1] * weights > _KEPT:
            function = partial(checkpoint, function, use_reentrant=False)
        chunk = _CHUNK if inputs.is_cpu else max(_KEPT // weights, _CHUNK)
        return torch.cat([function(part) for part in inputs.split(chunk, 1)], 1)
