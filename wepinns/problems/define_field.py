"""The `define` field of a problem: named formulas, which any other formula may use."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torch

from wepinns.errors import InputError
from wepinns.formulas import Parameters
from wepinns.laws.base import Law
from wepinns.laws.definitions import Definitions
from wepinns.laws.primitive import Primitive
from wepinns.reading.schema import named_formulas

MAX_DEFINITIONS = 50


def read_definitions(given: Any, parameters: Parameters) -> dict[str, str]:
    texts = named_formulas({} if given is None else given, '{speed: "sqrt(g*h)"}')
    if len(texts) > MAX_DEFINITIONS:
        raise InputError(f"has {len(texts)} names, and the limit is {MAX_DEFINITIONS}")
    for name in texts:
        if name in parameters:
            raise InputError(f"'{name}' is a parameter already")
    return texts


def with_definitions(law: Law, names: Sequence[str], axes: Sequence[str], scope: Parameters) -> Law:
    """The law, which then reports these names too."""
    law = replace(law, definitions=None) if law.definitions else law
    if not names:
        return law
    state = torch.ones(1, len(law.variables), dtype=torch.float64)
    quantities = list(law.quantities(state))
    if isinstance(law, Primitive):  # As in conserved: {energy: energy}.
        quantities = [n for n in quantities if n in law.variables or law.densities[n].strip() != n]
    for name in names:
        if name in (*quantities, *law.fields(state)):
            raise InputError(f"'{name}' is one of the law's own quantities already")
    return replace(law, definitions=Definitions(names, [*quantities, *axes, "t"], scope))
