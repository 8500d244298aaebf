"""Implicit steps towards a steady flow on triangles."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from wepinns.laws.base import State, limits, pointwise_jacobian
from wepinns.reference.faces import Faces
from wepinns.reference.mesh import taken
from wepinns.reference.reconstruction import InCells
from wepinns.reference.triangle_volumes import TriangleVolumes

_COURANT, _GROWTH = 100, 1.3
"""A cell's step grows to this, and is halved whenever its change must be cut short."""
_SWEEPS = 24
_DAMPING = 0.7
"""The first-order matrix underrates how a steep slope responds, so a whole step would ring."""
_RECOVERY = 0.1
"""The limiter cuts a slope at once, but lets it grow back slowly, so as not to chatter."""
_ROOM = 0.4
"""How much of the way to a variable's bound one step may go."""
_SCARCE = 1e-3
"""Of a variable's peak. A change so small holds no cell back, even at a bound."""
_STALE = 0.3
"""The matrix is built again once a variable has moved by this share of its size."""
_OLDEST = 10
"""And after so many steps."""


def relax(volumes: TriangleVolumes, guess: State) -> Iterator[State]:
    """The state after each step of backward Euler, in which each cell keeps a time of its own.

    The residual is of the scheme's order and the matrix of the first, as in defect correction.
    """
    problem, mesh, reconstruction = volumes.problem, volumes.mesh, volumes.reconstruction
    low, high = (end[:, None] for end in limits(problem.law, guess))
    state, courant = guess.T.contiguous(), torch.ones_like(mesh.areas)
    limiter, linearised, age = torch.zeros(()), state, _OLDEST
    while True:
        faces = Faces(mesh, state, problem.end)
        peak = state.abs().amax(1, keepdim=True)
        room = (state - low).minimum(high - state)
        has_moved = ((state - linearised).abs() > _STALE * room.minimum(peak)).any()
        if (age := age + 1) > _OLDEST or has_moved:
            system, linearised, age = _System(faces, state, courant), state, 0
        most = (volumes.order - 1) * (limiter + _RECOVERY * (1 - limiter))
        rises, limiter = reconstruction(state, most)
        gain = volumes.gain(faces, rises.add_(state[:, None]))
        if problem.terms.has_forcing:
            gain += _source(faces, state.T).T
        change = _DAMPING * system.solve(gain)
        allowed = _ROOM * room + _SCARCE * peak.where(peak > 0, torch.inf)
        # A scalar law's waves stay finite at its bounds, so it needs no caution.
        share = (allowed / change.abs()).amin(0).clamp(min=float(len(state) == 1), max=1)
        state = state + (share * change).clamp(_ROOM * (low - state), _ROOM * (high - state))
        courant = (_GROWTH * courant).where(share == 1, courant / 2).clamp(1, _COURANT)
        courant = courant.minimum(2 * courant[mesh.neighbours].amin(0))
        yield state.T


class _System:
    """(∂U/∂W / Δt − ∂gain/∂W) δW = gain, solved roughly by Jacobi's sweeps over the cells."""

    def __init__(self, faces: Faces, state: InCells, courant: Tensor) -> None:
        mesh, problem, m = faces.mesh, faces.problem, len(state)
        inner, cells = len(mesh.right), mesh.left % mesh.count
        others = torch.cat([mesh.right % mesh.count, cells[inner:]])
        pairs = torch.cat([taken(state, cells), taken(state, others)]).T
        slopes = pointwise_jacobian(lambda at: faces.flux(at.T[:m], at.T[m:, :inner]).T, pairs)
        slopes = slopes.float().nan_to_num_(0, 0, 0).unflatten(-1, (2, m))
        slopes = slopes.transpose(1, 2).flatten(0, 1)
        is_right, weights = (mesh.weights < 0).long().T, mesh.weights.T[..., None, None].float()
        picks = [(2 * mesh.faces.T + side).flatten() for side in (is_right, 1 - is_right)]
        own, across = (slopes.index_select(0, at).view(-1, 3, m, m).mul_(weights) for at in picks)
        rates = faces.rates.clamp(min=1 / (problem.end - problem.start)) / courant
        inertia = rates[:, None, None] * pointwise_jacobian(problem.law.conserved, state.T)
        diagonal = own.sum(1) + inertia
        if problem.terms.has_forcing:
            diagonal -= pointwise_jacobian(partial(_source, faces), state.T).nan_to_num(0, 0, 0)
        self._inverse = torch.linalg.inv_ex(diagonal).inverse.nan_to_num_(0, 0, 0)
        blocks = (self._inverse.float() @ across.transpose(1, 2).flatten(2)).numpy()
        columns = (m * mesh.neighbours.T[:, None, :, None] + torch.arange(m)).int()
        columns = columns.expand(-1, m, 3, m)
        starts = np.arange(0, blocks.size + 1, 3 * m, dtype=np.int32)
        entries = blocks.ravel(), columns.flatten().numpy(), starts
        self._coupling = sparse.csr_array(entries, [m * mesh.count] * 2)

    def solve(self, gain: InCells) -> InCells:
        change = alone = (self._inverse * gain.T[:, None]).sum(-1).float().numpy().ravel()
        for _ in range(_SWEEPS):
            change = alone - self._coupling @ change
        return torch.from_numpy(change).view(-1, len(gain)).T.double()


def _source(faces: Faces, state: State) -> Tensor:
    x = faces.mesh.centres
    return faces.problem.source(x, x.new_full(x.shape[:-1], faces.problem.end), state)
