"""The values that a side gives, as formulas or as a table in t."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.laws.base import Law, State
from wepinns.problems.initial import StateFormula, Table
from wepinns.problems.sides.boundary import Face
from wepinns.problems.term import respelled
from wepinns.reading.schema import by_name
from wepinns.reading.table import is_table, table_field

_STILL = 1e-6
"""A wave slower than this share of the fastest may count as entering or as leaving."""


class SideValues:
    """For one or more of the `known` names. A formula may use the state there."""

    def __init__(
        self, given: Mapping[str, Any], known: Sequence[str], law: Law, scope: Parameters
    ) -> None:
        self.table: Table | None = None
        self.uses_state = False
        if is_table(given):
            columns = table_field(given, ["t"], known)
            self.names = [name for name in known if name in columns]
            self.table = Table(columns, ["t"], self.names)
        else:
            given = by_name(respelled(given, known), known, "variable")
            self.names = [name for name in known if name in given]
        if not self.names:
            raise InputError(f"needs a value for one or more of {', '.join(known)}")
        if not self.table:
            arguments = [*"xyz"[: law.dim], "t", *quantities(law)]
            self._formulas = StateFormula(given, self.names, arguments, scope)
            self.uses_state = bool(self._formulas.uses & {*quantities(law)})
        self.field = self.table.field if self.table else given

    def __call__(self, face: Face, state: State) -> Float[Tensor, "... names"]:
        if self.table:
            return self.table(face.t[..., None])
        of_state = face.law.quantities(state) if self.uses_state else {}
        return self._formulas(of_state | face.coordinates)

    def check(self, face: Face, inner: State) -> None:
        if self.table and not (covered := self.table.covers(face.t[..., None])).all():
            raise InputError(f"no row of its table covers t = {face.t[~covered][0]:g}")
        for name, values in zip(self.names, self(face, inner).unbind(-1), strict=True):
            if (bad := ~values.isfinite()).any():
                raise InputError(f"{name} is not finite at t = {face.t[bad][0]:g}")


def quantities(law: Law) -> list[str]:
    return list(dict.fromkeys([*law.variables, *law.conserved_names]))


def check_count(face: Face, outer: State, names: Sequence[str], diffusing: int) -> None:
    """A side needs a value for each wave that enters, and may have one for what diffuses.

    The count must fit at some time.
    """
    if (count := len(names)) == outer.shape[-1]:
        return
    inward = -face.outward * face.law.all_speeds(outer, face.axis)
    still = _STILL * inward.abs().amax(-1, keepdim=True)
    least, most = (inward > still).sum(-1), (inward >= -still).sum(-1)
    if not ((least <= count) & (count <= most + diffusing)).any():
        needed = int(least.min() if count < least.min() else most.max())
        instead = "Or give the whole state" if needed else "Use outflow"
        raise InputError(
            f"it gives {count} value(s), {' and '.join(names)}, but needs {needed}: one for each "
            f"wave that enters there at the start. {instead}"
        )
