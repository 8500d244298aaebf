"""Least squares through finite volumes, with its slopes from differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from experiments.unknowns.cases import DETECTORS, TRAFFIC, TRAFFIC_TIMES, Array
from wepinns import Problem
from wepinns.problems.readings import Readings
from wepinns.reference.finite_volumes import FiniteVolumes

_KNOTS = 16
"""Of the unknown initial data, and of each side's."""
_SMOOTHING = 0.03


def fit_numbers(fields: dict[str, Any], cells: int = 200) -> dict[str, float]:
    """From the middle of the ranges."""
    problem = Problem(**fields)
    readings, known = Readings.of(problem), fields | {"measurements": None}

    def misfits(values: Array, cells: int) -> Array:
        parameters = dict(zip(problem.ranges, values.tolist(), strict=True))
        return _misfits(Problem(**known | {"parameters": parameters}), readings, cells)

    low, high = np.array([[span.low, span.high] for span in problem.ranges.values()]).T
    values = _fitted(misfits, (low + high) / 2, (low, high), cells)
    return dict(zip(problem.ranges, values.tolist(), strict=True))


def fit_traffic(fields: dict[str, Any], cells: int = 200) -> Callable[[Array], Array]:
    """Piecewise linear data, from the nearest readings, and a weak pull towards straight lines."""
    readings = Readings.of(Problem(**fields))
    read = readings.values.numpy().reshape(len(DETECTORS), -1)
    x, t = (np.linspace(0, end, _KNOTS) for end in (1, TRAFFIC_TIMES[-1]))
    sides = (np.interp(t, TRAFFIC_TIMES, row) for row in read[[0, -1]])
    guess = np.concatenate([np.interp(x, DETECTORS, read[:, 0]), *sides]).clip(0.01, 0.99)

    def problem(values: Array) -> Problem:
        start, left, right = values.reshape(3, -1).tolist()
        ends = {"x_min": left, "x_max": right}
        boundary = {side: {"table": {"t": t.tolist(), "u": u}} for side, u in ends.items()}
        return Problem(
            **TRAFFIC, initial={"table": {"x": x.tolist(), "u": start}}, boundary=boundary
        )

    def misfits(values: Array, cells: int) -> Array:
        bends = np.diff(values.reshape(3, -1), 2).ravel() * _SMOOTHING / float(readings.noise[0])
        return np.concatenate([_misfits(problem(values), readings, cells), bends])

    fitted = problem(_fitted(misfits, guess, (0, 1), cells))
    return lambda places: _solved(fitted, cells, TRAFFIC_TIMES, places, 0)


def _fitted(misfits: Callable[[Array, int], Array], guess: Array, bounds: Any, cells: int) -> Array:
    """First on a coarse grid and by squares, where a shock is smeared and easy to move."""
    options = {"bounds": bounds, "diff_step": 1e-3, "ftol": 1e-3, "max_nfev": 12}
    guess = least_squares(misfits, guess, args=(cells // 4,), **options).x
    return np.asarray(least_squares(misfits, guess, args=(cells,), loss="soft_l1", **options).x)


def _misfits(problem: Problem, readings: Readings, cells: int) -> Array:
    (times, when), (places, where) = (
        np.unique(column.numpy(), return_inverse=True) for column in (readings.t, readings.x[:, 0])
    )
    variable = problem.law.variables.index(readings.names[0][1])
    computed = _solved(problem, cells, times, places, variable)[when, where]
    return np.asarray((computed - readings.values.numpy()) / readings.noise.numpy())


def _solved(problem: Problem, cells: int, times: Array, places: Array, variable: int) -> Array:
    frames = FiniteVolumes(problem, cells).solve(times.tolist())[..., variable].numpy()
    return np.stack([np.interp(places, problem.grid(cells, 0.5)[:, 0], frame) for frame in frames])
