"""The errors that a solution's residuals add up to, part after part of its time."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.laws.base import Law, State, pointwise_jacobian
from wepinns.laws.scalar import ScalarLaw
from wepinns.losses.balance import Balances
from wepinns.networks.trajectory import Trajectory
from wepinns.results.parts import Part
from wepinns.results.scoring import POINTS
from wepinns.results.smear import smear
from wepinns.results.transport import Transport
from wepinns.volumes.boxes import around
from wepinns.windows.window import Window

_FOR_SYSTEMS = 2.0
"""Above 1D, a system's estimate is so many times larger, since its contacts can spread with little
residual."""
_RULE = 0.25
"""A rule errs on a face by no more than this share of the flux's variation there."""

Sums = dict[str, Tensor]
ByField = Float[Tensor, " fields"]


class Tally:
    """In 1D the waves carry the residuals. Above that, the parts add as independent errors do."""

    def __init__(self, solution: Trajectory, before: Sums | None = None) -> None:
        self._solution, self._whole, before = solution, solution.whole, before or {}
        self._is_scalar, none = isinstance(self._whole.law, ScalarLaw), 0 * ranges(self._whole)
        self._squares, self._entropy = (before.get(key, none) for key in ("squares", "entropy"))
        self._transport = None
        if self._whole.dim == 1 and not self._whole.problem.is_steady:
            self._transport = Transport(self._whole, solution.field, before.get("amounts"))

    @property
    def sums(self) -> Sums:
        """All that a tally needs to go on from here."""
        carried = {"amounts": torch.tensor(self._transport.amounts)} if self._transport else {}
        return {"squares": self._squares, "entropy": self._entropy, **carried}

    def add(self, part: Part) -> Float[Tensor, " cells"]:
        """Returns each cell's share of the part's error."""
        imbalance, made, by_cell = _errors(self._whole, part)
        self._squares = self._squares + part.count * imbalance.square()
        self._entropy = self._entropy + part.count * (made.square() if self._is_scalar else made)
        if self._transport:
            self._transport.add(part.residuals, part.count**0.5)
        return by_cell

    def errors(self) -> tuple[ByField, bool]:
        """The mean errors by the solution's end, and whether broken entropy shows most of them."""
        imbalance, entropy = self._squares.sqrt(), self._entropy
        entropy = entropy.sqrt() if self._is_scalar else entropy
        by_entropy = bool(entropy[0] > imbalance[0])
        if not self._transport:
            spreads = not (self._is_scalar or self._whole.problem.is_steady)
            return imbalance.maximum(entropy) * (_FOR_SYSTEMS if spreads else 1), by_entropy
        # Kružkov's residuals are of the first order in the error, so the imbalance shows in them.
        entropy = entropy - imbalance if self._is_scalar else _FOR_SYSTEMS * entropy
        # Large errors do not move as small ones do, and so need not cancel or leave.
        carried = self._carried(self._transport) + self._squares / ranges(self._whole)
        return carried.maximum(entropy) + self._smeared(), by_entropy

    def _carried(self, transport: Transport) -> ByField:
        whole, problem, law = self._whole, self._whole.problem, self._whole.law
        x, state, amounts = transport.errors(self._solution.ends[-1])
        width, moved = whole.extent[0] / len(x), _changes(law, law.conserved(state), amounts)
        # Where there is next to nothing, a tiny amount would seem to change a velocity without end.
        filled = (amounts / whole.conserved_scale).abs().amax(1, keepdim=True).clamp(min=width)
        inside = (problem.lower < x) & (x < problem.upper)
        total = (moved.minimum(filled * ranges(whole)) * inside).sum(0)
        return total / (problem.upper - problem.lower)

    def _smeared(self) -> ByField | float:
        """With no diffusion, every steep front at the end should have been a jump."""
        problem = self._whole.problem
        if problem.terms.diffusion:
            return 0.0
        last = _fields(problem.law, self._solution(problem.grid(POINTS[1]), problem.end))
        return last.new_tensor([smear(values) for values in last.T])


def ranges(window: Window) -> ByField:
    return (_fields(window.law, window.high) - _fields(window.law, window.low)).abs() + 1e-300


def _errors(whole: Window, part: Part) -> tuple[ByField, ByField, Float[Tensor, " cells"]]:
    """The mean error that a part's imbalance and its entropy bring, and each cell's share."""
    window, residuals, problem = part.window, part.residuals, whole.problem
    law, cells, spans = window.law, residuals.stencil.volumes.cells, ranges(window)
    x = whole.to_user((cells.lower + cells.upper) / 2)[0]
    inside = ((problem.lower < x) & (x < problem.upper)) | torch.tensor(problem.periodic)
    weight = inside.all(1) / (problem.upper - problem.lower).prod()

    def shares_of(amounts: Float[Tensor, "m cells"]) -> Float[Tensor, " cells"]:
        return (amounts.abs() / window.conserved_scale[:, None]).mean(0) * weight

    # In 1D it is the transport that lets residuals cancel.
    left = residuals.lasting if whole.dim == 1 else _despiked(residuals)
    # A residual changes the variables where it arises, and waves then share it among them all.
    moved, shares = _changes(law, residuals.mean.T, left.T), shares_of(residuals.lasting)
    width = residuals.size / ((cells.upper - cells.lower)[:, -1] * whole.duration)
    imbalance = weight @ moved.minimum(width[:, None] * spans)
    if not problem.is_steady:  # There most of it is carried downstream as it is.
        imbalance = imbalance.maximum(shares_of(left).sum() * spans)

    made = weight * residuals.entropies.in_scale(
        residuals.entropy, residuals.conservation, residuals.mean, window.conserved_scale
    )
    made = (made - shares).relu()  # That much may come of the imbalance alone.
    error = made.sum(1).max()
    if not isinstance(law, ScalarLaw):
        # Over a path s, an expansion shock of height a makes the entropy sa³ and the error sa².
        time = (cells.upper[-1, -1] - cells.lower[0, -1]) * whole.duration
        error = (error.square() * window.speed * time / window.duration) ** (1 / 3)
    return imbalance, error * spans, (shares + made.amax(0)) * (spans / ranges(whole)).max()


def _despiked(balances: Balances) -> Float[Tensor, "m cells"]:
    """Without what one slab gains and the next loses by the rule's error on the face between them.

    Their running sum at each place goes through a median filter, which keeps any steady rise or
    fall. What the fronts on a cell's faces cannot explain is a brief fault, and is kept too.
    """
    residuals, stencil = balances.lasting, balances.stencil
    starts = stencil.volumes.cells.lower[:, -1]
    by_place = starts.argsort(stable=True).view(len(starts.unique()), -1).T
    sums = pad(residuals[:, by_place].cumsum(-1), (1, 0))
    sums = pad(sums, (1, 1), "replicate").unfold(-1, 3, 1).median(-1).values
    filtered = residuals.index_copy(1, by_place.flatten(), sums.diff().flatten(1))
    noise = _RULE * around(stencil.volumes, stencil.on_faces.deviation(balances.flux))
    return filtered.clamp(residuals - noise, residuals + noise)


def _changes(law: Law, conserved: State, amounts: State) -> Float[Tensor, "n fields"]:
    """By how much some further amounts of the conserved quantities change each field."""
    slopes = pointwise_jacobian(lambda u: _fields(law, law.primitive(u)), conserved)
    return (slopes @ amounts[..., None])[..., 0].abs().nan_to_num()


def _fields(law: Law, state: State) -> Float[Tensor, "... fields"]:
    return torch.stack(list(law.fields(state).values()), -1)
