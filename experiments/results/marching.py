"""A picture of how a 1D run marched: its windows, and what one of them trained on."""

from collections.abc import Sequence

import torch
from matplotlib.collections import LineCollection

from wepinns.grids import unit_grid
from wepinns.reports.page import Picture, panels, plain
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import RunFolder
from wepinns.results.records import current, stored_problem, stored_windows, trajectory
from wepinns.volumes.following import Following


def picture(run: RunFolder, number: int) -> Picture:
    problem = stored_problem(run)
    records = stored_windows(current(run, Checkpoints(run.path).read() or {}, problem))
    solution, record = trajectory(problem, records), records[number - 1]
    network, z = solution.networks[number - 1], unit_grid(400, 2)
    window, field, features = network.window, network.frozen_field(), record.network["features"]
    figure, ((whole, inputs, cells),) = panels(1, 3, 3.5, 3.2)

    x, t = solution.whole.to_user(z)
    whole.pcolormesh(x[..., 0], t, solution(x, t)[..., 0], cmap="Blues", rasterized=True)
    whole.hlines(solution.ends, x.min(), x.max(), color="k", lw=0.6)
    whole.axhspan(record.start, record.end, fill=False, color="C3", lw=2)
    whole.set(title=plain(f"{window.law.variables[0]}, in {len(records)} windows"), ylabel="t")

    def lines(starts: Sequence, ends: Sequence, **style: object) -> LineCollection:
        x, t = window.to_user(torch.tensor([starts, ends], dtype=torch.float64).view(2, -1, 2))
        return LineCollection(torch.stack([x[..., 0], t], -1).transpose(0, 1).tolist(), **style)  # type: ignore[arg-type]

    x, t = window.to_user(z)
    for ax in (inputs, cells):
        ax.pcolormesh(x[..., 0], t, field(z)[..., 0], cmap="Blues", rasterized=True)
        ax.set(xlim=(x.min(), x.max()), ylim=(record.start, record.end))
    for label, colour, name, keys in (
        ("Gaussians", "C1", "bumps", ("centres", "velocities")),
        ("fronts", "C3", "steps", ("places", "speeds")),
    ):
        columns = [features[name][key].flatten().tolist() for key in keys if name in features]
        paths = list(zip(*columns, strict=True))
        starts, ends = [[x, 0] for x, _ in paths], [[x + speed, 1] for x, speed in paths]
        inputs.add_collection(lines(starts, ends, color=colour, label=label, linestyle="--"))
    inputs.set_title(f"window {number}: the network's moving inputs")
    inputs.legend(loc="upper left", frameon=True)

    sizes = (record.settings[f"sampler.{key}"] for key in ("space", "time"))
    sampler = Following(*sizes, follow=run.config["sampler"]["follow"])  # type: ignore[misc]
    placed = sampler(window.problem.periodic, torch.Generator().manual_seed(0))
    faces = placed(lambda z: field(z) / window.spread, [], 1).faces
    cells.add_collection(lines(faces.lower.tolist(), faces.upper.tolist(), color="k", lw=0.4))
    cells.set_title("and one step's control volumes")
    for ax in (whole, inputs, cells):
        ax.set_xlabel("x")
    return Picture("marching", "How the run marched.", figure)
