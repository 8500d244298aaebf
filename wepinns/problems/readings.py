"""The measurements that are to be fitted, as one list of single readings."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Float, Int
from torch import Tensor

from wepinns.problems.problem import Problem


@dataclass(frozen=True)
class Readings:
    x: Float[Tensor, "n dim"]
    t: Float[Tensor, " n"]
    values: Float[Tensor, " n"]
    noise: Float[Tensor, " n"]
    """0 where it was not given."""
    series: Int[Tensor, " n"]
    """A series is one variable of one entry. Its readings are in order of place, and then time."""
    names: list[tuple[str, str]]
    """Each series' entry and variable."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        tables, names = [], list[tuple[str, str]]()
        for gauge in problem.fitted:
            for name, values in gauge.values.items():
                tags = values.new_tensor([gauge.noise[name] if gauge.noise else 0, len(names)])
                columns = [gauge.x, gauge.t[:, None], values[:, None], tags.expand(len(values), 2)]
                table = torch.cat(columns, 1)[values.isfinite()]
                for axis in reversed(range(problem.dim + 1)):
                    table = table[table[:, axis].argsort(stable=True)]
                tables.append(table)
                names.append((gauge.label, name))
        x, rest = torch.cat(tables).tensor_split([problem.dim], 1)
        t, values, noise, series = rest.T.contiguous()
        return cls(x, t, values, noise, series.long(), names)

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: Tensor) -> "Readings":
        columns = (self.x, self.t, self.values, self.noise, self.series)
        x, t, values, noise, series = (column.to(rows.device)[rows] for column in columns)
        return Readings(x, t, values, noise, series, self.names)

    def computed(self, observed: dict[str, Float[Tensor, "... n"]]) -> Float[Tensor, "... n"]:
        """Of all that could be observed at each reading's place, the one that it measures."""
        places = self.series.new_tensor([list(observed).index(name) for _, name in self.names])
        every = torch.stack(list(observed.values()), -1)
        return every[..., torch.arange(len(self), device=places.device), places[self.series]]
