"""A run's windows as plain data. Each record holds all that its solution needs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self

import torch

from wepinns import stored
from wepinns.networks.network import Network
from wepinns.networks.trajectory import Solved, Start, Trajectory
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares
from wepinns.results.folder import Record, RunFolder
from wepinns.volumes.boxes import Field
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window


@dataclass(frozen=True)
class Earlier:
    """A network that an earlier release trained, as a window of a trajectory."""

    window: Window
    network: stored.Network
    member: Shares | None = None

    def of_member(self, shares: Shares) -> Self:
        return replace(self, member=shares)

    def field(self) -> Field:
        return partial(self.network, shares=self.member)

    def frozen_field(self) -> Field:
        return torch.no_grad()(self.field())


@dataclass
class WindowRecord:
    start: float
    end: float
    steps: int
    scales: Record
    network: Record
    """Its parts: the sizes, the features, the body and the output maps."""
    weights: dict[str, torch.Tensor]
    settings: Record = field(default_factory=dict)
    """What each key that was left `auto` became in this window."""
    outcome: dict[str, float] = field(default_factory=dict)
    """What was measured after its training."""
    wasted: int = 0
    """The steps of earlier attempts that were not kept."""
    work: float = 1.0
    """The controller's factor on the strategy's cost."""
    sums: dict[str, torch.Tensor] = field(default_factory=dict)
    """Those of the estimated error, up to its end."""
    is_earlier: bool = False
    """Whether an earlier release trained it, so that its `network` is one of `stored`."""

    @classmethod
    def of(cls, network: Network, steps: int, settings: Record) -> Self:
        problem, scales = network.window.problem, asdict(network.window.scales)
        parts, weights = network.record(), network.state_dict()
        return cls(problem.start, problem.end, steps, scales, parts, weights, settings)

    def window(self, whole: Window, state: Start) -> Window:
        return whole.during(self.start, self.end, state, Scales(**self.scales))

    def restored(self, before: Trajectory) -> Solved:
        window = self.window(before.whole, before.final_state)
        if self.is_earlier:
            last = before.networks[-1] if before.networks else None
            state = last.network.end if isinstance(last, Earlier) else window.whole.initial
            frame = stored.Frame(window.whole, vars(self), state)
            return Earlier(window, stored.Network(frame, self.network, self.weights))
        network = Network.from_record(window, self.network)
        network.load_state_dict(self.weights)
        return network

    @property
    def length(self) -> float:
        return self.end - self.start

    def summary(self) -> Record:
        """Its entry in metrics.json."""
        features = self.network["features"]
        fronts = max(
            len(part.get("places", part.get("formulas", ()))) for part in features.values()
        )
        fronts += sum(part["fronts"].shape[1] for part in features.values() if "fronts" in part)
        counts = {"start": self.start, "end": self.end, "steps": self.wasted + self.steps}
        more = {"retried": bool(self.wasted), "fronts": fronts, "features": list(features)}
        return counts | more | {"work": self.work} | self.settings | self.outcome


def trajectory(whole: Window, records: Sequence[WindowRecord]) -> Trajectory:
    solution = Trajectory(whole, [])
    for record in records:
        solution = solution.then(record.restored(solution))
    return solution


def stored_problem(folder: RunFolder) -> Window:
    problem = folder.problem
    return Window(Problem(**problem["fields"]), Scales(**stored.scales(problem)))


def current(folder: RunFolder, checkpoint: Mapping[str, Any], whole: Window) -> Record:
    """A checkpoint in today's format. `whole` is the problem that its networks were trained on."""
    if checkpoint["format"] > stored.LAST_FORMAT:
        return dict(checkpoint)
    windows = stored.windows(checkpoint, folder.problem, folder.config, whole.problem)
    return {**checkpoint, "windows": [window | {"is_earlier": True} for window in windows]}


def stored_windows(checkpoint: Mapping[str, Any]) -> list[WindowRecord]:
    """The windows so far. The last may be unfinished."""
    return [WindowRecord(**window) for window in checkpoint["windows"]]
