"""Any torch Module as the body of a network, with what Gauss-Newton needs of it."""

from contextlib import suppress

import torch
from torch import Tensor, nn
from torch.func import functional_call, vjp, vmap

from wepinns.errors import InputError
from wepinns.networks.mlp import Function, Pullback
from wepinns.networks.part import Record
from wepinns.targets import Spec, built_module

_KEY = "network.body"


class AnyModule(nn.Module):
    """It stays in evaluation mode, since a solution must depend on the point alone."""

    def __init__(self, spec: Spec, inputs: int, outputs: int, seed: int) -> None:
        super().__init__()
        self._record = {"spec": spec, "inputs": inputs, "outputs": outputs, "seed": seed}
        self.module = built_module(spec, _KEY, seed, inputs=inputs, outputs=outputs).float()
        if not self._trained():
            raise InputError(f"{_KEY} has no weights to train")
        given = torch.linspace(-1, 1, (inputs + outputs + 1) * inputs).view(-1, inputs)
        values = tried(self.module, given, _KEY)
        if values.shape != (len(given), outputs):
            raise InputError(
                f"{_KEY} must map (n, inputs) to (n, outputs), here {tuple(given.shape)} to "
                f"{(len(given), outputs)}, but gave the shape {tuple(values.shape)}"
            )
        if not values.isfinite().all():
            raise InputError(f"{_KEY} starts with outputs that are not finite")
        if not torch.allclose(tried(self.module, given[:2], _KEY), values[:2], 1e-2, 1e-3):
            raise InputError(f"{_KEY} must treat each point alone, and the same way every time")

    def train(self, mode: bool = True) -> "AnyModule":
        return super().train(False)

    def record(self) -> Record:
        return self._record

    def function(self) -> Function:
        return lambda inputs: self.module(inputs.T.contiguous()).T

    def with_weights(self, weights: Tensor, points: Tensor) -> Tensor:
        """Its outputs with these in place of those that it trains."""
        own = self._trained()
        parts = zip(
            own.items(), weights.split([part.numel() for part in own.values()]), strict=True
        )
        return functional_call(
            self.module, {n: new.view_as(old) for (n, old), new in parts}, points
        )

    def pullback(self, inputs: Tensor) -> Pullback:
        """By `torch.func`, or a block at a time for a Module that it cannot transform."""
        table, weights = inputs.T.contiguous(), self._trained()

        def of_block(points: Tensor, cotangents: Tensor) -> Tensor:
            back = vjp(lambda given: functional_call(self.module, given, points), weights)[1]
            (parts,) = vmap(back, in_dims=1)(cotangents)
            return torch.cat([part.reshape(len(part), -1) for part in parts.values()], 1)

        @torch.enable_grad()
        def by_autograd(points: Tensor, cotangents: Tensor) -> Tensor:
            outputs, every = self.module(points), list(weights.values())
            rows = (
                torch.autograd.grad(outputs, every, seed, True, materialize_grads=True)
                for seed in cotangents.unbind(1)
            )
            return torch.stack([torch.cat([part.flatten() for part in row]) for row in rows])

        @torch.no_grad()
        def gradients(points: Tensor, cotangents: Tensor) -> Tensor:
            with suppress(RuntimeError):
                return vmap(of_block)(table[points], cotangents)
            return torch.stack(list(map(by_autograd, table[points], cotangents)))

        return gradients

    def _trained(self) -> dict[str, Tensor]:
        return {name: part for name, part in self.module.named_parameters() if part.requires_grad}


@torch.no_grad()
def tried(module: nn.Module, given: Tensor, key: str) -> Tensor:
    try:
        values = module(given)
    except Exception as error:
        raise InputError(
            f"{key} fails on a tensor of the shape {tuple(given.shape)}: "
            f"{type(error).__name__}: {error}"
        ) from None
    if not isinstance(values, Tensor):
        raise InputError(f"{key} must return one tensor, not {type(values).__name__}")
    return values
