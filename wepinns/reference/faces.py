"""The flux through the faces of a mesh, at one time."""

import torch
from jaxtyping import Float
from torch import Tensor

from wepinns.laws.base import Law
from wepinns.problems.bodies.fluid import SIDES
from wepinns.reference.mesh import Mesh, taken
from wepinns.reference.reconstruction import InCells

OnFaces = Float[Tensor, "m faces"]

_BETWEEN = torch.linspace(0, 1, 5, dtype=torch.float64)[:, None]


class Faces:
    """HLL's flux, which has no carbuncle, with the speeds of the waves between the cells."""

    def __init__(self, mesh: Mesh, state: InCells, t: float) -> None:
        self.mesh, self.problem, self._inner = mesh, mesh.problem, len(mesh.right)
        self._cells = mesh.left % mesh.count
        self._behind = taken(state, self._cells[self._inner :])
        self.set_time(t)
        beyond = self._beyond(self._behind)
        slow, fast = (
            self._scalar_fan(state, beyond) if len(state) == 1 else self._fan(state, beyond)
        )
        slow, fast = slow.clamp_(max=-1e-150), fast.clamp_(min=1e-150)
        self.rates = (fast.maximum(-slow)[mesh.faces] * mesh.weights.abs()).sum(0) / 2
        """One over the longest explicit step of each cell."""
        share = fast / (fast - slow)
        x, y = mesh.normals
        self._left = torch.stack([share * x, share * y, -share * slow]).T
        self._right = torch.stack([(1 - share) * x, (1 - share) * y, share * slow]).T
        """HLL's flux is (F, U) on the left along one direction, and on the right along another."""

    def set_time(self, t: float) -> None:
        """The law and the sides move on to this time, and the speeds stay."""
        problem, places = self.problem, self.mesh.places
        self._t, self._law = t, problem.law_at(places, t)
        self._outline = []
        for owner, part in self.mesh.outline.items():
            at = places[part], places.new_tensor(t)
            face = (
                problem.face(problem.sides[owner], *at) if owner < SIDES else problem.on_body(*at)
            )
            self._outline.append((owner, part, face))

    def flux(self, left: OnFaces, right: OnFaces) -> OnFaces:
        """Along each normal. Only the faces between two cells have a state on the `right`."""
        right = torch.cat([right, self._beyond(left[:, self._inner :])], 1)
        law, problem = self._law, self.problem
        flux = (law.normal_flux(left.T, self._left) + law.normal_flux(right.T, self._right)).T
        for owner, part, face in self._outline:
            inner = left[:, part].T
            if owner < SIDES:
                if (given := problem.sides[owner].condition.flux(face, inner)) is not None:
                    flux[:, part] = face.outward * given.T
            elif (body := problem.bodies[owner - SIDES]).condition.gives_flux:
                flux[:, part] = body.flux(face, self.mesh.normals[:, part].T, inner).T
        return flux

    def gain(self, left: OnFaces, right: OnFaces) -> InCells:
        """∂ₜU of each cell, without the source."""
        a, b, c = taken(self.flux(left, right), self.mesh.faces).mul_(self.mesh.weights).unbind(1)
        return (a + b).add_(c).neg_()

    def _beyond(self, inner: OnFaces) -> OnFaces:
        """An outflow gives back the cell's mean, since a slope would feed the waves that enter."""
        problem, parts = self.problem, [inner[:, :0]]
        conditions = [side.condition for side in problem.sides]
        conditions += [body.condition for body in problem.bodies]
        for owner, part, face in self._outline:
            own = slice(part.start - self._inner, part.stop - self._inner)
            state, condition = inner[:, own], conditions[owner]
            if condition.is_open:
                state = self._behind[:, own]
            if condition.gives_flux:
                parts.append(state)
            elif owner < SIDES:
                parts.append(condition.outer(face, state.T).T)
            else:
                normals = self.mesh.normals[:, part].T
                parts.append(problem.bodies[owner - SIDES].outer(face, normals, state.T).T)
        return torch.cat(parts, 1)

    def _fan(self, state: InCells, beyond: OnFaces) -> tuple[Tensor, Tensor]:
        """Speeds can be dear, so they are found once for each cell, and along the axes only."""
        mesh = self.mesh
        law = self.problem.law_at(torch.cat([mesh.centres, mesh.places[self._inner :]]), self._t)
        speeds = _drift_and_sound(law, torch.cat([state, beyond], 1).T)
        others = torch.cat([mesh.right % mesh.count, mesh.count + torch.arange(beyond.shape[1])])
        slow, fast = [], []
        for cells in (self._cells, others):
            (u, v), (a, b) = taken(speeds, cells).view(2, 2, -1).mul_(mesh.normals)
            drift, sound = u + v, (a * a).addcmul_(b, b).sqrt_()
            slow.append(drift - sound)
            fast.append(drift + sound)
        return torch.minimum(*slow), torch.maximum(*fast)

    def _scalar_fan(self, state: InCells, beyond: OnFaces) -> tuple[Tensor, Tensor]:
        """f may be steepest between the two states."""
        mesh = self.mesh
        right = torch.cat([taken(state, mesh.right % mesh.count), beyond], 1)
        levels = taken(state, self._cells).lerp(right, _BETWEEN).T[..., None]
        u, v = (self._law.wave_speeds(levels, axis)[0].T for axis in range(2))
        speeds = (u * mesh.normals[0] + v * mesh.normals[1]).nan_to_num(0, 0, 0)
        return speeds.amin(0), speeds.amax(0)


def _drift_and_sound(law: Law, state: Tensor) -> Float[Tensor, "4 cells"]:
    """The middle of the fan along x and along y, then half its width along each."""
    (a, b), (c, d) = (law.wave_speeds(state, axis) for axis in range(2))
    return torch.stack([b + a, d + c, b - a, d - c]).div_(2)
