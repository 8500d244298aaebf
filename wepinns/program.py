"""Formulas as a list of tensor operations, in which nothing is computed twice."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

Operation = Callable[..., Tensor]


class Program:
    """Each constant, input and step has a slot. A step on constants is done at once."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, int] = {}
        self._known: list[Any] = []
        self._inputs: dict[str, int] = {}
        self._steps: list[tuple[int, Operation, tuple[int, ...], Hashable]] = []

    def __call__(self, values: Mapping[str, Tensor], outputs: Sequence[int]) -> list[Tensor]:
        """Each has the shape of the first of `values`, even if it is a constant."""
        slots = self._known.copy()
        for name, slot in self._inputs.items():
            slots[slot] = values[name]
        for slot, operation, arguments, _ in self._steps:
            slots[slot] = operation(*[slots[argument] for argument in arguments])
        results = [slots[output] for output in outputs]
        if (like := next(iter(values.values()), None)) is None:
            return results
        return [_shaped(result, like) for result in results]

    @property
    def steps(self) -> list[tuple[int, Operation, tuple[int, ...]]]:
        """Each one's slot, its operation, and the slots of its arguments."""
        return [step[:3] for step in self._steps]

    def number(self, slot: int) -> float | None:
        return None if self._known[slot] is None else float(self._known[slot])

    def constant(self, number: float) -> int:
        if (key := ("constant", repr(number))) not in self._slots:
            with torch.inference_mode(False):  # Autograd may have to keep it.
                self._new(key, torch.tensor(number, dtype=torch.float64))
        return self._slots[key]

    def input(self, name: str) -> int:
        if name not in self._inputs:
            self._inputs[name] = self._new(name)
        return self._inputs[name]

    def step(self, operation: Operation, *arguments: int, owner: Hashable = None) -> int:
        """Equal steps are shared, unless they have different owners."""
        known = [self._known[argument] for argument in arguments]
        if all(value is not None for value in known) and getattr(operation, "is_fixed", True):
            return self.constant(float(operation(*known)))
        if (key := (operation, arguments, owner)) not in self._slots:
            self._steps.append((self._new(key), *key))
        return self._slots[key]

    def include(
        self, other: "Program", output: int, read: Callable[[str], int] | None = None
    ) -> int:
        """The slot here of another's `output`. `read` gives the slots of its inputs."""
        numbers = {slot: other.number(slot) for slot in range(len(other._known))}
        moved = {slot: self.constant(n) for slot, n in numbers.items() if n is not None}
        moved |= {slot: (read or self.input)(name) for name, slot in other._inputs.items()}
        for slot, operation, arguments, owner in other._steps:
            moved[slot] = self.step(operation, *(moved[a] for a in arguments), owner=owner)
        return moved[output]

    def _new(self, key: Hashable, value: Tensor | None = None) -> int:
        self._slots[key] = len(self._known)
        self._known.append(value)
        return self._slots[key]


def _shaped(result: Tensor, like: Tensor) -> Tensor:
    fits = result.shape == like.shape and result.dtype == like.dtype
    return result if fits and like.dim() else result.to(like).expand_as(like)
