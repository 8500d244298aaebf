"""Output maps, a short chain of which turns the body's outputs into the law's variables."""

from dataclasses import dataclass

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import softplus

from wepinns.grids import look_up
from wepinns.networks.part import Part
from wepinns.networks.query import Query, Rows


@dataclass(eq=False, repr=False)
class Cubic(Part):
    """Outputs grow faster beyond the expected range, which a strong shock may exceed by far."""

    factor: float = 0.15

    def forward(self, values: Rows, at: Query) -> Rows:
        return values.addcmul(values, values.square(), value=self.factor)


@dataclass(eq=False, repr=False)
class NormalFlows(Part):
    """Each output beyond the variables adds a flow at right angles to a band."""

    directions: list[list[int]]
    """For each band, the rows of its direction among the inputs."""
    to_velocity: Float[Tensor, "m dim"]

    def forward(self, values: Rows, at: Query) -> Rows:
        own, flows = values.tensor_split([-len(self.directions)])
        directions = torch.stack([at.inputs[rows] for rows in self.directions])
        return own + self.to_velocity.to(own) @ (flows[:, None] * directions).sum(0)


@dataclass(eq=False, repr=False)
class ToRange(Part):
    """From ±1 to the range that each variable is expected to take."""

    def forward(self, values: Rows, at: Query) -> Rows:
        return at.sizes.centre.addcmul(at.sizes.radius, values)


@dataclass(eq=False, repr=False)
class Clamp(Part):
    """A value may reach its bound exactly, as a plateau or a dry bed does, and leave it again."""

    low: Float[Tensor, "m 1"]
    high: Float[Tensor, "m 1"]

    def forward(self, values: Rows, at: Query) -> Rows:
        if at.rows.dtype is torch.float64:  # It is no longer training, and its slopes must be true.
            return values.clamp(self.low, self.high)
        excess = values.detach() - values.detach().clamp(self.low, self.high)
        at.gate(clamped := values - excess, excess)
        return clamped


@dataclass(eq=False, repr=False)
class Softplus(Part):
    """A value only decays towards its `bound`, within about the `share` of half its range."""

    bound: Float[Tensor, "m 1"]
    """Infinite for a variable that has none."""
    outward: int
    share: float = 0.2

    def forward(self, values: Rows, at: Query) -> Rows:
        width, bound = -self.outward * self.share * at.sizes.radius, self.bound.nan_to_num(0, 0, 0)
        return values.where(self.bound.isinf(), bound + width * softplus((values - bound) / width))


@dataclass(eq=False, repr=False)
class SurfaceToDepth(Part):
    """The first output is the water's surface over `datum`, which is flat where the bed is not."""

    datum: float

    def forward(self, values: Rows, at: Query) -> Rows:
        ground = at.window.problem.terms.ground
        assert ground
        bed = ground.height(at.window.to_user(at.z)[0]) - self.datum
        return torch.cat([values[:1] - bed, values[1:]])


@dataclass(eq=False, repr=False)
class StillWhereDry(Part):
    """No balance holds the velocity where the ground is dry, so it fades in a film of water."""

    film: float = 4e-3

    def forward(self, values: Rows, at: Query) -> Rows:
        depth, film = values[:1], self.film * at.sizes.radius[0]
        return torch.cat([depth, values[1:] * depth / (depth + film)])


@dataclass(eq=False, repr=False)
class FromStart(Part):
    start: Tensor
    """The window's start as a table, which is empty where that is the problem's own data."""

    def start_at(self, at: Query) -> Rows:
        if not len(self.start):
            return at.window.initial(at.z).T
        return look_up(self.start, at.z[:, :-1], at.window.problem.periodic)


@dataclass(eq=False, repr=False)
class Correction(FromStart):
    """U₀ plus a small change, for a flow that is nearly steady."""

    share: float = 0.1

    def forward(self, values: Rows, at: Query) -> Rows:
        return self.start_at(at) + self.share * at.sizes.radius * values


@dataclass(eq=False, repr=False)
class LinearInTime(FromStart):
    """The paper's (1 − t/T)U₀ + (t/T)N. N may have any sign, to cancel the data's jumps."""

    floor: Float[Tensor, " m"]

    def forward(self, values: Rows, at: Query) -> Rows:
        window, law = at.window, at.window.law
        end = law.conserved(at.sizes.centre.T) + window.conserved_scale / 2 * values.T
        conserved = law.conserved(self.start_at(at).T).lerp(end, at.z[:, -1:].clamp(max=1))
        return law.primitive(conserved.maximum(self.floor)).maximum(self.floor).T
