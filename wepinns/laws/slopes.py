"""The derivatives of formulas, as more steps of their program.

For the few operations of a typed law, that is many times faster than a backward pass for each row.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.formulas import Formula, Values, choose, without_nan_slopes
from wepinns.functions import Function
from wepinns.program import Operation, Program

_PARTIALS: dict[Operation, tuple[str, ...]] = {
    torch.add: ("1", "1"),
    torch.sub: ("1", "-1"),
    torch.mul: ("b", "a"),
    torch.div: ("1/b", "-y/b"),
    torch.pow: ("b*a^(b - 1)", "y*log(a)"),
    torch.remainder: ("1", "-floor(a/b)"),
    torch.atan2: ("b/(a^2 + b^2)", "-a/(a^2 + b^2)"),
    torch.neg: ("-1",),
    torch.positive: ("1",),
    without_nan_slopes: ("1",),
    torch.square: ("2*a",),
    torch.sqrt: ("0.5/y",),
    torch.abs: ("sign(a)",),
    torch.exp: ("y",),
    torch.log: ("1/a",),
    torch.log10: ("1/log(10)/a",),
    torch.erf: ("2/sqrt(pi)*exp(-a^2)",),
    torch.sin: ("cos(a)",),
    torch.cos: ("-sin(a)",),
    torch.tan: ("1 + y^2",),
    torch.asin: ("1/sqrt(1 - a^2)",),
    torch.acos: ("-1/sqrt(1 - a^2)",),
    torch.atan: ("1/(1 + a^2)",),
    torch.sinh: ("cosh(a)",),
    torch.cosh: ("sinh(a)",),
    torch.tanh: ("1 - y^2",),
}
"""Of y = operation(a, b). An operation that is neither here nor a choice is flat, as floor is."""
_CHOICES: dict[Operation, str] = {torch.minimum: "a <= b", torch.maximum: "a >= b", choose: "a"}
"""When an operation takes the first of its last two arguments."""


class Linearised:
    """Some formulas, with their Jacobian in some `names`."""

    def __init__(self, formulas: Sequence[Formula], names: Sequence[str]) -> None:
        self._formulas, self._names, self._program = formulas, names, Program()
        program = self._program
        rows = [program.include(formula.program, formula.output) for formula in formulas]
        steps, zero = program.steps, program.constant(0.0)
        columns = [_slopes(program, steps, name) for name in names]
        self._outputs = [s for row in rows for s in (row, *(c.get(row, zero) for c in columns))]

    def __call__(self, values: Values) -> tuple[Float[Tensor, "... k"], Float[Tensor, "... k n"]]:
        table = torch.stack(self._program(values, self._outputs), -1)
        table = table.unflatten(-1, (-1, 1 + len(self._names)))
        return table[..., 0], table[..., 1:]

    def __reduce__(self) -> tuple[type["Linearised"], tuple[Sequence[Formula], Sequence[str]]]:
        return Linearised, (self._formulas, self._names)


def _slopes(
    program: Program, steps: list[tuple[int, Operation, tuple[int, ...]]], name: str
) -> dict[int, int]:
    """The slot of each slot's derivative, unless that is 0."""
    zero, one = program.constant(0.0), program.constant(1.0)
    slopes = {program.input(name): one}

    def product(a: int, b: int) -> int:
        return b if a == one else a if b == one else program.step(torch.mul, a, b)

    for slot, operation, arguments in steps:
        if not slopes.keys() & arguments:
            continue
        slots = {"y": slot, **dict(zip("ab", arguments, strict=False))}
        if operation in _CHOICES:
            branches = (slopes.get(argument, zero) for argument in arguments[-2:])
            slopes[slot] = program.step(
                choose, _put(program, _CHOICES[operation], slots), *branches
            )
        elif isinstance(operation, Function):
            slopes[slot] = product(program.step(operation.slope, slots["a"]), slopes[slots["a"]])
        elif operation in _PARTIALS:
            pairs = zip(_PARTIALS[operation], arguments, strict=True)
            terms = [product(_put(program, f, slots), slopes[a]) for f, a in pairs if a in slopes]
            slopes[slot] = reduce(partial(program.step, torch.add), terms)
    return slopes


def _put(program: Program, rule: str, slots: dict[str, int]) -> int:
    return program.include(_compiled(rule).program, _compiled(rule).output, slots.__getitem__)


@cache
def _compiled(rule: str) -> Formula:
    return Formula(rule, "aby")
