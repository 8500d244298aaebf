"""SOAP (Vyas et al., arXiv 2409.11321): Adam in the eigenbasis of Shampoo's preconditioner."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

from wepinns.settings import Count, Fraction


class SOAP(torch.optim.Optimizer):
    """Each parameter is taken as a stack of matrices, all updated by the same batched products.

    The gradient is first scaled to unit norm, so that a step on which a face happens to lie inside
    a shock counts no more than any other.
    """

    def __init__(
        self,
        params: Iterable[Tensor],
        lr: float,
        momentum: Fraction = 0.95,
        memory: Fraction = 0.97,
        refresh: Count = 10,
    ) -> None:
        defaults = {"lr": lr, "momentum": momentum, "memory": memory, "refresh": refresh}
        super().__init__(params, defaults)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            for group in self.param_groups:
                stacks = [stack for stack in group["params"] if stack.grad is not None]
                for stack in stacks:  # A formula may have no slope at some state.
                    stack.grad.nan_to_num_(0, 0, 0)
                norm = torch.cat([stack.grad.flatten() for stack in stacks]).double().norm()
                for stack in stacks:
                    self._update(stack, (stack.grad / (norm + 1e-30)).to(stack), group)
        return loss

    def _update(self, weights: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        state, momentum, memory = self.state[weights], group["momentum"], group["memory"]
        shape = (-1, *(1, 1, *weights.shape)[-2:])
        stack, gradient = weights.view(shape), gradient.reshape(shape)
        if not state:
            state.update(step=0, mean=torch.zeros_like(stack), square=torch.zeros_like(stack))
            state.update(rows=gradient @ gradient.mT, columns=gradient.mT @ gradient)
        state["rows"].baddbmm_(gradient, gradient.mT, beta=memory, alpha=1 - memory)
        state["columns"].baddbmm_(gradient.mT, gradient, beta=memory, alpha=1 - memory)
        if state["step"] % group["refresh"] == 0:
            state["left"], state["right"] = _basis(state["rows"]), _basis(state["columns"])
        state["step"] += 1

        left, right = state["left"], state["right"]
        rotated = left.mT.bmm(gradient).bmm(right)
        mean = left.mT.bmm(state["mean"].lerp_(gradient, 1 - momentum)).bmm(right)
        size = state["square"].lerp_(rotated.square_(), 1 - memory).sqrt().add_(1e-12)
        unbiased = (1 - memory ** state["step"]) ** 0.5 / (1 - momentum ** state["step"])
        direction = mean.div_(size).clamp_(-1 / unbiased, 1 / unbiased)
        stack.baddbmm_(left.bmm(direction), right.mT, alpha=-group["lr"] * unbiased)


def _basis(covariance: Tensor) -> Tensor:
    """Eigenvectors, in the order of their eigenvalues, which the second moments rely on."""
    return (
        torch.linalg.eigh(covariance.double().nan_to_num()).eigenvectors.to(covariance).contiguous()
    )
