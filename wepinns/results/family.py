"""A family's errors and verdict, from members that training never drew; and family.npz."""

import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Generator

from wepinns.errors import InputError
from wepinns.networks.trajectory import Trajectory
from wepinns.problems import members
from wepinns.problems.problem import Problem
from wepinns.reference.choose import Reference
from wepinns.results.estimate import Estimate, estimate
from wepinns.results.folder import Record
from wepinns.results.forces import forces
from wepinns.results.neighbourhood import view
from wepinns.results.scoring import NORMS, evaluate
from wepinns.results.solids import blanked
from wepinns.results.verdict import overruled, verdict
from wepinns.results.walls import check_walls
from wepinns.storage import write_atomically

_UNSEEN = {1: 16, 2: 4, 3: 2}
_TICKS = {1: 21, 2: 9, 3: 5, 4: 3, 5: 3}
_TIMES, _POINTS, _LEVELS = 11, 200, 2**16 - 1


def judge_family(
    solution: Trajectory,
    reference_of: Callable[[Problem], Reference],
    advice: Callable[[Estimate], str],
    generator: Generator,
    brief: bool,
) -> Record:
    """The `family` entry of metrics.json. A `brief` trial is judged on four members."""
    problem = solution.whole.problem
    inner, corners = members.unseen(problem, _UNSEEN[problem.dim]), members.corners(problem)
    inner, corners = (inner[:2], corners[[0, -1]]) if brief else (inner, corners)
    judged: list[Record] = []
    for number, shares in enumerate([*inner, *corners]):
        member = solution.of_member(shares)
        reference, estimated = reference_of(member.whole.problem), estimate(member, generator)
        scores = evaluate(member, reference)
        evaluation, (walls, warnings) = scores["evaluation"], check_walls(reference.problem, member)
        of_bodies = {
            "errors_near_bodies": evaluation.get("near_bodies", {}).get("errors"),
            "forces": forces(reference.problem, member, reference),
            "walls": walls,
        }
        judged.append(
            {
                "values": problem.declared.values(shares),
                "corner": number >= len(inner),
                "reference": evaluation["reference"],
                "errors": scores["errors"],
                "errors_at_end": evaluation.get("errors_by_time", [scores["errors"]])[-1],
                "estimated_error": estimated.errors,
                **{key: found for key, found in of_bodies.items() if found},
                **overruled(verdict(estimated, evaluation, advice(estimated)), warnings),
            }
        )

    def over(some: list[Record], statistic: Callable[..., float]) -> Record:
        return {
            name: {
                norm: float(statistic([m["errors"][name][norm] for m in some])) for norm in NORMS
            }
            for name in judged[0]["errors"]
        }

    ranges = {name: [span.low, span.high] for name, span in problem.ranges.items()}
    summary = {"median": over(judged[: len(inner)], np.median), "worst": over(judged, np.max)}
    return {"ranges": ranges, **summary, "members": judged}


def family_diagnostics(family: Record) -> Record:
    """The verdict and the estimated error are those of the worst member."""
    every = family["members"]
    doubted = [member for member in every if not member["trusted"]]
    estimates = {
        n: max(m["estimated_error"][n] for m in every) for n in every[0]["estimated_error"]
    }
    warnings = []
    if doubted:
        worst = max(doubted, key=lambda m: (len(m["warnings"]), max(m["estimated_error"].values())))
        values = ", ".join(f"{name} = {value:.4g}" for name, value in worst["values"].items())
        warnings = [
            f"{len(doubted)} of the {len(every)} members that were tried fail, such as {values}. "
            + worst["warnings"][0]
        ]
    return {"verdict": {"trusted": not doubted, "warnings": warnings}, "estimated_error": estimates}


@dataclass(frozen=True)
class Film:
    """Profiles along x, through the middle of the view, on a grid of members and times."""

    axes: Record
    """The `sliders`, each with its name and values; `x`; and each variable's name and range.

    With bodies, `gap` is the level that stands for the inside of one.
    """
    levels: np.ndarray
    """By variable, parameters, time and x, in 16 bits across the variable's range."""

    @classmethod
    def of(cls, solution: Trajectory) -> Self:
        problem, count = solution.whole.problem, len(solution.whole.problem.ranges)
        ticks = torch.linspace(0, 1, _TICKS.get(count, 2), dtype=torch.float64)
        grid = torch.cartesian_prod(*[ticks] * count).view(-1, 1, 1, count)
        t = torch.linspace(problem.start, problem.end, _TIMES, dtype=torch.float64)
        t, box = t[-1:] if problem.is_steady else t, view(problem)
        shares = grid.expand(-1, len(t), _POINTS, -1)
        x = box.lower.lerp(box.upper, 0.5).repeat(_POINTS, 1)
        x[:, 0] = box.lower[0].lerp(box.upper[0], (torch.arange(_POINTS).double() + 0.5) / _POINTS)
        x = x.expand(*shares.shape[:-1], -1)
        fields = blanked(problem, solution.fields(x, t[:, None], shares), x, shares)
        values = torch.stack(list(fields.values())).flatten(1)
        is_gap = values.isnan() & bool(problem.bodies)
        values = values.where(~is_gap, values.nanmean(1, keepdim=True)).nan_to_num(0, 0, 0)
        low, high = values.aminmax(dim=1)
        levels = (values - low[:, None]) / (high - low + 1e-300)[:, None] * _LEVELS
        levels = levels.clamp(max=_LEVELS - bool(problem.bodies)).masked_fill(is_gap, _LEVELS)
        sliders = {name: span.at(ticks).tolist() for name, span in problem.ranges.items()}
        axes = {
            "sliders": [*sliders.items(), *([] if problem.is_steady else [("t", t.tolist())])],
            "x": [float(box.lower[0]), float(box.upper[0])],
            "points": _POINTS,
            "variables": list(zip(fields, low.tolist(), high.tolist(), strict=True)),
        }
        if problem.bodies:
            axes |= {"gap": _LEVELS, "y": float(x[0, 0, 0, 1])}
        return cls(axes, levels.round().numpy().astype("<u2"))

    def write(self, folder: Path) -> None:
        with write_atomically(folder / "family.npz") as partial, partial.open("wb") as file:
            np.savez_compressed(file, axes=json.dumps(self.axes), levels=self.levels)

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            with np.load(path := folder / "family.npz") as stored:
                return cls(json.loads(str(stored["axes"])), stored["levels"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is missing or damaged") from None
