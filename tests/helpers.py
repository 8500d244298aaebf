import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import torch

from wepinns import Problem
from wepinns.cli import main
from wepinns.launch.build import build_run
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer
from wepinns.results.checkpoints import Checkpoints

ROOT = Path(__file__).parents[1]
QUIET = ("logger=csv", "report=false")
TINY = ("problem=burgers_shock", "network.depth=2", "network.width=8", *QUIET)


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def built_in(name):
    return Problem.from_file(Catalogue().problem_file(name))


def riemann(law, left, right, end=0.5, **fields):
    """A jump at x = 0 in [-1, 1]. A number stands for a scalar state."""
    left, right = (side if isinstance(side, dict) else {"u": side} for side in (left, right))
    initial = [{"where": "x < 0", **left}, right]
    return Problem(law=law, domain={"x": [-1, 1], "t": [0, end]}, initial=initial, **fields)


def gas(rho, u, p):
    return {"rho": rho, "u": u, "p": p}


def fed(times=40, **sought):
    """u_t + u_x = k(x) with k = 1 + x, whose outlet reads t(2 - t/2) and a little noise."""
    t = torch.linspace(0.02, 0.8, times, dtype=torch.float64)
    u = t * (2 - t / 2) + 0.003 * torch.randn(times, generator=seeded(), dtype=torch.float64)
    return {
        "functions": {"k": {"over": [0, 1], "unknown": [0, 3]} | sought},
        "law": {"name": "scalar", "flux": "u"},
        "source": "k(x)",
        "domain": {"x": [0, 1], "t": [0, 0.8]},
        "initial": {"u": 0},
        "boundary": {"x_min": {"u": 0}, "x_max": "outflow"},
        "measurements": [
            {"table": {"t": t.tolist(), "u": u.tolist()}, "at": {"x": 1}, "noise": 0.003}
        ],
    }


def as_field(window, solution):
    """A function of the user's x and t, as the losses take a network."""
    return lambda z: solution(*window.to_user(z))


def first_training(problem, *overrides):
    job = Composer(Catalogue(), problem).job(overrides)
    return build_run(job.config, job.whole).march.training


def train(folder, *overrides):
    assert main([*overrides, f"hydra.run.dir={folder}"]) == 0
    return Path(folder)


def spawn(*arguments, **options):
    command = [sys.executable, str(ROOT / "run.py"), *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, text=True, **pipes, **options)


def metrics(folder):
    return json.loads((Path(folder) / "metrics.json").read_text())


def history(folder):
    """All but the clock, which no two runs share."""
    return pd.read_csv(Path(folder) / "history.csv").drop(columns="seconds")


def checkpoint(folder):
    return Checkpoints(Path(folder)).read()


def assert_same_run(folder, other):
    torch.testing.assert_close(
        checkpoint(folder)["state"], checkpoint(other)["state"], rtol=0, atol=0
    )
    pd.testing.assert_frame_equal(history(folder), history(other), check_exact=True)
    assert metrics(folder)["errors"] == metrics(other)["errors"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_under_way(folder):
    path = Path(folder) / "history.csv"
    return path.exists() and len(path.read_text().splitlines()) > 3
