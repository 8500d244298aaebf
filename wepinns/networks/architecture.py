"""The `network` settings, and the parts that they choose for a window."""

from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Literal

import torch
from scipy.optimize import linear_sum_assignment
from torch import Generator

from wepinns.errors import InputError
from wepinns.networks import mlp
from wepinns.networks.ansatz import Ansatz, output_maps
from wepinns.networks.any_module import AnyModule
from wepinns.networks.features.advected import Advected
from wepinns.networks.features.bands import Band
from wepinns.networks.features.coordinates import Coefficients, Coordinates, Parameters
from wepinns.networks.features.fronts import Fans, Steps
from wepinns.networks.features.interfaces import Interfaces
from wepinns.networks.features.landmarks import Landmarks, WallDistance, landmarks
from wepinns.networks.features.own import OwnFeature
from wepinns.networks.features.radial_basis import RadialBasis
from wepinns.networks.network import Body, Features, Network
from wepinns.networks.part import Part
from wepinns.networks.query import Query
from wepinns.networks.sizes import FittedSizes, FixedSizes
from wepinns.networks.traced import is_carried
from wepinns.problems.members import for_training
from wepinns.settings import Cells, Depth, Share, Width, limit
from wepinns.targets import Spec
from wepinns.volumes.surroundings import surroundings
from wepinns.windows.family import off_centre
from wepinns.windows.fronts import Fronts, find_fronts
from wepinns.windows.window import Window, at_time

_MOST_WEIGHTS = 10_000_000
_QUIET = 0.1
"""The weights on Gaussians and parameters start so much smaller, or they would act as noise."""


@dataclass(frozen=True)
class Architecture:
    """conf/network/compact.yaml says what each setting means."""

    depth: Depth
    width: Width
    init: Literal["steep", "pytorch"] = "steep"
    skips: bool = False
    body: Spec | None = None

    coordinates: Share = 1.0
    jump_features: bool = True
    moving_fronts: bool = False
    bumps: Cells = 0
    bands: Cells = 0
    carried: bool = False
    terrain: bool = False
    features: dict[str, Spec] = field(default_factory=dict)

    ansatz: Ansatz = "direct"
    clamp: bool = False
    floor: bool = False

    def network(self, window: Window, generator: Generator) -> Network:
        """A fresh one, from a survey of the window's start."""
        ansatz = self.ansatz
        if (window.problem.ranges or window.problem.is_steady) and ansatz != "direct":
            raise InputError(
                "unknowns, families and steady flow need network.ansatz=direct, which recipe=fast "
                f"has, and not {self.ansatz}"
            )
        if ansatz == "traced" and not is_carried(window):
            raise InputError(
                "network.ansatz=traced is for a linear scalar law in 2D or 3D, with no further "
                "terms, bodies, ranges or unknowns"
            )
        fronts = self._fronts(window)
        sizes: Part = FixedSizes.of(window)
        if window.problem.ranges and window.problem.takes_triangles:
            places = landmarks(window)[:, :2]
            sizes = FittedSizes.of(window, places, partial(_nearest_places, places))
        elif window.problem.ranges:
            sizes = FittedSizes.of(window, fronts, find_fronts)
        features = self._features(window, fronts, generator)
        at = Query(at_time(window.lower.new_zeros(1, window.dim), 0), window, sizes(None))
        ends = list(accumulate((len(feature(at)) for feature in features.values()), initial=0))
        rows = dict(zip(features, map(range, ends, ends[1:]), strict=True))

        quiet, directions = [*rows.get("bumps", []), *rows.get("member", [])], []
        for name, band in features.items():
            if isinstance(band, Band):
                count = band.gaussians.shape[1]
                quiet += rows[name][:count]
                directions += [list(rows[name][count:][: window.dim])] * bool(window.law.velocity)
        count = len(window.law.variables) + len(directions)
        body = self.new_body(ends[-1], count, generator)
        if isinstance(body, mlp.MLP):
            body.first.data[..., quiet] *= _QUIET
        maps = output_maps(window, ansatz, self.clamp, self.floor, directions)
        network = Network(window, sizes, features, body, maps)
        if window.problem.is_steady and isinstance(body, mlp.MLP):
            _start_from_guess(network, body)
        return network

    def new_body(self, inputs: int, outputs: int, generator: Generator) -> Body:
        sizes = {"depth": self.depth, "width": self.width} | (self.body or {})
        if isinstance(depth := sizes["depth"], int) and isinstance(width := sizes["width"], int):
            remedy = "lower network.width or network.depth"
            limit(
                depth * width**2, _MOST_WEIGHTS, "the network would have about {} weights", remedy
            )
        if self.body:
            return AnyModule(self.body, inputs, outputs, _seed(generator))
        layers = mlp.MLP(inputs, outputs, self.depth, self.width, self.skips)
        {"steep": mlp.steep, "pytorch": mlp.pytorch_default}[self.init](layers, generator)
        return layers

    def _fronts(self, window: Window) -> Fronts:
        if window.dim > 1 or window.problem.is_steady or not self.jump_features:
            return window.lower.new_empty(0, 2)
        fronts = find_fronts(window)
        if window.problem.ranges and not len(fronts):
            return find_fronts(off_centre(window))
        return fronts

    def _features(self, window: Window, fronts: Fronts, generator: Generator) -> Features:
        found: dict[str, Part | OwnFeature | None] = {}
        if self.bumps:
            found["bumps"] = RadialBasis.of(window, self.bumps)
        if window.problem.ranges:
            found["member"] = Parameters()
        if window.dim > 1 and self.ansatz != "traced":
            bands = Band.all_of(window, self.bands) if self.bands else []
            found |= {f"band_{number}": band for number, band in enumerate(bands)}
            found["carried"] = Advected.of(window) if self.carried else None
        found["coordinates"] = Coordinates(self.coordinates)
        if self.terrain and window.coefficients is not None:
            found["terrain"] = Coefficients(window.coefficients.float())
        is_fed = any(side.condition.has_data for side in window.problem.sides)
        is_fed = is_fed and window.dim == 2 and not window.problem.ranges
        if self.jump_features and (window.problem.takes_triangles or is_fed):
            found["landmarks"] = Landmarks.of(window)
            found["wall"] = WallDistance.of(window) if _has_fixed_bodies(window) else None
        if (
            window.dim > 1
            and self.jump_features
            and window.is_first
            and not window.problem.is_steady
        ):
            found["interfaces"] = Interfaces.of(window, self.coordinates)
        if len(fronts):
            places, speeds = fronts.T.float()[..., None]
            found["steps"] = Steps(places, speeds) if self.moving_fronts else None
            found["fans"] = Fans(places, speeds)
        for name, spec in self.features.items():
            found[f"own_{name}"] = OwnFeature(window, name, spec, _seed(generator))
        return {name: feature for name, feature in found.items() if feature is not None}


@torch.no_grad()
def _start_from_guess(network: Network, body: mlp.MLP) -> None:
    """Nearly its mean state. A steady flow may keep the noise of a random start for ever."""
    window, problem = network.window, network.window.problem
    guess, centre = problem.initial(problem.probes).mean(0), window.lower * 0 + 0.5
    bias, (low, high) = body.last[0, : len(guess), -1], guess.new_tensor([-8, 8])[:, None]
    body.last.mul_(_QUIET)
    for _ in range(16):  # Each variable rises with its own output.
        bias.copy_(middle := (low + high) / 2)
        is_above = network.field()(centre[None])[0] > guess
        low, high = low.where(is_above, middle), middle.where(is_above, high)


def _nearest_places(usual: Fronts, member: Window) -> Fronts:
    """Where each of the `usual` landmarks is in a member, if it has that one."""
    own, found = landmarks(member)[:, :2], usual.clone()
    which, among = linear_sum_assignment(torch.cdist(usual, own).square())
    found[which] = own[among]
    return found


def _has_fixed_bodies(window: Window) -> bool:
    """Whether it has bodies, and they are the same in every member of a family."""
    problem = window.whole
    other = problem.member(for_training(problem, 1)[0]) if problem.ranges else problem
    ours, theirs = (surroundings(one).segments for one in (problem, other))
    return bool(problem.bodies) and torch.equal(ours, theirs)


def _seed(generator: Generator) -> int:
    return int(torch.randint(2**62, [], generator=generator))
