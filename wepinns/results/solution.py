"""A trained network as a function of the user's coordinates."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
import xarray
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from wepinns.errors import InputError
from wepinns.networks.trajectory import Trajectory
from wepinns.reference.choose import frame_times
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.fields import sample
from wepinns.results.folder import RunFolder
from wepinns.results.legs import stored_legs, stored_problem, trajectory

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution:
    """Call it as `solution(x, t)`, or `solution(x, y, t)`, for each variable as a NumPy array.

    `problem` is the problem that it solves, `folder` its run folder, and `metrics` that folder's
    metrics.json.
    """

    def __init__(self, trajectory: Trajectory, folder: Path) -> None:
        self._trajectory, self.problem, self.folder = trajectory, trajectory.whole.problem, folder

    @property
    def metrics(self) -> dict[str, Any]:
        return RunFolder(self.folder).metrics

    def __repr__(self) -> str:
        return f"Solution({self.problem.name!r}, folder={str(self.folder)!r})"

    def __call__(self, *coordinates: ArrayLike) -> dict[str, NDArray[np.float64]]:
        points = self._points(coordinates)
        rows = points.reshape(-1, points.shape[-1])
        state = self._trajectory(rows[:, :-1], rows[:, -1])
        fields = self.problem.law.fields(state)
        return {name: values.numpy().reshape(points.shape[:-1]) for name, values in fields.items()}

    def to_xarray(self) -> xarray.Dataset:
        """The fields on the grid of solution.nc, with their reference once the run has finished."""
        if (path := self.folder / "solution.nc").exists():
            return xarray.load_dataset(path, engine="scipy")
        reached = self._trajectory.ends[-1]
        times = [t for t in frame_times(self.problem) if t < reached]
        return sample(self.problem, self._trajectory, [*times, reached])

    def plot(self) -> "Figure":
        """Each variable: its profiles in 1D, and above that its map at the end."""
        from wepinns.results.plot import plot  # Only here is pyplot needed, with its windows.

        return plot(self.to_xarray())

    def _points(self, coordinates: tuple[ArrayLike, ...]) -> Tensor:
        domain = self.problem.domain
        if len(coordinates) != len(domain):
            raise InputError(
                f"this solution takes ({', '.join(domain)}), not {len(coordinates)} values"
            )
        try:
            arrays = np.broadcast_arrays(*(np.asarray(c, dtype=np.float64) for c in coordinates))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{', '.join(domain)} must be numbers that broadcast: {error}"
            ) from None
        wraps = [*self.problem.periodic, False]
        for (name, (low, high)), values, periodic in zip(
            domain.items(), arrays, wraps, strict=True
        ):
            slack = np.inf if periodic else 1e-6 * (high - low)
            outside = values[~((low - slack < values) & (values < high + slack))]
            if outside.size:
                raise InputError(
                    f"{name} = {outside[0]:g} is outside the domain [{low:g}, {high:g}]"
                )
        reached = self._trajectory.ends[-1]
        if reached < self.problem.end and (arrays[-1] > reached).any():
            raise InputError(
                f"this run has only reached t = {reached:g}; finish it with resume={self.folder}"
            )
        return torch.tensor(np.stack(arrays, -1))


def load(folder: str | Path) -> Solution:
    """The solution in a run folder, as of its last checkpoint. Nothing is trained."""
    run = RunFolder.open(folder)
    whole, checkpoint = stored_problem(run), Checkpoints(run.path).read()
    if checkpoint is None:
        raise InputError(f"{folder} has no checkpoint yet; train it with resume={folder}")
    return Solution(trajectory(whole, stored_legs(run, checkpoint)), run.path)
