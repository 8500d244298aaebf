"""A trained network as a function of the user's coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
from wepinns.problems.nudges import Nudge, of_number, unit_of
from wepinns.reading.parameters import Shares
from wepinns.reference.choose import frame_times
from wepinns.results.checkpoints import Checkpoints, has_lost_answer
from wepinns.results.fields import sample, ticks
from wepinns.results.folder import RunFolder
from wepinns.results.forces import forces
from wepinns.results.functions import found_so_far, with_found
from wepinns.results.names import apart
from wepinns.results.outline import outlines
from wepinns.results.pieced import Pieced, stored_pieces
from wepinns.results.precise import precise
from wepinns.results.profile import fronts, integrals
from wepinns.results.records import current, stored_problem, stored_windows, trajectory
from wepinns.results.rounds import searched
from wepinns.results.solids import blanked, described
from wepinns.results.surface import surface
from wepinns.splines import Fitted
from wepinns.windows.window import Window

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Values = ArrayLike | Tensor

_MOMENT = 1e-9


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

    Given torch tensors, it gives tensors with gradients. It computes in double precision.
    A steady flow takes no t. Inside a body every value is NaN.
    A family also takes a value for each of its ranges, as in `solution(x, t, p_left=2.5)`.
    `problem` is the problem that it solves, `folder` its run folder, and `metrics` that folder's
    metrics.json.
    """

    def __init__(self, trajectory: Trajectory, folder: Path) -> None:
        self._trajectory, self.folder = precise(trajectory), folder
        self.problem = trajectory.whole.problem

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

    def __call__(self, /, *coordinates: Values, **parameters: Values) -> dict[str, Any]:
        points, shares = self._points(coordinates, parameters)
        x, t = points.reshape(-1, points.shape[-1]).tensor_split([-1], 1)
        members = None if shares is None else shares.reshape(len(x), shares.shape[-1])
        fields = self._trajectory.fields(x, t[:, 0], members)
        is_first = (t[:, 0] <= self.problem.start) & (not self.problem.has_free_start)
        if t.requires_grad and is_first.any():
            # The data have no slope in time, so that is taken from a moment later.
            moment = _MOMENT * (self.problem.end - self.problem.start)
            still = None if members is None else members.detach()
            later = self._trajectory.fields(x.detach(), t[:, 0] + moment, still)
            fields = {n: f + (later[n] - later[n].detach()) * is_first for n, f in fields.items()}
        fields = blanked(self.problem, fields, x, members)
        return _like([*coordinates, *parameters.values()], fields, points.shape[:-1])

    def fronts(self, /, t: float | None = None, **parameters: float) -> xarray.Dataset:
        """In 1D, the `x`, `speed` and `kind` of each shock, contact and fan's edge, in order.

        By default they are those at the end. A single network gives its steep places, and no edges.
        """
        if self.problem.dim > 1:
            raise InputError("only a 1D solution has fronts")
        return fronts(self._member(parameters), self._time(t))

    def integrals(self, /, t: float | None = None, **parameters: float) -> dict[str, float]:
        """Each conserved quantity's total over the fluid, by default at the end."""
        return integrals(self._member(parameters), self._time(t))

    def sensitivity(self, name: str) -> "Sensitivity":
        """The derivatives by a parameter that the run had among its `sensitivities`."""
        names = RunFolder(self.folder).config.get("sensitivities", [])
        if name not in names or not isinstance(self._trajectory, Pieced):
            raise InputError(f"this run has no derivatives by {name}; add sensitivities=[{name}]")
        return Sensitivity(self, self._trajectory, name, names.index(name))

    def to_xarray(self, /, **given: ArrayLike) -> xarray.Dataset:
        """The fields on the grid of solution.nc, with their reference once the run has finished.

        Give `x`, `t` or any other coordinate its own values, for another grid. A family gives the
        member in the middle, unless its parameters have values too. A list of those adds an axis.
        """
        problem, end = self.problem, self._trajectory.ends[-1]
        if (path := self.folder / "solution.nc").exists() and not given:
            return xarray.load_dataset(path, engine="scipy")
        times = [*(t for t in frame_times(problem) if t < end), end]
        if not (given.keys() & self._domain.keys() or any(map(np.ndim, given.values()))):
            solution = self._member(given)
            return sample(solution.whole.problem, solution, times)
        usual = {"t": times} | dict(reversed(ticks(problem).items()))
        member = {name: given[name] for name in given.keys() - self._domain.keys()}
        axes = member or problem.declared.middle
        axes = axes | {
            name: given.get(name, row) for name, row in usual.items() if name in self._domain
        }
        if any(np.ndim(row) > 1 for row in axes.values()):
            raise InputError("a grid takes a number or a list of numbers along each axis")
        grid = xarray.Dataset(coords={name: np.asarray(row) for name, row in axes.items()})
        at = {name: grid[name].broadcast_like(grid).transpose(*grid.dims).values for name in axes}
        place = [at.pop(name) for name in self._domain]
        fields = apart(self(*place, **at), *axes)
        grid.attrs = {"problem": problem.name, **described(problem)}
        return grid.assign({name: (tuple(grid.dims), values) for name, values in fields.items()})

    def plot(self, /, times: ArrayLike | None = None, **parameters: float) -> "Figure":
        """Each variable's profiles in 1D, and above that its maps.

        By default the profiles are at the report times, and the maps at the end.
        """
        from wepinns.results.plot import plot  # Only here is pyplot needed, with its windows.

        times = parameters.pop("t", times)
        if any(np.ndim(value) for name, value in parameters.items() if name not in self._domain):
            raise InputError("a plot shows one member, so each parameter needs one number")
        if times is None:
            return plot(self.to_xarray(**parameters))
        return plot(self.to_xarray(t=np.atleast_1d(times), **parameters))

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

    def _time(self, t: float | None) -> float:
        at = {name: low for name, (low, _) in self._domain.items()}
        at |= (
            {}
            if self.problem.is_steady and t is None
            else {"t": self.problem.end if t is None else t}
        )
        points = self._points(list(at.values()), self.problem.declared.middle)[0]
        if points.dim() > 1:
            raise InputError("t must be one number")
        return float(points[-1].clamp(self.problem.start, self.problem.end))

    def _member(self, parameters: Mapping[str, Any]) -> Trajectory:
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
        self, coordinates: Sequence[Values], parameters: Mapping[str, Values]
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
            tensors = list(map(_tensor, every))
            arrays = [values.detach().numpy() for values in tensors]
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
        columns = {name: it.expand(shape) for name, it in zip(spans, tensors, strict=True)}
        columns.setdefault("t", torch.full(shape, problem.end, dtype=torch.float64))
        points = torch.stack([columns[name] for name in problem.domain], -1)
        return points, problem.declared.shares(columns) if problem.ranges else None


@dataclass(frozen=True)
class Sensitivity:
    """Call it with (x, t) for each variable's derivative by one parameter, away from the fronts."""

    _solution: Solution
    _pieced: Pieced
    name: str
    _number: int

    def __call__(self, /, *coordinates: Values) -> dict[str, Any]:
        points = self._solution._points(coordinates, {})[0].detach()
        x, t = points.reshape(-1, 2).tensor_split(2, 1)
        found = self._pieced.derivatives(x, t[:, 0], {self._number: self._nudge})
        fields = {name: values[0] / self._unit for name, values in found.items()}
        return _like(coordinates, fields, points.shape[:-1])

    def fronts(self, t: float | None = None) -> xarray.Dataset:
        """Its `x` has the derivative of each front's place, in the order of `Solution.fronts`."""
        found = fronts(self._pieced, self._solution._time(t), self._number)
        return found.assign(x=found["x"] / self._unit)

    @cached_property
    def _nudge(self) -> Nudge:
        return of_number(self._solution.problem, self.name)

    @property
    def _unit(self) -> float:
        return unit_of(self._solution.problem, self.name)


def _tensor(values: Values) -> Tensor:
    if isinstance(values, Tensor):
        return values.to("cpu", torch.float64)
    return torch.from_numpy(np.array(values, dtype=np.float64))


def _like(
    given: Sequence[Values], fields: Mapping[str, Tensor], shape: torch.Size
) -> dict[str, Any]:
    """Tensors if any were given, and otherwise arrays."""
    if tensors := [values for values in given if isinstance(values, Tensor)]:
        return {
            name: values.reshape(shape).to(tensors[0].device) for name, values in fields.items()
        }
    return {name: values.numpy().reshape(shape) for name, values in fields.items()}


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
    unfitted = InputError(
        f"{folder} has not fitted its unknowns yet; finish it with resume={folder}"
    )
    if "track" in checkpoint:
        if "fit" in checkpoint:
            if not checkpoint["fit"]["found"]:
                raise unfitted
            whole = Window(with_found(whole.problem, checkpoint["fit"]["found"]))
        return Solution(stored_pieces(run, whole, checkpoint), run.path)
    whole, rounds = searched(whole, checkpoint)
    whole = found_so_far(whole, checkpoint)
    solution = trajectory(whole, stored_windows(current(run, checkpoint, whole)))
    if (whole.problem.declared.unknown and not rounds) or whole.problem.unknown_functions:
        raise unfitted
    return Solution(rounds[-1].member(solution) if rounds else solution, run.path)
