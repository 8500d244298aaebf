"""What a family's member costs beside finite volumes, and a picture of some members."""

import time
from collections.abc import Sequence

import numpy as np
import torch

import wepinns
from wepinns.problems import members
from wepinns.problems.problem import Problem
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import FiniteVolumes
from wepinns.reports.page import Picture, panels, plain
from wepinns.results.folder import Record, RunFolder
from wepinns.results.scoring import relative_errors
from wepinns.training.fit import arithmetic

_MEMBERS, _POINTS = 10_000, 500
_GRIDS = [round(25 * 2 ** (step / 2)) for step in range(17)]
_COMPARED = 5


@arithmetic(1)
def costs(run: RunFolder) -> Record:
    """The finite volumes get the coarsest grid that is as accurate, and are timed on a few."""
    solution = wepinns.load(run.path)
    problem, x = solution.problem, solution.problem.grid(_POINTS)
    values = problem.declared.at(members.unseen(problem, _MEMBERS)[:, None])
    start = time.process_time()
    solution(x[:, 0], problem.end, **values)
    ours = time.process_time() - start

    name, judged = problem.law.variables[0], run.metrics["family"]["members"][:_COMPARED]
    error = np.median([member["errors_at_end"][name]["l1"] for member in judged])
    some = [problem.member(problem.declared.shares(member["values"])) for member in judged]
    for cells in _GRIDS:
        their_error, seconds = np.median([_by_volumes(one, cells) for one in some], 0)
        if their_error <= error:
            break
    saved = seconds - ours / _MEMBERS
    return {
        "Problem": problem.name,
        "Network, s": ours,
        "Cells": cells,
        "Finite volumes, s": round(seconds * _MEMBERS),
        "Members that pay for the training": round(run.metrics["cpu_seconds"] / saved)
        if saved > 0
        else None,
    }


def _by_volumes(problem: Problem, cells: int) -> tuple[float, float]:
    """The error of the first variable at the end, and the seconds."""
    start = time.process_time()
    (frame,) = FiniteVolumes(problem, cells).solve([problem.end])
    seconds, x = time.process_time() - start, problem.grid(8009)
    joined = torch.tensor(np.interp(x[:, 0], problem.grid(cells, 0.5)[:, 0], frame[:, 0]))
    return relative_errors(joined, choose_reference(problem)(x, problem.end)[:, 0])["l1"], seconds


def picture(runs: Sequence[RunFolder]) -> Picture:
    figure, (axes,) = panels(1, len(runs))
    for ax, run in zip(axes, runs, strict=True):
        solution = wepinns.load(run.path)
        problem, name = solution.problem, solution.problem.law.variables[0]
        x = problem.grid(1000)
        for shares in members.unseen(problem, _COMPARED):
            exact = choose_reference(problem.member(shares))(x, problem.end)[:, 0]
            ax.plot(x, exact, "k", lw=3, alpha=0.2)
            ax.plot(x, solution(x, problem.end, **problem.declared.values(shares))[name], lw=1)
        ax.set(title=plain(problem.name), xlabel="x", ylabel=plain(name))
    return Picture("families", "Unseen members at the end, over their references in grey.", figure)
