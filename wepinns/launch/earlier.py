"""`start_from`: the run that a new one goes on from, and what it takes over from that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import torch

from wepinns.errors import InputError
from wepinns.launch.overrides import is_within, key_of, parse
from wepinns.problems.problem import Problem
from wepinns.reading.schema import EQUATION
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FINISHED, Record, RunFolder
from wepinns.results.functions import found_so_far
from wepinns.results.records import current, stored_problem
from wepinns.results.solution import load
from wepinns.settings import flatten

KEY = "start_from"
_SETTINGS = (
    *("model", "network", "optimizer", "sampler", "data", "quadrature", "quad", "penalty"),
    *("variation", "recipe", "strategy", "seed", "tolerance", "sensitivities"),
)
"""Those that a new run takes over, if they were typed for the earlier one."""
_MAY_DIFFER = ("name", "times", "measurements", "domain", "boundary", "source")


@dataclass(frozen=True)
class Earlier:
    run: RunFolder

    @classmethod
    def at(cls, path: Any) -> Self:
        run = RunFolder.open(Path(str(path)).expanduser().absolute())
        if run.metrics["status"] != FINISHED:
            raise InputError(f"{KEY}: {path} is unfinished; finish it with resume={path}")
        if "handed_over" in run.metrics or (
            "rounds" in run.metrics and "solves" not in run.metrics
        ):
            kind = "two models" if "handed_over" in run.metrics else "the single network's search"
            raise InputError(f"{KEY} cannot go on from {path}, which is the work of {kind}")
        return cls(run)

    @classmethod
    def named(cls, overrides: Sequence[str]) -> Self | None:
        given = parse([text for text in overrides if key_of(text) == KEY])
        is_one = given and not given[-1].is_sweep_override() and given[-1].value() is not None
        return cls.at(given[-1].value()) if is_one else None

    @cached_property
    def problem(self) -> Problem:
        """With whatever was fitted."""
        return load(self.run.path).problem

    def fields(self, overrides: Sequence[str]) -> Record:
        """Its report times give way to the default ones of another end."""
        has_end = any(is_within(key_of(text), "problem.domain") for text in overrides)
        return self.problem.to_dict() | ({"times": None} if has_end else {})

    def settings(self) -> Record:
        config = self.run.config
        typed = [key for key in config.get("job", {}).get("keys", []) if is_within(key, *_SETTINGS)]
        values = flatten(config) | config["choices"]
        values |= {"model": "auto"} if config.get("hand_over") else {}
        return {key: values[key] for key in ["model", "tolerance", *typed] if key in values}

    def progress(self) -> Record:
        checkpoint = Checkpoints(self.run.path).read() or {}
        return current(self.run, checkpoint, found_so_far(stored_problem(self.run), checkpoint))

    def is_refined_by(self, config: Record, problem: Problem) -> bool:
        """Whether a run solves the earlier one's time again, and does not only add to it."""
        is_finer = config["tolerance"] < self.run.config.get("tolerance", 0)
        return is_finer or problem.end == self.problem.end

    def check(self, config: Record, problem: Problem) -> None:
        old, before = self.problem, self.run.config
        if problem.is_inverse:
            raise InputError(f"{KEY} needs a problem with no unknowns")
        for key, ours, theirs in (
            ("model", config["choices"]["model"], before["choices"]["model"]),
            ("sensitivities", config.get("sensitivities", []), before.get("sensitivities", [])),
        ):
            if ours != theirs:
                raise InputError(f"{KEY} keeps the earlier run's {key}={theirs}")
        is_tighter = (
            config["tolerance"] < before.get("tolerance", math.inf) or config["steps"] != "auto"
        )
        if problem.end < old.end or (problem.end == old.end and not is_tighter):
            raise InputError(
                f"{KEY} needs a smaller tolerance, or an end later than t = {old.end:g}, as in "
                f"'problem.domain.t=[{old.start:g},{2 * old.end - old.start:g}]'"
            )
        windows = len(self.run.metrics.get("windows", [0])) * self.is_refined_by(config, problem)
        if config["steps"] != "auto" and config["steps"] < windows + (problem.end > old.end):
            raise InputError(f"{KEY}: steps={config['steps']} is too few for {windows} windows")
        new, stated = (_stated(one) for one in (problem, old))
        changed = [k for k in new | stated if k not in _MAY_DIFFER and new.get(k) != stated.get(k)]
        cut = problem.changed(end=old.end)
        changed += ["domain"] * (problem.domain | {"t": [cut.start, cut.end]} != old.domain)
        if changed or (changed := _differing(cut, old)):
            raise InputError(
                f"{KEY}: the problem must be the earlier run's until t = {old.end:g}, but its "
                f"`{changed[0]}` differs"
            )


def _stated(problem: Problem) -> Record:
    """Without the parameters that no formula of its equation uses, such as that of its end."""
    fields = problem.to_dict()
    used = problem.declared.used_by([fields.get(name) for name in EQUATION])
    return fields | {"parameters": {name: problem.parameters[name] for name in used}}


def _differing(problem: Problem, other: Problem) -> list[str]:
    """A side or a source may be written otherwise, so as to say what happens later."""
    low, high = other.data_states.aminmax(dim=0)
    for state in (low, high, 1.1 * high + 0.1):
        for side, theirs in zip(problem.sides, other.sides, strict=True):
            x, t = (part[:, :-1] for part in other.side_samples(side))
            inner = state.expand(*t.shape, -1)
            ours, given = (
                problem.prescribed(side, x, t, inner),
                other.prescribed(theirs, x, t, inner),
            )
            if type(side.condition) is not type(theirs.condition) or not _agree(ours, given):
                return ["boundary"]
        x, inner = other.probes, state.expand(len(other.probes), -1)
        for t in torch.linspace(other.start, other.end, 65, dtype=x.dtype)[:-1]:
            if not _agree(problem.source(x, t, inner), other.source(x, t, inner)):
                return ["source"]
    return []


_agree = partial(torch.allclose, rtol=1e-9, atol=0, equal_nan=True)
