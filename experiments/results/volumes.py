"""Pictures of the control volumes that each sampler draws. Nothing is trained."""

import torch
from matplotlib.collections import LineCollection

from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.reports.page import Picture, panels
from wepinns.targets import build

_SAMPLERS = [
    *(["sampler=multiscale", f"sampler.volumes={count}"] for count in (100, 500, 2500)),
    *([f"sampler={name}"] for name in ("cartesian", "random")),
    [f"sampler.{setting}" for setting in ("space=24", "time=6", "size=1", "grading=1", "ramp=1")],
]


def picture() -> Picture:
    figure, axes = panels(2, 3, 3.2, 2.2)
    for ax, overrides in zip(axes.flat, _SAMPLERS, strict=True):
        config = Composer(Catalogue()).job(["model=wepinn", *overrides]).config
        volumes = build(config["sampler"], "sampler")([False], torch.Generator().manual_seed(0))
        edges = torch.stack([volumes.faces.lower, volumes.faces.upper], 1).tolist()
        ax.add_collection(LineCollection(edges, linewidths=min(0.6, 12 / len(edges) ** 0.5)))
        title = f"{config['choices']['sampler']}: {len(volumes.cells)} volumes"
        ax.set(
            title=title, xlabel="share of the length", ylabel="t / T", xlim=(0, 1), ylim=(0, 1.05)
        )
    return Picture("volumes", "One draw of each sampler.", figure)
