"""solution.nc: the solution, its reference and its doubt on a grid."""

from collections.abc import Sequence
from pathlib import Path

import torch
import xarray
from torch import Tensor

from wepinns.networks.trajectory import Trajectory
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.doubt import Doubt
from wepinns.results.scoring import Answer, at_times
from wepinns.storage import write_atomically

_POINTS = {1: 1024, 2: 200, 3: 40}


def write_fields(path: Path, solution: Trajectory, reference: Reference, doubt: Doubt) -> None:
    problem, times = reference.problem, frame_times(reference.problem)
    dataset = sample(problem, solution, times)
    for name, values in sample(problem, reference, times).items():
        dataset[f"{name}_reference"] = values
    grid = _grid(problem)
    dataset["doubt"] = _stored(problem, torch.stack([doubt.at(grid, t) for t in times]))
    dataset.attrs["reference"] = "none" if reference.failure else reference.name
    if reference.radial:
        dataset.attrs["centre"] = reference.radial.centre.tolist()
    with write_atomically(path) as partial:
        dataset.to_netcdf(partial, engine="scipy")


def sample(problem: Problem, state: Answer, times: Sequence[float]) -> xarray.Dataset:
    """Axes are in the order (t, z, y, x), which is the one that ParaView expects.

    It knows time by `axis`. The others have none, or it would take them for those of a globe.
    """
    grid = _grid(problem)
    states = zip(times, at_times(state, grid, times), strict=True)
    frames = [problem.law_at(grid, t).fields(values) for t, values in states]
    fields = {name: torch.stack([frame[name] for frame in frames]) for name in frames[0]}
    return xarray.Dataset(
        {name: _stored(problem, values) for name, values in fields.items()},
        coords={"t": ("t", list(times), {"axis": "T"})}
        | {name: (name, grid[..., n].unique().numpy()) for n, name in enumerate(problem.axes)},
        attrs={"problem": problem.name, "report_times": problem.times},
    )


def _grid(problem: Problem) -> Tensor:
    grid = problem.grid(_POINTS[problem.dim], offset=0.5)
    return grid.permute(*reversed(range(problem.dim)), -1)


def _stored(problem: Problem, frames: Tensor) -> xarray.Variable:
    return xarray.Variable(["t", *reversed(problem.axes)], frames.float().numpy())
