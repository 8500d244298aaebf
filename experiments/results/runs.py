"""The runs behind the manual's results: every built-in problem at its default settings."""

import subprocess
from pathlib import Path

from experiments.fronts.cases import PUBLISHED
from wepinns.errors import InputError
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.command import launch
from wepinns.launch.compose import as_overrides
from wepinns.results.folder import FINISHED, RunFolder, find_runs
from wepinns.storage import write_text

_FINER = {"euler_quadrant": ["reference.cells=512"], "euler_radial": ["reference.cells=4000"]}
"""So that their first-order reference has the paper's 512 cells a side."""


class Runs:
    def __init__(self, root: Path) -> None:
        self.root, self.commit = root, (root / "commit").read_text()
        self.defaults: dict[str, RunFolder] = {}
        self.published: dict[str, RunFolder] = {}
        """The paper's cases, by its own model."""
        for run in (run for run in find_runs(root) if run.status == FINISHED):
            name = run.metrics["problem"]
            (self.published if name in self.defaults else self.defaults)[name] = run


def solve_all(root: Path, problems: list[str], overrides: list[str]) -> bool:
    """The paper's cases are also solved by its own model. An old sweep is taken up again."""
    if (root / "commit").exists() and find_runs(root):
        if (commit := Runs(root).commit) != _checked_out():
            raise InputError(f"{root} was begun at commit {commit}; give another --out")
        return launch([f"resume={root}", *overrides], Catalogue())
    write_text(root / "commit", _checked_out())
    problems = problems or sorted(Catalogue().groups["problem"])
    variants = [["model=auto", f"problem={name}", *_FINER.get(name, [])] for name in problems]
    variants += [["model=wepinn", f"problem={name}"] for name in PUBLISHED if name in problems]
    settings = {"hydra.sweep.dir": str(root), "cluster": "local", "report": False, "logger": "csv"}
    settings["trainer.threads"] = 1
    return launch([*as_overrides(settings), *overrides], Catalogue(), True, variants=variants)


def _checked_out() -> str:
    command = ["git", "describe", "--always", "--dirty", "--exclude=*"]
    return subprocess.check_output(command, cwd=Path(__file__).parent, text=True).strip()
