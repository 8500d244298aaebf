"""The times at which a problem's formulas switch, which no step may straddle."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import torch

from wepinns.errors import InputError
from wepinns.formulas import Formula
from wepinns.problems.law_field import constants
from wepinns.problems.problem import Problem

_SAMPLES = 2**16
_MOST_PROBES = 8


@lru_cache(maxsize=1)
def switch_times(problem: Problem) -> list[float]:
    """Where a comparison that uses the time alone, such as t < 3600, flips."""
    law, fields = problem.law, problem.to_dict()
    names = [*problem.axes, "t", *law.conserved_names, *law.variables]
    times: set[float] = set()
    for text in _texts([fields.get(key) for key in ("law", "boundary", "source", "diffusion")]):
        with suppress(InputError):  # Not every text is a formula.
            for switch in Formula(text, names, {**constants(law), **problem.scope}).switches:
                if (level := Formula(switch, names, problem.functions)).uses == {"t"}:
                    times.update(_roots(level, problem.start, problem.end))
    return sorted(times)


def probe_times(problem: Problem) -> list[float]:
    """A few even times, and one in each of the first stretches between switches."""
    edges = [problem.start, *switch_times(problem), problem.end]
    middles = [(a + b) / 2 for a, b in pairwise(edges)][:_MOST_PROBES]
    return [*middles, *torch.linspace(problem.start, problem.end, _MOST_PROBES).tolist()]


def _texts(field: Any) -> Iterator[str]:
    if isinstance(field, str):
        yield field
    elif isinstance(field, Mapping | list):
        for part in field.values() if isinstance(field, Mapping) else field:
            yield from _texts(part)


def _roots(level: Formula, start: float, end: float) -> list[float]:
    t = torch.linspace(start, end, _SAMPLES, dtype=torch.float64)
    above = level({"t": t}) > 0
    flips = above[:-1] != above[1:]
    early, late, was_above = t[:-1][flips], t[1:][flips], above[:-1][flips]
    for _ in range(40):
        middle = (early + late) / 2
        same = (level({"t": middle}) > 0) == was_above
        early, late = middle.where(same, early), late.where(same, middle)
    return late.tolist()
