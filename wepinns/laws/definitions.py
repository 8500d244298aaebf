"""The named formulas of a problem, as quantities that a solution reports."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Formulas, Parameters, Values


class Definitions:
    """`scope` has the formulas of `names`. One that uses a coordinate must be placed by `at`."""

    def __init__(self, names: Sequence[str], arguments: Sequence[str], scope: Parameters) -> None:
        self.names, self._arguments, self._scope = names, arguments, scope
        self._place: Values = {}
        formulas = {}
        for name in names:
            try:
                formulas[name] = Formula(str(scope[name]), arguments, scope, (name,))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        self._unplaced = [name for name in names if not formulas[name].uses & {*"xyzt"}]
        self._every = Formulas(list(formulas.values()))
        self._some = Formulas([formulas[name] for name in self._unplaced])
        self.needs_place = len(self._unplaced) < len(names)

    def at(self, coordinates: Values) -> Self:
        placed = copy(self)
        placed._place = {**self._place, **coordinates}
        return placed

    def of_members(self, columns: Values) -> "Definitions":
        """With a value of these parameters for each state."""
        arguments = [*self._arguments, *columns]
        return Definitions(self.names, arguments, self._scope).at(columns)

    def __call__(self, quantities: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """From the variables and the conserved quantities."""
        like = next(iter(quantities.values()))
        values = {**quantities, **{name: aligned(v, like) for name, v in self._place.items()}}
        if "t" in self._place:
            return dict(zip(self.names, self._every(values), strict=True))
        return dict(zip(self._unplaced, self._some(values), strict=True))


def aligned(place: Tensor, like: Tensor) -> Tensor:
    """A coordinate goes with the leading axes of a state's variable."""
    return place.to(like)[(..., *[None] * (like.dim() - place.dim()))]
