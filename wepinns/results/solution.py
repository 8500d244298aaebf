"""A trained network as a function of the user's coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
import xarray
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from wepinns.errors import InputError
from wepinns.functions import Function
from wepinns.networks.trajectory import Trajectory
from wepinns.reading.parameters import Shares
from wepinns.reference.choose import frame_times
from wepinns.results.checkpoints import Checkpoints, has_lost_answer
from wepinns.results.fields import sample
from wepinns.results.folder import RunFolder
from wepinns.results.forces import forces
from wepinns.results.functions import found_so_far
from wepinns.results.outline import outlines
from wepinns.results.pieced import stored_pieces
from wepinns.results.records import current, stored_problem, stored_windows, trajectory
from wepinns.results.rounds import searched
from wepinns.results.solids import blanked
from wepinns.results.surface import surface
from wepinns.splines import Fitted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Curve:
    """One of a problem's `functions`, on NumPy arrays."""

    _function: Function

    def __call__(self, s: ArrayLike) -> NDArray[np.float64]:
        try:
            arguments = torch.tensor(np.array(s, dtype=np.float64))
        except (ValueError, TypeError) as error:
            raise InputError(f"the function {self._function.name} takes numbers: {error}") from None
        self._function.require(arguments)
        return self._function(arguments).detach().numpy()

    def band(self, s: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The low and the high end of a fitted function's 95% band. A known one's has no width."""
        function = self._function
        low, high = function.band if isinstance(function, Fitted) else (function, function)
        return Curve(low)(s), Curve(high)(s)

    def __repr__(self) -> str:
        return f"Curve({self._function.name!r}, over={list(self._function.over)})"


class Solution:
    """Call it as `solution(x, t)`, or `solution(x, y, t)`, for each variable as a NumPy array.

    A steady flow takes no t. Inside a body every value is NaN.
    A family also takes a value for each of its ranges, as in `solution(x, t, p_left=2.5)`.
    `problem` is the problem that it solves, `folder` its run folder, and `metrics` that folder's
    metrics.json.
    """

    def __init__(self, trajectory: Trajectory, folder: Path) -> None:
        self._trajectory, self.problem, self.folder = trajectory, trajectory.whole.problem, folder

    @property
    def metrics(self) -> dict[str, Any]:
        return RunFolder(self.folder).metrics

    @property
    def parameters(self) -> dict[str, float]:
        """Each one's value, given or fitted. Those that vary over a family have none."""
        varying = self.problem.declared.varying
        return {n: value for n, value in self.problem.parameters.items() if n not in varying}

    @property
    def functions(self) -> dict[str, Curve]:
        """`solution.functions["k"](s)` gives the values of k, within its range."""
        return {name: Curve(function) for name, function in self.problem.functions.items()}

    def __repr__(self) -> str:
        return f"Solution({self.problem.name!r}, folder={str(self.folder)!r})"

    def __call__(
        self, /, *coordinates: ArrayLike, **parameters: ArrayLike
    ) -> dict[str, NDArray[np.float64]]:
        points, shares = self._points(coordinates, parameters)
        rows = points.reshape(-1, points.shape[-1])
        members = None if shares is None else shares.reshape(len(rows), shares.shape[-1])
        fields = self._trajectory.fields(rows[:, :-1], rows[:, -1], members)
        fields = blanked(self.problem, fields, rows[:, :-1], members)
        return {name: values.numpy().reshape(points.shape[:-1]) for name, values in fields.items()}

    def to_xarray(self, /, **parameters: float) -> xarray.Dataset:
        """The fields on the grid of solution.nc, with their reference once the run has finished.

        A family gives the member with these `parameters`, or else the one in the middle.
        """
        if (path := self.folder / "solution.nc").exists() and not parameters:
            return xarray.load_dataset(path, engine="scipy")
        solution = self._member(parameters)
        times = [t for t in frame_times(self.problem) if t < solution.ends[-1]]
        return sample(solution.whole.problem, solution, [*times, solution.ends[-1]])

    def plot(self, /, **parameters: float) -> "Figure":
        """Each variable: its profiles in 1D, and above that its map at the end."""
        from wepinns.results.plot import plot  # Only here is pyplot needed, with its windows.

        return plot(self.to_xarray(**parameters))

    def surface(self, name: str, /, **parameters: float) -> xarray.Dataset:
        """`x`, `y` and the variables at the end, by `arc_length` along a body's wetted outline.

        It goes with the fluid on its left. With a uniform free stream it also has `cp`.
        """
        solution = self._at_the_end(parameters)
        problem = solution.whole.problem
        if name not in (every := outlines(problem)):
            known = ", ".join(map(repr, every)) or "none"
            raise InputError(f"this problem has no body named {name!r}; it has {known}")
        return surface(problem, solution, every[name])

    def forces(self, /, **parameters: float) -> dict[str, Any]:
        """By body, as `forces` in metrics.json has them, but for any member of a family."""
        solution = self._at_the_end(parameters)
        return forces(solution.whole.problem, solution)

    def _at_the_end(self, parameters: Mapping[str, float]) -> Trajectory:
        self._require_time(self.problem.end)
        return self._member(parameters)

    def _member(self, parameters: Mapping[str, float]) -> Trajectory:
        if not parameters:
            return self._trajectory
        shares = self._points([low for low, _ in self._domain.values()], parameters)[1]
        if shares is None or shares.dim() > 1:
            raise InputError("one member needs one number for each parameter")
        return self._trajectory.of_member(shares)

    @property
    def _domain(self) -> dict[str, list[float]]:
        """The coordinates that the user gives."""
        problem = self.problem
        return {name: problem.domain[name] for name in problem.coordinates}

    def _require_time(self, t: ArrayLike) -> None:
        reached = self._trajectory.ends[-1]
        if (
            not self.problem.is_steady
            and reached < self.problem.end
            and np.any(np.less(reached, t))
        ):
            raise InputError(
                f"this run has only reached t = {reached:g}; finish it with resume={self.folder}"
            )

    def _points(
        self, coordinates: Sequence[ArrayLike], parameters: Mapping[str, ArrayLike]
    ) -> tuple[Tensor, Shares | None]:
        problem, domain, count = self.problem, self._domain, len(coordinates)
        spans = domain | {name: [s.low, s.high] for name, s in problem.ranges.items()}
        if count != len(domain) or parameters.keys() != problem.ranges.keys():
            wanted = [*domain, *(f"{name}=..." for name in problem.ranges)]
            given = " and ".join([f"{count} values", *parameters])
            kind = "steady solution" if problem.is_steady else "solution"
            raise InputError(f"this {kind} takes ({', '.join(wanted)}), not {given}")
        try:
            every = [*coordinates, *(parameters[name] for name in problem.ranges)]
            arrays = [np.asarray(values, dtype=np.float64) for values in every]
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{', '.join(spans)} must be numbers that broadcast: {error}"
            ) from None
        wraps = dict(zip(problem.axes, problem.periodic, strict=True))
        for (name, (low, high)), values in zip(spans.items(), arrays, strict=True):
            slack = np.inf if wraps.get(name) else 1e-6 * (high - low)
            outside = values[~((low - slack < values) & (values < high + slack))]
            if outside.size:
                where = "its range" if name in parameters else "the domain"
                raise InputError(f"{name} = {outside[0]:g} is outside {where} [{low:g}, {high:g}]")
        self._require_time(arrays[count - 1])
        columns = {
            name: torch.tensor(array.copy()).expand(shape)
            for name, array in zip(spans, arrays, strict=True)
        }
        columns.setdefault("t", torch.full(shape, problem.end, dtype=torch.float64))
        points = torch.stack([columns[name] for name in problem.domain], -1)
        return points, problem.declared.shares(columns) if problem.ranges else None


def load(folder: str | Path) -> Solution:
    """The solution in a run folder, as of its last checkpoint. Nothing is trained."""
    run = RunFolder.open(folder)
    if has_lost_answer(run):
        raise InputError(
            f"the final checkpoint is damaged or missing; repair it with resume={folder}"
        )
    whole, checkpoint = stored_problem(run), Checkpoints(run.path).read()
    if checkpoint is None:
        raise InputError(
            f"{folder} has no checkpoint yet that is whole; train it with resume={folder}"
        )
    if "track" in checkpoint:
        return Solution(stored_pieces(run, whole, checkpoint), run.path)
    whole, rounds = searched(whole, checkpoint)
    whole = found_so_far(whole, checkpoint)
    solution = trajectory(whole, stored_windows(current(run, checkpoint, whole)))
    if (whole.problem.declared.unknown and not rounds) or whole.problem.unknown_functions:
        raise InputError(
            f"{folder} has not fitted its unknowns yet; finish it with resume={folder}"
        )
    return Solution(rounds[-1].member(solution) if rounds else solution, run.path)
