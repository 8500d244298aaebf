"""Keeping on disk what the finite volumes have found for a problem."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from wepinns.problems.problem import Problem
from wepinns.reference.grid import padded_box
from wepinns.storage import write_atomically
from wepinns.windows.scales import typical_states

_VERSION = 3


def kept(problem: Problem, settings: list[Any], compute: Callable[[], np.ndarray]) -> np.ndarray:
    """What `compute` gives, or gave before for this equation, these data and these settings."""
    on_bodies = [body.field.get("boundary") for body in problem.bodies]
    if any(side.is_users for side in problem.sides) or "_target_" in str(on_bodies):
        return compute()  # A user's own condition may have changed its code.
    fields = problem.to_dict() | dict.fromkeys(("name", "times", "measurements"))
    text = json.dumps([_VERSION, fields, [padded_box(problem), *settings]], sort_keys=True)
    key = hashlib.sha256(text.encode() + _fluxes(problem)).hexdigest()[:32]
    path = Path(os.environ.get("WEPINNS_CACHE") or user_cache_path("wepinns"), f"{key}.npz")
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as stored:
        return np.asarray(stored["frames"])
    values = compute()
    # Without a cache the next run computes it again.
    with suppress(OSError), write_atomically(path) as partial, partial.open("wb") as file:
        np.savez(file, frames=values)
    return values


@lru_cache(maxsize=8)
def _fluxes(problem: Problem) -> bytes:
    """They are part of the key, since a user's class can change under one name."""
    return problem.law.space_time_flux(typical_states(problem)).numpy().tobytes()
