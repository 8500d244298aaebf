"""Users' formulas: parsed against a short list of operations, and never run as code."""

import ast
import keyword
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from itertools import pairwise

import torch
from torch import Tensor

from wepinns.errors import InputError, unknown

MAX_LENGTH = 2000
MAX_DEPTH = 100

Values = Mapping[str, Tensor]
Parameters = Mapping[str, float]
_Term = Callable[[Values], Tensor]

NO_POINT_SOURCES = (
    "point sources are unsupported; the nearest thing that works is a narrow source of the same "
    "total, such as exp(-((x - 0.5)/0.01)^2)/(0.01*sqrt(pi))"
)
RESERVED = ("pi", "true", "false", "and", "or", "not", "where")
"""No variable or parameter may have such a name."""

_ESCAPE = "__name"
"""It lets a name be one of Python's own words, as lambda is."""
_CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor ceil erf"
_FUNCTIONS: dict[str, tuple[int, Callable[..., Tensor]]] = {
    **{name: (1, getattr(torch, name)) for name in _UNARY.split()},
    "ln": (1, torch.log),
    "min": (2, torch.minimum),
    "max": (2, torch.maximum),
    "atan2": (2, torch.atan2),
    "where": (3, lambda condition, yes, no: torch.where(condition != 0, yes, no)),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Tensor]] = {
    ast.Add: torch.add,
    ast.Sub: torch.sub,
    ast.Mult: torch.mul,
    ast.Div: torch.div,
    ast.Mod: torch.remainder,
    ast.Pow: torch.pow,
    ast.USub: torch.neg,
    ast.UAdd: torch.positive,
}
_LOGIC: dict[type[ast.AST], Callable[..., Tensor]] = {
    ast.Lt: torch.lt,
    ast.LtE: torch.le,
    ast.Gt: torch.gt,
    ast.GtE: torch.ge,
    ast.And: torch.logical_and,
    ast.Or: torch.logical_or,
    ast.Not: torch.logical_not,
}
_SPELLINGS = {
    "^": "**",
    "²": "**2",
    "³": "**3",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "π": "pi",
    "&&": " and ",
    "||": " or ",
    "&": " and ",
    "|": " or ",
}


class Formula:
    """An expression in named variables, evaluated on tensors. A condition gives 0 or 1.

    `parameters` are named numbers. Letter case matters only to tell two names apart, such as the
    energy E from the number e.
    """

    def __init__(
        self, text: str | float, variables: Iterable[str] = (), parameters: Parameters | None = None
    ) -> None:
        self.text = str(text)
        self._variables, self._parameters = list(variables), dict(parameters or {})
        self._names = [*self._parameters, *self._variables]
        self.uses: set[str] = set()
        self.switches: list[str] = []
        """For each comparison, an expression that changes sign where the comparison flips."""
        self._branches = False
        self._term = self._compile(self._parse(), depth=0)

    def __call__(self, values: Values) -> Tensor:
        """The result has the shape of the first of `values`, even if the formula is a constant."""
        if self._branches:
            values = {name: _without_nan_slopes(value) for name, value in values.items()}
        result = self._term(values)
        like = next(iter(values.values()), result)
        return result.to(like).expand_as(like)

    def at(self, points: Tensor) -> Tensor:
        """For points that hold the variables, in their order, along the last axis."""
        return self(dict(zip(self._variables, points.unbind(-1), strict=True)))

    def __reduce__(self) -> tuple[type["Formula"], tuple[str, list[str], Parameters]]:
        return Formula, (self.text, self._variables, self._parameters)

    def _error(self, reason: str) -> InputError:
        shown = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        return InputError(f"in the formula '{shown}': {reason}")

    def _parse(self) -> ast.expr:
        if len(self.text) > MAX_LENGTH:
            raise self._error(f"it is longer than the limit of {MAX_LENGTH} characters")
        source = self.text
        for written, meant in _SPELLINGS.items():
            source = source.replace(written, meant)
        source = re.sub(r"[^\W\d]\w*", lambda word: self._spelled(word[0]), source)
        if "#" in source:
            raise self._error("'#' has no meaning in a formula")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(" ".join(source.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error(f"it cannot be read{self._hint()}") from None

    def _spelled(self, word: str) -> str:
        if word not in self._names and word not in _CONSTANTS:
            word = {name.lower(): name for name in self._names}.get(word.lower(), word.lower())
        return word + _ESCAPE if word in self._names and keyword.iskeyword(word) else word

    def _hint(self) -> str:
        if re.search(r"\d,\d", self.text):
            return "; write decimals with a point, as in 0.5"
        if re.search(r"[\d)]\s*[a-df-zA-DF-Z(]", self.text):
            return "; write products with *, as in 2*x"
        return ""

    def _compile(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise self._error(f"it is nested deeper than the limit of {MAX_DEPTH} operations")

        def apply(function: Callable[..., Tensor], *nodes: ast.expr) -> _Term:
            terms = [self._compile(child, depth + 1) for child in nodes]
            return lambda values: function(*(term(values) for term in terms))

        match node:
            case ast.Constant(value=int() | float() as number):
                return self._constant(number)
            case ast.Name(id=name):
                return self._name(name.removesuffix(_ESCAPE))
            case ast.BinOp(left, ast.Pow(), ast.Constant(value=2)):
                return apply(torch.square, left)  # Many times faster than a general power.
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(ast.Not(), operand):
                return apply(lambda value: (value == 0).to(value), operand)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], operand)
            case ast.BoolOp(op, operands):
                return apply(lambda *v: reduce(_LOGIC[type(op)], v).to(v[0].dtype), *operands)
            case ast.Compare(left, ops, rest) if all(type(op) in _LOGIC for op in ops):
                term = apply(lambda *sides: _chain(ops, sides), left, *rest)
                for a, b in pairwise([left, *rest]):
                    self.switches.append(f"({self._written(a)}) - ({self._written(b)})")
                return term
            case ast.Call(ast.Name(id=name), arguments, []):
                return apply(self._function(name, len(arguments)), *arguments)
        raise self._error(
            f"only numbers, + - * / ^ %, < <= > >=, and, or, not and functions are allowed"
            f"{self._hint()}"
        )

    def _written(self, node: ast.expr) -> str:
        """A part of the formula, with its parameters as numbers."""

        def value(word: re.Match[str]) -> str:
            name = word[0].removesuffix(_ESCAPE)
            is_number = name in self._parameters and name not in self._variables
            return f"({self._parameters[name]!r})" if is_number else name

        return re.sub(r"\b[^\W\d]\w*\b(?!\()", value, ast.unparse(node))

    def _constant(self, number: float) -> _Term:
        if not abs(number) < 1e300:
            raise self._error("a number in it is too large")
        constant = torch.tensor(float(number), dtype=torch.float64)
        return lambda _: constant

    def _name(self, name: str) -> _Term:
        if name in self._variables:
            self.uses.add(name)
            return lambda values: values[name]
        if name in (numbers := _CONSTANTS | self._parameters):
            return self._constant(numbers[name])
        raise self._error(unknown("name", name, [*self._names, "pi", "e"], hint=False))

    def _function(self, name: str, given: int) -> Callable[..., Tensor]:
        if name in ("delta", "dirac", "diracdelta") and name not in self._names:
            raise self._error(NO_POINT_SOURCES)
        if name in self._names and name not in _FUNCTIONS:
            raise self._error(f"write products with *, as in {name}*(...)")
        if name not in _FUNCTIONS:
            raise self._error(unknown("function", name, _FUNCTIONS))
        arity, function = _FUNCTIONS[name]
        self._branches |= name in ("where", "min", "max")
        if given != arity:
            raise self._error(f"{name} takes {arity} argument(s), not {given}{self._hint()}")
        return function


def _without_nan_slopes(value: Tensor) -> Tensor:
    """A branch that is not taken, such as the root of a negative number, must not spoil a slope."""
    if value.requires_grad and torch.is_grad_enabled():
        value = value.view_as(value)
        value.register_hook(lambda slope: slope if slope is None else slope.nan_to_num(0, 0, 0))
    return value


def _chain(ops: list[ast.cmpop], sides: tuple[Tensor, ...]) -> Tensor:
    holds = (_LOGIC[type(op)](a, b) for op, (a, b) in zip(ops, pairwise(sides), strict=True))
    return reduce(torch.logical_and, holds).to(sides[0].dtype)
