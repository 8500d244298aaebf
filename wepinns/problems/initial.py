"""Initial data: formulas on regions, or a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from jaxtyping import Bool
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Formulas, Parameters, Values
from wepinns.geometry.box import Points
from wepinns.laws.base import State
from wepinns.reading.schema import by_name, in_field
from wepinns.reading.table import Columns, is_table, stored_table, table_field

_MAX_REGIONS = 100


class StateFormula:
    """One formula for each of several variables."""

    def __init__(
        self, given: Any, names: Sequence[str], arguments: Sequence[str], parameters: Parameters
    ) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"needs a value for each of {', '.join(names)}")
        given = by_name(given, names, "variable")
        self.formulas = []
        for name in names:
            if given.get(name) is None or isinstance(given[name], bool):
                raise InputError(f"{name} needs a number or a formula")
            with in_field(name):
                self.formulas.append(Formula(given[name], arguments, parameters))
        self._together = Formulas(self.formulas)
        self.uses = self._together.uses
        self.constant = None if self.uses else torch.stack([f({}) for f in self.formulas])

    def __call__(self, values: Values) -> State:
        if self.constant is None:
            return torch.stack(self._together(values), -1)
        like = next(iter(values.values()))
        return self.constant.to(like).expand(*like.shape, -1)


class Regions:
    """The first region whose condition holds gives the state."""

    def __init__(
        self,
        given: Sequence[Any],
        axes: Sequence[str],
        names: Sequence[str],
        parameters: Parameters,
    ) -> None:
        if not 0 < len(given) <= _MAX_REGIONS:
            raise InputError(f"needs 1 to {_MAX_REGIONS} regions; use a table for more")
        self.axes, self.field, self.scope = axes, list(given), parameters
        self.conditions: list[Formula] = []
        self.states: list[StateFormula] = []
        for index, region in enumerate(given, 1):
            with in_field(f"region {index}"):
                if not isinstance(region, Mapping):
                    raise InputError(f"needs a value for each of {', '.join(names)}")
                if self.conditions and not self.conditions[-1].uses:
                    raise InputError("is never reached: the region before it has no `where`")
                values = by_name(region, ["where", *names], "variable")
                with in_field("where"):
                    condition = Formula(values.get("where", "true"), axes, parameters)
                    if "where" in values and not condition.switches:
                        raise InputError(f"'{condition.text}' is not a condition, such as x < 0")
                values.pop("where", None)
                self.conditions.append(condition)
                self.states.append(StateFormula(values, names, axes, parameters))
        formulas = [*self.conditions, *(f for state in self.states for f in state.formulas)]
        self.switches = list(dict.fromkeys(text for f in formulas for text in f.switches))

    def __call__(self, x: Points) -> State:
        values = dict(zip(self.axes, x.unbind(-1), strict=True))
        state = self.states[-1](values)
        for condition, region in zip(self.conditions[-2::-1], self.states[-2::-1], strict=True):
            state = torch.where(condition(values).bool().unsqueeze(-1), region(values), state)
        return state

    def covers(self, x: Points) -> Bool[Tensor, "..."]:
        return torch.stack([condition.at(x) for condition in self.conditions]).any(0)


class Table:
    """Values on a grid, joined by straight lines. In 1D, a repeated x makes a jump."""

    def __init__(self, columns: Columns, axes: Sequence[str], names: Sequence[str]) -> None:
        rows = torch.tensor([columns[key] for key in (*axes, *names)], dtype=torch.float64)
        self.field = stored_table(columns)
        self.switches: list[str] = []
        self.scope: Parameters = {}
        if rows.shape[1] < 2:
            raise InputError("a table needs at least two rows")
        if len(axes) == 1 and rows[0, 0] > rows[0, -1]:
            rows = rows.flip(1)
        for axis in reversed(range(len(axes))):
            rows = rows[:, rows[axis].argsort(stable=True)]
        self.grid = [rows[0]] if len(axes) == 1 else [row.unique() for row in rows[: len(axes)]]
        shape = torch.Size(len(ticks) for ticks in self.grid)
        if len(axes) > 1 and not (
            shape.numel() == rows.shape[1]
            and torch.equal(torch.cartesian_prod(*self.grid), rows[: len(axes)].T)
        ):
            raise InputError(f"a table needs one row for each point of a grid in {', '.join(axes)}")
        self.values = rows[len(axes) :].T.reshape(*shape, len(names))

    def __call__(self, x: Points) -> State:
        cells = []
        for ticks, position in zip(self.grid, x.unbind(-1), strict=True):
            ticks = ticks.to(x)
            above = torch.searchsorted(ticks, position.contiguous()).clamp(1, len(ticks) - 1)
            width = (ticks[above] - ticks[above - 1]).clamp(min=1e-300)
            cells.append((above, ((position - ticks[above - 1]) / width).clamp(0, 1)[..., None]))

        def blend(index: tuple[Tensor, ...]) -> State:
            if len(index) == len(cells):
                return self.values.to(x)[index]
            above, fraction = cells[len(index)]
            return torch.lerp(blend((*index, above - 1)), blend((*index, above)), fraction)

        return blend(())

    def covers(self, x: Points) -> Bool[Tensor, "..."]:
        """Up to one row's spacing past each end, so that a table of cell centres will do."""
        low = torch.stack([2 * ticks[0] - ticks[:2][-1] for ticks in self.grid])
        high = torch.stack([2 * ticks[-1] - ticks[-2:][0] for ticks in self.grid])
        return ((low <= x) & (x <= high)).all(-1)


def build_initial(
    given: Any, axes: Sequence[str], names: Sequence[str], parameters: Parameters
) -> Regions | Table:
    if is_table(given):
        return Table(table_field(given, [*axes, *names]), axes, names)
    return Regions(given if isinstance(given, list | tuple) else [given], axes, names, parameters)
