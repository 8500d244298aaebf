"""A run's windows as plain data, from which their networks are built again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import torch

from wepinns.laws.base import State
from wepinns.networks.network import Architecture, Network
from wepinns.networks.trajectory import FinalState, Trajectory
from wepinns.problems.box import Points
from wepinns.problems.problem import Problem
from wepinns.results.folder import Record, RunFolder
from wepinns.windows.landmarks import Front, Landmarks
from wepinns.windows.scales import Scales
from wepinns.windows.window import Window

_IN_FORMAT_1 = ("jumps", "interfaces")
"""The landmarks of its one window stood among its scales."""


@dataclass
class Leg:
    start: float
    end: float
    steps: int
    scales: Record
    landmarks: Record
    architecture: Record
    weights: dict[str, torch.Tensor]
    settings: Record = field(default_factory=dict)
    """What each key that was left `auto` became in this window."""
    outcome: dict[str, float] = field(default_factory=dict)
    """What was measured after its training."""
    wasted: int = 0
    """The steps of earlier attempts, over a longer time, that were not kept."""

    @classmethod
    def of(cls, network: Network, steps: int, settings: Record) -> Self:
        window = network.window
        return cls(
            start=window.problem.start,
            end=window.problem.end,
            steps=steps,
            scales=asdict(window.scales),
            landmarks=asdict(network.features.landmarks),
            architecture=asdict(network.shape),
            weights=network.state_dict(),
            settings=settings,
        )

    def window(self, whole: Window, state: Callable[[Points], State]) -> Window:
        window = whole.during(self.start, self.end, state, Scales(**self.scales))
        window.landmarks = Landmarks(**self.landmarks)
        return window

    def network(self, before: Trajectory) -> Network:
        whole, shape = before.whole, Architecture(**self.architecture)
        state = FinalState(before.networks[-1]) if before.networks else whole.problem.initial
        if shape.ansatz != "direct":  # Left until later, each start would call on all before it.
            state(whole.problem.lower)
        network = Network(self.window(whole, state), shape, torch.Generator())
        network.load_state_dict(self.weights)
        return network

    def summary(self) -> Record:
        """Its entry in metrics.json."""
        fronts = len(self.landmarks["fronts"]) + len(self.landmarks["interfaces"])
        fronts += sum(len(band["fronts"]) for band in self.landmarks.get("bands", []))
        counts = {"start": self.start, "end": self.end, "steps": self.wasted + self.steps}
        return (
            counts | {"retried": bool(self.wasted), "fronts": fronts} | self.settings | self.outcome
        )


def trajectory(whole: Window, legs: Sequence[Leg]) -> Trajectory:
    solution = Trajectory(whole, [])
    for leg in legs:
        solution = solution.then(leg.network(solution))
    return solution


def stored_problem(folder: RunFolder) -> Window:
    stored = folder.problem
    scales = {key: value for key, value in stored["scales"].items() if key not in _IN_FORMAT_1}
    return Window(Problem(**stored["fields"]), Scales(**scales))


def stored_legs(folder: RunFolder, checkpoint: Mapping[str, Any]) -> list[Leg]:
    """The windows so far. The last may be unfinished."""
    if checkpoint["format"] == 1:
        return [_from_format_1(folder, checkpoint)]
    return [Leg(**leg) for leg in checkpoint["windows"]]


def _from_format_1(folder: RunFolder, checkpoint: Mapping[str, Any]) -> Leg:
    stored, shape = folder.problem, checkpoint["architecture"]
    scales = stored["scales"]
    jumps, interfaces = (scales.pop(key) for key in _IN_FORMAT_1)
    places = [(x - scales["lower"][0]) / scales["extent"][0] for x in jumps]
    fronts = [Front(points=[[x]], normals=[[1.0]], speeds=[0.0]) for x in places]
    landmarks = (
        Landmarks(fronts, interfaces, []) if shape["jump_features"] else Landmarks([], [], [])
    )
    weights = {
        key.removeprefix("network."): value
        for key, value in checkpoint["state"].items()
        if key.startswith("network.")
    }
    start, end = stored["fields"]["domain"]["t"]
    steps = int(folder.config["steps"])
    return Leg(start, end, steps, scales, asdict(landmarks), shape, weights)
