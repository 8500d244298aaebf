"""The bodies in a stored or a drawn field."""

from collections.abc import Mapping
from typing import Any

import shapely
import torch
from matplotlib.axes import Axes
from shapely.plotting import patch_from_polygon
from torch import Tensor

from wepinns.geometry.box import Points
from wepinns.problems.problem import Problem
from wepinns.reading.parameters import Shares, words
from wepinns.results.neighbourhood import view


def blanked(
    problem: Problem, fields: dict[str, Tensor], x: Points, shares: Shares | None = None
) -> dict[str, Tensor]:
    """NaN inside the bodies. `shares` give each point its member, whose shapes are its own."""
    if not problem.bodies:
        return fields
    x, values = problem.inside(x.detach()), torch.stack(list(fields.values()), -1)
    if shares is None or not _shapes_vary(problem):
        values = problem.without_bodies(x, values)
    else:
        members, which = shares.detach().flatten(0, -2).unique(dim=0, return_inverse=True)
        for number, member in enumerate(members):
            among = (which == number).view(x.shape[:-1])
            values[among] = problem.member(member).without_bodies(x[among], values[among])
    return dict(zip(fields, values.unbind(-1), strict=True))


def _shapes_vary(problem: Problem) -> bool:
    """A member is slow to build, and one that differs only in its stream need not be."""
    defined = problem.law.definitions.names if problem.law.definitions else ()
    shapes = [{k: v for k, v in body.field.items() if k != "boundary"} for body in problem.bodies]
    return bool(words(shapes) & {name.lower() for name in (*problem.declared.varying, *defined)})


def described(problem: Problem) -> dict[str, Any]:
    """A dataset's attributes: the `solid` as well-known text, and the `view` of its figures."""
    if not (problem.bodies and problem.fluid):
        return {}
    domain, shown = shapely.box(*problem.lower.tolist(), *problem.upper.tolist()), view(problem)
    return {
        "solid": problem.fluid.solid.intersection(domain).wkt,
        "view": torch.stack([shown.lower, shown.upper], 1).flatten().tolist(),
    }


def draw_solid(ax: Axes, attributes: Mapping[str, Any], close_up: bool = True) -> None:
    """Its edge covers the gaps that a grid leaves along the outline."""
    if "solid" not in attributes:
        return
    for part in shapely.get_parts(shapely.from_wkt(attributes["solid"])):
        if part.area:
            ax.add_patch(patch_from_polygon(part, fc="0.55", ec="0.3", lw=0.8, zorder=3))
    if close_up:
        ax.set(xlim=attributes["view"][:2], ylim=attributes["view"][2:])
