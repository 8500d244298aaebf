"""A part of a trial solution: plain numbers and tensors, and arithmetic on them alone."""

from dataclasses import dataclass, fields
from typing import Any

from torch import Tensor, nn

Record = dict[str, Any]


@dataclass(eq=False, repr=False)
class Part(nn.Module):
    """Its fields are its record. A number that shapes its values must be one of them, so that
    stored runs keep their answers when a default changes."""

    def __post_init__(self) -> None:
        given = dict(vars(self))
        vars(self).clear()
        super().__init__()
        for name, value in given.items():
            is_tensor = isinstance(value, Tensor)
            setattr(self, name, nn.Buffer(value, persistent=False) if is_tensor else value)

    def numbers(self) -> Record:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: it.detach() if isinstance(it, Tensor) else it for name, it in values.items()}
