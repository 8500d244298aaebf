"""A formula for each conserved variable, in the place and the state."""

from collections.abc import Mapping, Sequence
from typing import Any

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters, Values
from wepinns.laws.base import Law, State
from wepinns.laws.formula import NUDGE
from wepinns.problems.initial import StateFormula


class Term:
    """A variable that is left out gets 0. The formulas may use the law's constants too."""

    def __init__(self, given: Any, law: Law, axes: Sequence[str], parameters: Parameters) -> None:
        self.law, names = law, law.conserved_names
        if not isinstance(given, Mapping):
            terms = given if isinstance(given, list | tuple) else [given]
            if len(terms) != len(names):
                raise InputError(f"needs a formula for each of {', '.join(names)}")
            given = dict(zip(names, terms, strict=True))
        given = dict.fromkeys(names, 0) | respelled(given, names)
        arguments = [*axes, "t", *names, *law.variables]
        self._formulas = StateFormula(given, names, arguments, parameters)
        self._known = arguments, parameters
        self.uses = self._formulas.uses
        self._derives = bool(self.uses & {*names} - {*law.variables})
        self.acts_on = [bool(f.uses or f({})) for f in self._formulas.formulas]
        """Whether each formula is more than the number 0."""
        self.towards: tuple[float, ...] | None = None
        """As for a typed law, where a formula is 0/0."""

    def switches(self, name: str) -> list[str]:
        """Those of its formulas that use no other variable than this."""
        every = (text for formula in self._formulas.formulas for text in formula.switches)
        return [text for text in every if Formula(text, *self._known).uses == {name}]

    def __call__(self, coordinates: Values, state: State) -> State:
        law = self.law
        if self.towards:
            state = state.lerp(state.new_tensor(self.towards), NUDGE)
        variables = dict(zip(law.variables, state.unbind(-1), strict=True))
        return self._formulas(
            {**coordinates, **(law.quantities(state) if self._derives else variables)}
        )


def respelled(given: Mapping[Any, Any], names: Sequence[str]) -> dict[Any, Any]:
    """`given` with rhou and rho*u for rho_u, and so on."""
    spelling = {_bare(name): name for name in reversed(names)}
    return {
        key if key in names else spelling.get(_bare(key), key): value
        for key, value in given.items()
    }


def _bare(name: object) -> str:
    return "".join(filter(str.isalnum, str(name))).lower()
