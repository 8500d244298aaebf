"""The runs behind the manual's results: every built-in problem at its default settings."""

import subprocess
from pathlib import Path

from experiments.fronts.cases import PUBLISHED
from wepinns.errors import InputError
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.command import launch
from wepinns.launch.compose import as_overrides
from wepinns.results.folder import find_runs
from wepinns.storage import write_text


def solve_all(root: Path, problems: list[str], overrides: list[str]) -> bool:
    """The paper's cases are also solved by its own model. An old sweep is taken up again."""
    if find_runs(root):
        if commit(root) != _checked_out():
            raise InputError(f"{root} was begun at commit {commit(root)}; give another --out")
        return launch([f"resume={root}"], Catalogue())
    write_text(root / "commit", _checked_out())
    problems = problems or sorted(Catalogue().groups["problem"])
    variants = [["model=auto", f"problem={name}"] for name in problems]
    variants += [["model=wepinn", f"problem={name}"] for name in PUBLISHED if name in problems]
    settings = {"hydra.sweep.dir": str(root), "cluster": "local", "report": False, "logger": "csv"}
    settings["trainer.threads"] = 1
    return launch([*as_overrides(settings), *overrides], Catalogue(), True, variants=variants)


def commit(root: Path) -> str:
    return (root / "commit").read_text()


def _checked_out() -> str:
    command = ["git", "describe", "--always", "--dirty", "--exclude=*"]
    return subprocess.check_output(command, cwd=Path(__file__).parent, text=True).strip()
