"""The benchmark's measurements. Each gives plain numbers, and times are CPU seconds."""

import contextlib
import io
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch

from experiments.bench.pyclaw_volumes import pyclaw_frames
from experiments.fronts.cases import is_tracked
from experiments.fronts.draws import entropy_production, imbalance
from experiments.fronts.training import trained
from experiments.fronts.truth import from_finite_volumes, true_error, truth
from wepinns.problems.problem import Problem
from wepinns.reference.choose import choose_reference
from wepinns.results.folder import Record
from wepinns.results.pieced import Pieced
from wepinns.results.scoring import POINTS, largest_sizes, relative_errors
from wepinns.tracked.opening import Stalled

_GRIDS = 200, 800
_POINTS = 1_000_003


def tracked(
    problem: Problem, tolerance: float = 1e-4, seeds: int = 1, is_checked: bool = False
) -> Record:
    """The worst seed's error, and the mean time.

    If it `is_checked`, a finer solve is also measured from two grids of finite volumes.
    """
    runs, seconds = zip(
        *(trained(problem, model="tracked", tolerance=tolerance, seed=n) for n in range(seeds)),
        strict=True,
    )
    found = {"seconds": float(np.mean(seconds)), "stalled": sum(run.has_stalled for run in runs)}
    found["estimate"] = max(run.error for run in runs)
    found["windows"] = len(runs[0].trajectory.track.slabs)
    with contextlib.suppress(Stalled):
        if not found["stalled"]:
            answer = truth(runs[0])
            found["error"] = max(true_error(run.trajectory, answer) for run in runs)
            if is_checked and isinstance(answer, Pieced):
                found |= {f"{cells} cells": from_finite_volumes(answer, cells) for cells in _GRIDS}
    return found


def facts(problem: Problem) -> Record:
    refinement, seconds = trained(problem, model="tracked", tolerance=1e-2)
    found = {"seconds": seconds, "stalled": refinement.has_stalled}
    if refinement.has_stalled:
        return found
    solution = refinement.trajectory
    checks = {"imbalance": imbalance(solution), "entropy made": entropy_production(solution)}
    return found | {"estimate": refinement.error} | checks


def single_network(problem: Problem) -> Record:
    """Its errors at the end are measured from the tracked model, where that can solve it."""
    march, seconds = trained(problem, model="wepinn")
    answer = (
        trained(problem, model="tracked", tolerance=1e-2)[0].trajectory
        if is_tracked(problem)
        else choose_reference(problem)
    )
    ours, theirs = (
        problem.law.fields(state(problem.grid(POINTS[1]), problem.end))
        for state in (march.answer, answer)
    )
    largest = largest_sizes(problem, answer)
    errors = {name: relative_errors(ours[name], theirs[name], largest[name])["l1"] for name in ours}
    return {"seconds": seconds, "error": max(errors.values()), "errors": errors}


def size(problem: Problem) -> Record:
    """What a run costs, what it keeps, and what a million values of it cost, in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_size, problem.to_dict()).result()


def _size(fields: Record) -> Record:
    torch.set_num_threads(1)
    problem, before = Problem(**fields), _peak()
    refinement, seconds = trained(problem, model="tracked")
    found = {"seconds": seconds, "peak MB": (_peak() - before) / 1e3}
    torch.save(refinement.progress(), stored := io.BytesIO())
    x, t = torch.rand(2, 1_000_000, generator=torch.Generator().manual_seed(0)).double()
    solution, start = refinement.trajectory, time.process_time()
    solution(solution.place(x), problem.start + t * (problem.end - problem.start))
    query = time.process_time() - start
    return found | {"checkpoint MB": stored.tell() / 1e6, "a million values": query}


def _peak() -> int:
    """Of this process's memory, in kB. `getrusage` would give its parent's."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def pyclaw(problem: Problem, grids: list[int]) -> Record:
    """The density's error at the end on each grid, against a tracked run that is far finer."""
    truth, x = (
        trained(problem, model="tracked", tolerance=3e-5)[0].trajectory,
        problem.grid(_POINTS),
    )
    density, found = (
        truth(x, problem.end)[:, 0].numpy(),
        dict[str, list[float]](seconds=[], errors=[]),
    )
    for cells in grids:
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            last = pyclaw_frames(problem, cells, folder)[-1]
            found["seconds"].append(time.process_time() - start)
        values = np.interp(x[:, 0], problem.grid(cells, offset=0.5)[:, 0], last)
        found["errors"].append(float(np.abs(values - density).sum() / density.sum()))
    return found | {"cells": grids}
