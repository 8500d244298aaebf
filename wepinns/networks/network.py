"""The trial solution: a state at every point of the unit cube."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, Self

import torch
from jaxtyping import Float
from pydantic import Field as Limits
from torch import Generator, Tensor, nn
from torch.nn.functional import softplus
from torch.utils.checkpoint import checkpoint

from wepinns.errors import InputError
from wepinns.laws.base import State
from wepinns.networks import mlp
from wepinns.networks.features import Features
from wepinns.reading.parameters import Shares
from wepinns.settings import Cells, Share
from wepinns.volumes.boxes import Field, UnitPoints
from wepinns.windows.traits import Traits
from wepinns.windows.window import Window, constant

_KNEE = 0.1
"""A positive variable is linear in the output above this share of its range, and decays below."""
_CUBIC = 0.15
"""Outputs grow faster beyond the expected range, which a strong shock may exceed by far."""
_FLOOR = 1e-3
_FILM = 4e-3
_CORRECTION = 0.1
_QUIET = 0.1
_CHUNK = 2**17
_KEPT = 2**27
"""How many activations a chunk has, and how many may be kept for a backward pass."""

Gate = Callable[[Tensor, Tensor], None]
"""Given clamped values and how far each was moved, it lets no gradient push them further out.

One that points back inside does pass, or a plateau could never move.
"""


@dataclass(frozen=True)
class Architecture:
    depth: Annotated[int, Limits(gt=0, le=128)]
    width: Annotated[int, Limits(gt=0, le=1024)]
    init: Literal["steep", "pytorch"] = "steep"
    ansatz: Literal["direct", "linear", "fading", "held"] = "direct"
    """`linear` is the paper's (1 − t/T)U₀ + (t/T)N. With `direct`, U₀ enters on faces alone.
    `fading` starts from U₀ too, but lets go of it wherever the waves from its jumps arrive. It is
    `direct` where a jump may have no feature, since that one would be held in place.
    `held` is U₀ plus a small correction, for a flow that is nearly steady."""
    jump_features: bool = True
    moving_fronts: bool = False
    """Whether each front also gets a sharp step that moves at its speed."""
    bumps: Cells = 0
    """How many moving bell curves are among the inputs."""
    bands: Cells = 0
    """Above 1D, how many more lie in bands round each curved jump of the data."""
    carried: bool = False
    """Above 1D, whether the start, moved along by its own waves, is among the inputs."""
    coordinates: Share = 1.0
    """The size of the inputs x and t. If it is small, training leans on the fronts' inputs."""
    terrain: bool = False
    """Whether the bed, and the shapes of an uneven flux or source, are among the inputs."""
    skips: bool = False
    clamp: bool = False
    """Whether to hold a scalar solution within the range of its data, as the true one is.
    Not with diffusion, which would see a plateau where the output goes on."""
    floor: bool = False
    """Whether a positive variable may be exactly 0, if the data are or the ground may fall dry.
    Otherwise it only decays towards 0, from where no gradient brings it back."""

    def perceptron(
        self, inputs: int, outputs: int, generator: Generator, direct: range = range(0)
    ) -> mlp.MLP:
        layers = mlp.MLP(inputs, outputs, self.depth, self.width, self.skips, direct)
        {"steep": mlp.steep, "pytorch": mlp.pytorch_default}[self.init](layers, generator)
        return layers


class Network(nn.Module):
    def __init__(self, window: Window, shape: Architecture, generator: Generator) -> None:
        super().__init__()
        self.window, self.shape, law = window, shape, window.law
        self.features = features = Features(
            window,
            shape.jump_features,
            shape.moving_fronts,
            shape.bumps,
            shape.terrain,
            shape.bands * (window.dim > 1),
            shape.carried and window.dim > 1,
            shape.coordinates,
        )
        self._flows = len(features.landmarks.bands) if law.velocity else 0
        self._to_velocity = constant(_to_velocity(window))
        outputs = len(law.variables) + self._flows
        self.mlp = shape.perceptron(features.count, outputs, generator, features.pulses)
        with torch.no_grad():
            self.mlp.first[..., features.quiet] *= _QUIET
        self._clamps = shape.clamp and window.scales.bounded and not window.problem.diffusion
        self._clamps &= shape.ansatz not in ("linear", "held")
        if window.problem.ranges and shape.ansatz != "direct":
            raise InputError(
                f"unknowns and families need network.ansatz=direct, which recipe=fast has, and "
                f"not {shape.ansatz}"
            )
        self.member: Shares | None = None
        """Which of a family it stands for, if not the one in the middle."""
        self._positive = constant([[name in law.positive] for name in law.variables], torch.bool)
        self._floor = constant(torch.where(self._positive, 0.0, -torch.inf))
        empty = (window.whole.data_states == 0) & self._positive.T
        self._has_floor = shape.floor and bool(empty.any() or window.problem.ground)

    def of_member(self, shares: Shares) -> Self:
        """The same weights, for one member of the family or for one at each point."""
        member = copy(self)
        member.member = shares
        return member

    @torch.no_grad()
    def frozen_field(self) -> Field:
        """The field, for uses that need no gradient."""
        return self.field()

    def field(self, perceptron: mlp.Function | None = None, gate: Gate | None = None) -> Field:
        """The state as a function of points, with the present weights.

        A caller that stands in for the `perceptron` also does the `gate`'s job.
        """
        window, function = self.window, perceptron or partial(self._in_chunks, self.mlp.function())
        traits = self.features.traits(self.member)

        def state_at(z: UnitPoints) -> State:
            points = z.reshape(-1, z.shape[-1])
            features, t = self.features(points, traits), points[:, -1]
            outputs = function(features)
            outputs = outputs if self._clamps else self._turned(_stretched(outputs), features)
            if self.shape.ansatz == "linear":
                state = self._linear(window.initial(points), outputs, t, traits)
            else:
                state = self._state(points, outputs, gate or _inwards_only, traits)
            if self.shape.ansatz == "fading" and self.features.has_every_front:
                share = _fading(features[-self.features.fronts :], t)
                state = state.lerp(window.initial(points).T, share)
            return state.view(len(state), *z.shape[:-1]).movedim(0, -1)

        return state_at

    def _turned(self, outputs: Tensor, features: Tensor) -> Tensor:
        """Each output beyond the variables adds a flow at right angles to a band."""
        if not self._flows:
            return outputs
        own, flows = outputs.tensor_split([-self._flows])
        directions = features[self.features.directions].unflatten(0, (self._flows, -1))
        return own + self._to_velocity.to(own) @ (flows[:, None] * directions).sum(0)

    def _linear(self, start: State, outputs: Tensor, t: Tensor, traits: Traits) -> Tensor:
        """N gives conserved variables of any sign, which it needs to cancel the data's jumps."""
        window, law = self.window, self.window.law
        middle, half = law.conserved(traits.centre.T), window.conserved_scale / 2
        end = middle + half * outputs.T
        conserved = law.conserved(start).lerp(end, t[:, None].clamp(max=1))
        floor = torch.where(self._positive, _FLOOR * traits.half, -torch.inf).T
        return law.primitive(conserved.maximum(floor)).maximum(floor).T

    def _in_chunks(self, function: mlp.Function, inputs: Tensor) -> Tensor:
        """Chunks fit the CPU's cache. For very many points, the backward pass evaluates again."""
        chunk = _CHUNK // self.shape.width if inputs.is_cpu else _KEPT // self.shape.width**2
        if inputs.shape[1] <= chunk:
            return function(inputs)
        if inputs.shape[1] * self.shape.width * self.shape.depth > _KEPT:
            function = partial(checkpoint, function, use_reentrant=False)
        return torch.cat([function(part) for part in inputs.split(chunk, 1)], 1)

    def _state(self, points: UnitPoints, outputs: Tensor, gate: Gate, traits: Traits) -> Tensor:
        if self.shape.ansatz == "held":
            change = _CORRECTION * traits.half * outputs
            state = self.window.initial(points).T + change
            return self._wetted(_clamped(state, self._floor, None, gate), traits)
        if self._clamps:
            return traits.centre.addcmul(traits.half, _clamped(outputs, -1, 1, gate))
        state = traits.centre.addcmul(traits.half, outputs)
        ground, levels = self.window.problem.ground, self.window.scales.levels
        if ground and levels:  # The output is the surface, which is flat where the bed is not.
            bed = ground.height(self.window.to_user(points)[0]) - levels[0]
            state = state - self._positive * bed
        if self._has_floor:
            state = _clamped(state, self._floor, None, gate)
        elif self.window.law.positive:
            knee = 2 * _KNEE * traits.half
            state = torch.where(self._positive, knee * softplus(state / knee), state)
        return self._wetted(state, traits)

    def _wetted(self, state: Tensor, traits: Traits) -> Tensor:
        """No balance holds the velocity where the ground is dry, so it is made zero there."""
        if not self.window.problem.ground:
            return state
        return torch.cat([state[:1], state[1:] * state[:1] / (state[:1] + _FILM * traits.half[0])])


def _to_velocity(window: Window) -> Float[Tensor, "m dim"]:
    """From a vector to the outputs for the velocity, whose components have ranges of their own."""
    law = window.law
    parts = torch.tensor([[name == part for part in law.velocity] for name in law.variables])
    return parts * (window.spread @ parts.double()).mean() / window.spread[:, None]


def _clamped(values: Tensor, low: Any, high: Any, gate: Gate) -> Tensor:
    excess = values.detach() - values.detach().clamp(low, high)
    gate(clamped := values - excess, excess)
    return clamped


def _inwards_only(clamped: Tensor, excess: Tensor) -> None:
    if clamped.requires_grad:
        clamped.register_hook(lambda gradient: gradient * (gradient * excess >= 0))


def _stretched(outputs: Tensor) -> Tensor:
    return outputs.addcmul(outputs, outputs.square(), value=_CUBIC)


def _fading(jumps: Float[Tensor, "jumps n"], t: Tensor) -> Float[Tensor, " n"]:
    """(1 − t)⁴ times each jump's d⁴/(d⁴ + (ct)⁴): 1 at the start, and 0 on a jump."""
    ahead, behind = jumps.square().square(), (1 - jumps.square()).square()
    return (ahead / (ahead + behind)).prod(0) * (1 - t).relu().square().square()
