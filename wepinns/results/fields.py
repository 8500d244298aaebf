"""solution.nc: the solution, its reference and its doubt on a grid."""

from pathlib import Path

import torch
import xarray

from wepinns.networks.trajectory import Trajectory
from wepinns.reference.choose import Reference, frame_times
from wepinns.results.doubt import Doubt
from wepinns.storage import write_atomically

_POINTS = {1: 1024, 2: 200, 3: 40}


def write_fields(path: Path, solution: Trajectory, reference: Reference, doubt: Doubt) -> None:
    """Axes are in the order (t, z, y, x), which is the one that ParaView expects."""
    problem = reference.problem
    grid, times = problem.grid(_POINTS[problem.dim], offset=0.5), frame_times(problem)
    grid = grid.permute(*reversed(range(problem.dim)), -1)
    axes = ["t", *reversed(problem.axes)]
    dataset = xarray.Dataset(
        coords={"t": times}
        | {name: grid[..., axis].unique().numpy() for axis, name in enumerate(problem.axes)},
        attrs={
            "problem": problem.name,
            "reference": "none" if reference.failure else reference.name,
            "report_times": problem.times,
        },
    )
    if reference.radial:
        dataset.attrs["centre"] = reference.radial.centre.tolist()
    for suffix, states in (
        ("", [solution(grid, t) for t in times]),
        ("_reference", [reference(grid, t) for t in times]),
    ):
        for name, values in problem.law.fields(torch.stack(states)).items():
            dataset[name + suffix] = axes, values.float().numpy()
    dataset["doubt"] = axes, torch.stack([doubt.at(grid, t) for t in times]).float().numpy()
    with write_atomically(path) as partial:
        dataset.to_netcdf(partial, engine="scipy")
