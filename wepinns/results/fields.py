"""solution.nc: the solution, its reference and its doubt on a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
import xarray
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.doubt import Doubt
from wepinns.results.names import apart
from wepinns.results.neighbourhood import neighbourhoods, stretched
from wepinns.results.pieced import Pieced
from wepinns.results.scoring import Answer, at_times
from wepinns.results.solids import blanked, described
from wepinns.storage import write_atomically

_POINTS = {1: 1024, 2: 200, 3: 40}


def write_fields(path: Path, solution: Trajectory, reference: Reference, doubt: Doubt) -> None:
    problem, times = reference.problem, frame_times(reference.problem)
    dataset = sample(problem, solution, times)
    for name, values in sample(problem, reference, times).items():
        dataset[f"{name}_reference"] = values
    grid = _grid(problem)
    doubts = [problem.without_bodies(grid, doubt.at(grid, t)) for t in times]
    dataset["doubt"] = _stored(problem, torch.stack(doubts))
    dataset.attrs["reference"] = "none" if reference.failure else reference.name
    if isinstance(solution, Pieced) and not reference.is_exact:
        dataset.attrs["is_check"] = "The reference is less accurate than the solution."
    if reference.radial:
        dataset.attrs["centre"] = reference.radial.centre.tolist()
    with write_atomically(path) as partial:
        dataset.to_netcdf(partial, engine="scipy")


def sample(problem: Problem, state: Answer, times: Sequence[float]) -> xarray.Dataset:
    """Axes are in the order (t, z, y, x), which is the one that ParaView expects.

    It knows time by `axis`. The others have none, or it would take them for those of a globe.
    A steady flow has no t.
    """
    grid = _grid(problem)
    states = zip(times, at_times(state, grid, times), strict=True)
    frames = [blanked(problem, problem.law_at(grid, t).fields(at), grid) for t, at in states]
    fields = {name: torch.stack([frame[name] for frame in frames]) for name in frames[0]}
    time = {} if problem.is_steady else {"t": ("t", list(times), {"axis": "T"})}
    reported = {} if problem.is_steady else {"report_times": problem.times}
    return xarray.Dataset(
        {name: _stored(problem, values) for name, values in apart(fields, "doubt").items()},
        coords={**time, **ticks(problem)},
        attrs={"problem": problem.name, **reported, **described(problem)},
    )


def ticks(problem: Problem) -> dict[str, Any]:
    """Those of solution.nc along each axis."""
    grid = _grid(problem)
    return {name: grid[..., n].unique().numpy() for n, name in enumerate(problem.axes)}


def _grid(problem: Problem) -> Tensor:
    count = _POINTS[problem.dim]
    grid = problem.grid(count, offset=0.5)
    if neighbourhoods(problem):
        ticks = stretched(problem, (torch.arange(count, dtype=grid.dtype) + 0.5) / count)
        grid = torch.stack(torch.meshgrid(*ticks, indexing="ij"), -1)
    return grid.permute(*reversed(range(problem.dim)), -1)


def _stored(problem: Problem, frames: Tensor) -> xarray.Variable:
    stored = xarray.Variable(["t", *reversed(problem.axes)], frames.float().numpy())
    return stored[-1] if problem.is_steady else stored
