"""What makes the balances of shallow water over a bed exact for a lake at rest."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.laws.base import State
from wepinns.volumes.boxes import Volumes, gathered
from wepinns.volumes.prisms import Prisms
from wepinns.volumes.quadrature import Nodes
from wepinns.windows.window import Window


def still_water_error(
    window: Window, volumes: Volumes | Prisms, on_faces: Nodes, inside: Nodes, state: State
) -> tuple[Float[Tensor, "m cells"], Float[Tensor, " cells"]]:
    """The rule's errors in each cell's balances and in its energy. `state` is at the `inside`.

    Still water at the cell's own mean level has no true residual, so all that the rule finds there
    is error. Taking that away also gives a step in the bed its push, which no node can see.
    """
    ground, law, dim = window.problem.terms.ground, window.law, window.dim
    assert ground
    x, x_faces = (window.to_user(nodes.points)[0] for nodes in (inside, on_faces))
    bed, bed_on_faces, slope = ground.height(x), ground.height(x_faces), ground.slope(x)
    depth = state[..., 0] + 1e-30
    amount, weighted = inside.integrate(torch.stack([depth, depth * (depth + bed)]))
    level = weighted / amount

    def still(level: Tensor, bed: Tensor) -> State:
        return pad((level - bed).relu()[..., None], (0, dim))

    normal = pad((volumes.directions * window.face_areas.diagonal())[on_faces.owner, :dim], (0, 1))
    lake = still(level[inside.owner], bed)
    error = -window.volume * inside.integrate(ground.push(x, lake, slope).movedim(-1, 0))
    for side, outward in enumerate((1, -1)):
        of_face = level[volumes.neighbours[side]]
        # Asked for again, so that an unknown bed's values each serve one cell.
        flux = law.normal_flux(still(of_face[on_faces.owner], ground.height(x_faces)), normal)
        error = error + outward * gathered(volumes, side, on_faces.integrate(flux.movedim(-1, 0)))

    # A film on a slope is no lake, though its mean level is above half of the bed.
    error = error * (amount / inside.integrate(lake[None, ..., 0])[0].maximum(amount)).detach()

    rise = volumes.net_outflow(on_faces.integrate(bed_on_faces * normal.T[:dim, None]))
    unseen = rise - window.volume * inside.integrate(slope.movedim(-1, 0))
    discharge = inside.integrate(law.conserved(state).movedim(-1, 0)[1:]) / volumes.cells.measure
    return error, -ground.g * (discharge * unseen).sum(0)
