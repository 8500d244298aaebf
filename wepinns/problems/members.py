"""The members of a problem whose parameters have ranges: which to take, and many at once."""

import itertools
from collections.abc import Callable
from copy import copy
from dataclasses import replace

import torch
from torch import Tensor
from torch.quasirandom import SobolEngine

from wepinns.formulas import Formula, Values
from wepinns.geometry.box import Points
from wepinns.laws.base import Law, State
from wepinns.laws.primitive import Primitive
from wepinns.problems.initial import Regions
from wepinns.problems.law_field import LAWS
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares

_OPEN_END = 1e-3
"""An unknown stays this share inside its range, whose end may be no value, as 0 is for a depth."""

Fields = dict[str, Tensor]


def for_training(problem: Problem, count: int) -> Shares:
    """Evenly spread, but closer together near the ends of the ranges, as Chebyshev's nodes are."""
    even = _sobol(problem, count, seed=0)
    return _inside(problem, (1 - (torch.pi * even).cos()) / 2)


def unseen(problem: Problem, count: int) -> Shares:
    """Evenly spread members, none of which is trained on."""
    return _inside(problem, _sobol(problem, count, seed=1))


def corners(problem: Problem) -> Shares:
    """At most 16 of them."""
    every = torch.tensor(list(itertools.product((0, 1), repeat=len(problem.ranges)))).double()
    chosen = torch.randperm(len(every), generator=torch.Generator().manual_seed(0))[:16]
    return _inside(problem, every[chosen.sort().values])


def _sobol(problem: Problem, count: int, seed: int) -> Shares:
    engine = SobolEngine(len(problem.ranges), scramble=True, seed=seed)
    return engine.draw(count, dtype=torch.float64)


def _inside(problem: Problem, shares: Shares) -> Shares:
    return shares.clamp(_OPEN_END, 1 - _OPEN_END) if problem.declared.unknown else shares


def initial_states(problem: Problem, x: Points, shares: Shares) -> State:
    """The initial data, with a member for each point."""
    if not isinstance(problem.data, Regions):
        return problem.initial(x)
    columns, scope = _columns(problem, shares), problem.data.scope
    data = Regions(problem.data.field, [*problem.axes, *columns], problem.law.variables, scope)
    return data(torch.cat([problem.data_points(x), torch.stack(list(columns.values()), -1)], -1))


def derived(
    problem: Problem,
    quantities: Callable[[Law, State], Fields],
    state: State,
    shares: Shares,
    at: Values | None = None,
) -> Fields:
    """What the law makes of some states, as E is made with γ, with a member for each state.

    Named formulas that use a coordinate are among them if it is told where the states are `at`.
    """
    law, columns = problem.law, _columns(problem, shares)
    found = _of_members(problem, quantities, state, columns)
    if not law.definitions:
        return found
    own = _of_members(problem, lambda law, state: law.quantities(state), state, columns)
    return found | law.definitions.of_members(columns).at(at or {})(own)


def _columns(problem: Problem, shares: Shares) -> Fields:
    """The parameters of many members, and those of the law's constants that follow from them."""
    columns = problem.declared.columns(shares)
    return _constants(problem, columns) | columns


def _constants(problem: Problem, columns: Fields) -> Fields:
    formulas = problem.varying_constants.items()
    return {name: Formula(text, columns, problem.scope)(columns) for name, text in formulas}


def _of_members(
    problem: Problem, quantities: Callable[[Law, State], Fields], state: State, columns: Fields
) -> Fields:
    if isinstance(problem.law, Primitive):
        return quantities(replace(problem.law, place={**problem.law.place, **columns}), state)
    if not problem.varying_constants:
        return quantities(problem.law, state)
    constants = _constants(problem, columns)
    if type(problem.law) in LAWS.values():
        vars(law := copy(problem.law)).update(constants)
        return quantities(law, state)
    # A user's class may count on plain numbers.
    rows, which = torch.stack(list(constants.values()), -1).unique(dim=0, return_inverse=True)
    found = {name: values.clone() for name, values in quantities(problem.law, state).items()}
    for row, among in zip(rows, which.argsort().split(which.bincount().tolist()), strict=True):
        law = replace(problem.law, **dict(zip(constants, row.tolist(), strict=True)))
        for name, values in quantities(law, state[among]).items():
            found[name][among] = values
    return found
