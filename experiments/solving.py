"""A run on one thread, which a study can take up again."""

from pathlib import Path
from typing import Any

import wepinns
from wepinns.errors import InputError


def solved(problem: wepinns.Problem, folder: Path, **settings: Any) -> wepinns.Solution:
    """A run that is there already is used again."""
    given = {key: value for key, value in settings.items() if value is not None}
    if not folder.exists():
        return wepinns.solve(problem, folder=folder, **{"trainer.threads": 1} | given)
    solution = wepinns.load(folder)
    if solution.metrics["status"] != "finished":
        raise InputError(f"{folder} is unfinished; finish it with resume={folder}")
    return solution
