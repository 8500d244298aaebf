"""Families: their errors on unseen members, and what a member costs beside finite volumes."""

import sys
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch

import wepinns
from experiments.study import Study, finished
from wepinns.problems import members
from wepinns.problems.problem import Problem
from wepinns.reference.choose import choose_reference
from wepinns.reference.finite_volumes import FiniteVolumes
from wepinns.reports.page import Picture, panels, plain
from wepinns.reports.sweep import Sweep
from wepinns.reports.table import Table
from wepinns.results.folder import Record, RunFolder
from wepinns.results.scoring import relative_errors

_MEMBERS, _POINTS = 10_000, 500
_GRIDS = [round(25 * 2 ** (step / 2)) for step in range(17)]
_COMPARED = 5


def tables(sweep: Sweep) -> list[Table]:
    errors = []
    for run in finished(sweep):
        family = run.metrics["family"]
        name = next(iter(family["median"]))
        at_end = [member["errors_at_end"][name]["l1"] for member in family["members"]]
        errors.append(
            {"problem": run.metrics["problem"], "variable": name}
            | {key: family[key][name]["l1"] for key in ("median", "worst")}
            | {"median at the end": np.median(at_end), "worst at the end": max(at_end)}
            | {"members that warn": sum(not member["trusted"] for member in family["members"])}
            | {"training s": round(run.metrics["train_seconds"])}
        )
    costs = f"{_MEMBERS:,} members, each as {_POINTS} points at the end, on one thread."
    return [
        Table("families", "Relative L1 errors of unseen members.", pd.DataFrame(errors)),
        Table("costs", costs, pd.DataFrame(map(_costs, finished(sweep)))),
    ]


def _costs(run: RunFolder) -> Record:
    """The finite volumes get the coarsest grid that is as accurate, and are timed on a few."""
    solution, threads = wepinns.load(run.path), torch.get_num_threads()
    problem, x = solution.problem, solution.problem.grid(_POINTS)
    values = problem.declared.at(members.unseen(problem, _MEMBERS)[:, None])
    torch.set_num_threads(1)
    start = time.perf_counter()
    solution(x[:, 0], problem.end, **values)
    ours = time.perf_counter() - start

    name, judged = problem.law.variables[0], run.metrics["family"]["members"][:_COMPARED]
    error = np.median([member["errors_at_end"][name]["l1"] for member in judged])
    some = [problem.member(problem.declared.shares(member["values"])) for member in judged]
    for cells in _GRIDS:
        their_error, seconds = np.median([_by_volumes(one, cells) for one in some], 0)
        if their_error <= error:
            break
    torch.set_num_threads(threads)
    saved = seconds - ours / _MEMBERS
    return {
        "problem": problem.name,
        "network s": ours,
        "cells": cells,
        "finite volumes s": seconds * _MEMBERS,
        "paid for after": round(run.metrics["train_seconds"] / saved) if saved > 0 else None,
    }


def _by_volumes(problem: Problem, cells: int) -> tuple[float, float]:
    """The error of the first variable at the end, and the seconds."""
    start = time.perf_counter()
    (frame,) = FiniteVolumes(problem, cells).solve([problem.end])
    seconds, x = time.perf_counter() - start, problem.grid(8009)
    joined = torch.tensor(np.interp(x[:, 0], problem.grid(cells, 0.5)[:, 0], frame[:, 0]))
    return relative_errors(joined, choose_reference(problem)(x, problem.end)[:, 0])["l1"], seconds


def pictures(sweep: Sweep) -> Iterator[Picture]:
    runs = finished(sweep)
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
    yield Picture("families", "Unseen members at the end, over their references in grey.", figure)


STUDY = Study("families", tables, pictures)

if __name__ == "__main__":
    sys.exit(STUDY.main())
