"""The `parameters` field: named numbers, of which some may be unknown or span a range."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.errors import InputError
from wepinns.formulas import Formula, Parameters
from wepinns.functions import Function
from wepinns.reading.schema import by_name, check_names, in_field, number

MAX_PARAMETERS = 50
MAX_RANGES = 8
_NO_FORMULAS = ("file", "columns", "table", "name")
_DECADE = 10
"""A positive range whose ends are so far apart in ratio is sampled evenly in its logarithm."""
_POWERS = str.maketrans("²³", "  ")

Shares = Float[Tensor, "... ranges"]
"""A member of a family, as the share of the way through each range."""


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    guess: float | None = None

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _DECADE * self.low

    def at(self, share: Tensor) -> Tensor:
        if self.is_logarithmic:
            return self.low ** (1 - share) * self.high**share
        return self.low + (self.high - self.low) * share

    def share(self, value: Tensor) -> Tensor:
        if self.is_logarithmic:
            return (value.log() - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Declared:
    """Each parameter is a number, a formula in those before it, or a range."""

    given: dict[str, Any] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    unknown: bool = False
    """Whether the ranges are searched for the values that fit. Otherwise they span a family."""
    functions: Mapping[str, Function] = field(default_factory=dict, compare=False)

    @classmethod
    def read(cls, given: Any, functions: Mapping[str, Function]) -> Self:
        if not isinstance(given, Mapping) or len(given) > MAX_PARAMETERS:
            raise InputError(f"needs at most {MAX_PARAMETERS} names with values, as in {{k: 50}}")
        check_names(list(map(str, given)))
        ranges, kinds, fixed = {}, set(), dict[str, float]()
        for name, value in given.items():
            if name in functions:
                raise InputError(f"'{name}' is a function already; choose another name")
            with in_field(name):
                if isinstance(value, Mapping):
                    kind, ranges[name] = _range(value, {**functions, **fixed})
                    kinds.add(kind)
                elif Formula(value, given, functions).uses <= fixed.keys():
                    fixed[name] = number(value, {**functions, **fixed})
        if len(kinds) > 1:
            raise InputError("a problem may have unknowns or ranges, but not both")
        if len(ranges) > MAX_RANGES:
            raise InputError(f"{len(ranges)} of them vary, and the limit is {MAX_RANGES}")
        return cls(dict(given), ranges, "unknown" in kinds, functions)

    @property
    def varying(self) -> list[str]:
        """Those with a range, and those that follow from them."""
        names: list[str] = []
        for name, value in self.given.items():
            if name in self.ranges or Formula(value, self.given, self.functions).uses & {*names}:
                names.append(name)
        return names

    def used_by(self, fields: Any) -> list[str]:
        """Those that a formula in `fields` names, itself or through another parameter."""
        named = words(fields)
        for name, value in reversed(self.given.items()):
            named |= words(value) if name.lower() in named else set()
        return [name for name in self.given if name.lower() in named]

    def numbers(self, chosen: Parameters) -> dict[str, float]:
        """Every parameter's value, given those that have a range."""
        found: dict[str, float] = {}
        for name, value in self.given.items():
            with in_field(name):
                found[name] = number(chosen.get(name, value), {**self.functions, **found})
        return found

    def columns(self, shares: Shares) -> dict[str, Tensor]:
        """The same for many members at once."""
        chosen, found = self.at(shares), dict[str, Tensor]()
        for name, value in self.given.items():
            is_chosen = name in chosen
            column = chosen[name] if is_chosen else Formula(value, found, self.functions)(found)
            found[name] = column.expand(shares.shape[:-1])
        return found

    def at(self, shares: Shares) -> dict[str, Tensor]:
        pairs = zip(self.ranges.items(), shares.unbind(-1), strict=True)
        return {name: span.at(share) for (name, span), share in pairs}

    def values(self, shares: Shares) -> dict[str, float]:
        """Of one member."""
        return {name: float(value) for name, value in self.at(shares).items()}

    def shares(self, values: Mapping[str, Any]) -> Shares:
        columns = (torch.as_tensor(values[name], dtype=torch.float64) for name in self.ranges)
        return torch.stack(list(map(Range.share, self.ranges.values(), columns)), -1)

    @property
    def middle(self) -> dict[str, float]:
        return self.values(torch.full([len(self.ranges)], 0.5, dtype=torch.float64))

    def narrowed(self, ends: Mapping[str, list[float]]) -> Self:
        """With other ranges, and no guesses."""
        return replace(self, ranges={name: Range(*ends[name]) for name in self.ranges})

    def stated(self) -> dict[str, Any]:
        """The field as plain data."""
        stated = dict(self.given)
        for name, span in self.ranges.items():
            stated[name] = {"unknown" if self.unknown else "range": [span.low, span.high]}
            stated[name] |= {} if span.guess is None else {"guess": span.guess}
        return stated


def words(node: Any, pattern: str = r"\w+") -> set[str]:
    """Those of all the texts in a field, in lower case."""
    if isinstance(node, Mapping):
        node = list(node.values())
    if isinstance(node, list | tuple):
        return {word for item in node for word in words(item, pattern)}
    return (
        set(re.findall(pattern, node.lower().translate(_POWERS)))
        if isinstance(node, str)
        else set()
    )


def _range(given: Mapping[Any, Any], fixed: Parameters) -> tuple[str, Range]:
    given = by_name(given, ("unknown", "range", "guess"))
    guess = given.pop("guess", None)
    if len(given) != 1:
        raise InputError("needs a number, or {unknown: [low, high]}, or {range: [low, high]}")
    ((kind, ends),) = given.items()
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{kind} needs two numbers, [low, high], with decimal points")
    low, high = (number(end, fixed) for end in ends)
    if not high - low > 1e-9 * abs(high):
        raise InputError(f"{kind} must increase, but runs from {low:g} to {high:g}")
    if guess is not None and kind == "range":
        raise InputError("only an unknown takes a guess")
    if guess is not None and not low <= (guess := number(guess, fixed)) <= high:
        raise InputError(f"the guess {guess:g} is outside [{low:g}, {high:g}]")
    return kind, Range(low, high, guess)


def names_used(field: Any, scope: Parameters) -> set[str]:
    """The words in a field's formulas, and in the named formulas that they use, as typed."""
    named = {name: text for name, text in scope.items() if isinstance(text, str)}
    words = _words(field)
    while reached := [name for name in named if name.lower() in map(str.lower, words)]:
        words |= _words([named.pop(name) for name in reached])
    return words


def _words(field: Any) -> set[str]:
    if isinstance(field, Mapping) and "_target_" not in field:
        field = [value for key, value in field.items() if str(key).lower() not in _NO_FORMULAS]
    if isinstance(field, list | tuple):
        return {word for item in field for word in _words(item)}
    return set(re.findall(r"[^\W²³]+", field)) if isinstance(field, str) else set()
