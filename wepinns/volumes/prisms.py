"""Control volumes that fit a body: triangles, and prisms of them in time."""

from dataclasses import dataclass
from typing import Self

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import pad

from wepinns.problems.bodies.fluid import SIDES
from wepinns.problems.problem import Problem
from wepinns.volumes.boxes import gathered
from wepinns.volumes.surroundings import surroundings
from wepinns.volumes.triangulation import INNER, Triangulation

TIME, SLANTED = 2, 3


@dataclass
class Shapes:
    """What `edges` span from a corner. Two that taper span a triangle, and not a parallelogram."""

    corner: Float[Tensor, "n 3"]
    edges: Float[Tensor, "n k 3"]
    tapers: Bool[Tensor, "n k"]
    measure: Float[Tensor, " n"]

    def __len__(self) -> int:
        return len(self.corner)


@dataclass
class Cells(Shapes):
    lower: Float[Tensor, "n 3"]
    upper: Float[Tensor, "n 3"]
    """With `lower`, the corners of the box round each."""


@dataclass
class Prisms:
    """They serve wherever `Volumes` do, and lie in the unit cube too."""

    cells: Cells
    faces: Shapes
    normal: Int[Tensor, " faces"]
    """The axis that a face of the cube or one in time is normal to, and otherwise `SLANTED`."""
    directions: Float[Tensor, "faces 3"]
    neighbours: Int[Tensor, "2 faces"]
    bodies: Int[Tensor, " faces"]
    """The number of the body that a face's direction points into, or a negative one."""
    nominal: Float[Tensor, " cells"]
    groups: int = 1

    @classmethod
    def of(cls, mesh: Triangulation, problem: Problem, times: Tensor | None) -> Self:
        """Between these `times`. In a steady flow with none, the cells have no faces in time."""
        extent = problem.upper - problem.lower
        points = ((mesh.points - problem.lower) / extent).clamp(0, 1)
        for side in range(SIDES):
            points[mesh.edges[mesh.owners == side], side // 2] = side % 2
        corners = pad(points[mesh.triangles], (0, 1))
        spans = corners[:, 1:] - corners[:, :1]
        area = spans[..., :2].det() / 2

        # Along a side, the direction is that of its axis.
        on_side = (mesh.owners != INNER) & (mesh.owners < SIDES)
        flipped = on_side & (mesh.owners % 2 == 0)
        ends = pad(points[mesh.edges.where(~flipped[:, None], mesh.edges.flip(1))], (0, 1))
        neighbours = mesh.neighbours.where(~flipped, mesh.neighbours.flip(0))
        along = ends[:, 1] - ends[:, 0]
        length = along.norm(dim=1)
        directions = torch.stack([along[:, 1], -along[:, 0], 0 * length], 1) / length[:, None]

        levels = points.new_tensor([0, 1]) if times is None else times
        count, slabs, up = len(area), len(levels) - 1, points.new_tensor([0, 0, 1])
        starts, rises = levels[:-1, None, None] * up, levels.diff()[:, None, None] * up
        numbers = count * torch.arange(slabs)[:, None]
        walls = _extruded(ends[:, 0], along[:, None], length, starts, rises, problem.is_steady)
        solids = _extruded(corners[:, 0], spans, area, starts, rises, problem.is_steady)
        parts = [
            (
                *vars(walls).values(),
                (mesh.owners // 2).where(on_side, SLANTED).repeat(slabs),
                directions.repeat(slabs, 1),
                (neighbours[:, None] + numbers).where(neighbours[:, None] >= 0, -1).flatten(1).T,
                (mesh.owners - SIDES).repeat(slabs),
            )
        ]
        if times is not None:
            cells = pad(numbers + torch.arange(count), (0, 0, 1, 1), value=-1)
            lids = _lids(corners, area, times, mesh, problem)
            parts.append(
                (
                    *vars(lids).values(),
                    torch.full([len(lids)], TIME),
                    up.expand(len(lids), -1),
                    torch.stack([cells[:-1].flatten(), cells[1:].flatten()], 1),
                    torch.full([len(lids)], -1),
                )
            )
        *faces, normal, directions, neighbours, bodies = map(torch.cat, zip(*parts, strict=True))
        lower, upper = corners.amin(1) + starts, corners.amax(1) + starts + rises
        # A residual counts by a cell's width, as a jump in the flux through it would.
        nominal = (area / count).sqrt() * levels.diff().mean()
        return cls(
            Cells(**vars(solids), lower=lower.flatten(0, 1), upper=upper.flatten(0, 1)),
            Shapes(*faces),
            normal,
            directions,
            neighbours.T.contiguous(),
            bodies,
            nominal.repeat(slabs),
        )

    def net_outflow(self, through_faces: Float[Tensor, "k faces"]) -> Float[Tensor, "k cells"]:
        leaving, entering = (gathered(self, side, through_faces) for side in (0, 1))
        return leaving - entering


def _extruded(
    corner: Tensor, spans: Tensor, measure: Tensor, starts: Tensor, rises: Tensor, is_steady: bool
) -> Shapes:
    """Segments or triangles, drawn up through each slab. A steady flow needs only its end."""
    slabs, tapers = len(starts), torch.full(spans.shape[:2], spans.shape[1] > 1)
    measure = (measure * rises[..., -1]).flatten()
    if is_steady:
        corner = (corner + starts + rises).flatten(0, 1)
        return Shapes(corner, spans.repeat(slabs, 1, 1), tapers.repeat(slabs, 1), measure)
    up = rises.expand(-1, len(corner), -1).flatten(0, 1)[:, None]
    edges = torch.cat([up, spans.repeat(slabs, 1, 1)], 1)
    corner = (corner + starts).flatten(0, 1)
    return Shapes(corner, edges, pad(tapers, (1, 0)).repeat(slabs, 1), measure)


def _lids(
    corners: Tensor, area: Tensor, times: Tensor, mesh: Triangulation, problem: Problem
) -> Shapes:
    """The faces in time.

    In pseudo-time a line through the middle of each will do. Its step is in proportion to the
    flow's own length there, as local time steps are.
    """
    corner, spans = corners[:, 0], corners[:, 1:] - corners[:, :1]
    if problem.is_steady:
        around = surroundings(problem)
        length = around.length(around.clearance(mesh.points[mesh.triangles].mean(1)))
        corner, spans = corner + spans[:, 0] * 2 / 3, spans.diff(dim=1) * 2 / 3
        area = area * around.longest / length
    corner = (corner + pad(times[:, None, None], (2, 0))).flatten(0, 1)
    tapers = torch.full((len(corner), spans.shape[1]), spans.shape[1] > 1)
    return Shapes(corner, spans.repeat(len(times), 1, 1), tapers, area.repeat(len(times)))
