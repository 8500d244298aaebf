"""Hydra's part: from overrides to the resolved config of each job."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from wepinns.errors import InputError
from wepinns.launch.auto.settle import Settled, settle
from wepinns.launch.by_name import adopt_launcher
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.earlier import KEY, Earlier
from wepinns.launch.internals import BASIC_SWEEPER
from wepinns.launch.loader import Loader
from wepinns.launch.overrides import Space, escaped, is_within, key_of, plain_errors
from wepinns.launch.resolvers import plain
from wepinns.launch.unused import unused
from wepinns.problems.problem import Problem
from wepinns.results.folder import Record
from wepinns.settings import flatten
from wepinns.windows.window import Window

_NOT_FOR_BASELINES = (
    "model",
    "data",
    "baseline",
    "logger",
    "report",
    "windows",
    "strategy",
    "sensitivities",
)


@dataclass
class Job:
    config: Record
    """Resolved and plain, as config.yaml will hold it."""
    whole: Window
    baselines: dict[str, "Job"]
    cluster: Record
    place: list[str]
    """The overrides that choose its cluster, even if an experiment made the choice."""
    environment: dict[str, str]
    root: Path
    subdir: Path
    """Its own folder, within the launch's `root`."""
    unused: set[str]
    """The keys that were given in vain."""
    notices: list[str]
    """What was chosen otherwise than the user may expect."""
    wanted: dict[str, str]
    """For a group that was left `auto`, the choice that it would take if it could."""
    overrides: Sequence[str]
    number: int | None


class Composer:
    """Hydra's own entry point cannot do this: it reads problem files only as UTF-8, resolves
    `${...}` in them, and makes a job's folder before the next job has been checked."""

    def __init__(self, catalogue: Catalogue, problem: Problem | None = None) -> None:
        self.load, self._problem = Loader(catalogue, problem), problem
        self._wholes: dict[str, Window] = {}
        self._cache: Record = defaultdict(dict)

    def space(self, overrides: Sequence[str], multirun: bool = False) -> Space:
        """The values that a command sweeps. An experiment may hold some."""
        given = Space(self.load.parse(self._inherited(overrides)), multirun, is_tuned=False)
        with plain_errors():
            hydra = self.load(given.fixed).hydra
            is_tuned = hydra.sweeper._target_ != BASIC_SWEEPER
            is_sweep = multirun or is_tuned or getattr(hydra.mode, "name", "") == "MULTIRUN"
            params = flatten(hydra.sweeper.get("params") or {}) if is_sweep else {}
        if given.swept and not is_sweep:
            raise InputError(
                "several values make a sweep: add -m. For one value with a comma, quote it"
            )
        listed = self.load.parse([f"{key}={values}" for key, values in params.items()])
        latest = {override.get_key_element(): override for override in listed + given.overrides}
        return Space(list(latest.values()), is_sweep, is_tuned)

    def job(self, overrides: Sequence[str], number: int | None = None) -> Job:
        """A single run or, with a `number`, a job of a sweep."""
        folder_keys = _folder_keys(overrides := self._inherited(overrides), number)
        with self.composed(overrides, number) as (config, whole, overruled, settled):
            read = [*folder_keys, *_sweeper_keys(config, number)]
            in_vain = unused(plain(config, resolve=False), overrides, read, overruled)
            in_vain |= set(settled.ignored)
            root, subdir = _folders(config, folder_keys)
            environment = {k: str(v) for k, v in plain(config.hydra.job.env_set).items()}
            resolved, place = settings(config), _place(config)
        if resolved.get(KEY) is not None:
            if resolved["baseline"]["models"]:
                raise InputError(
                    f"a baseline cannot go on from another model's run; leave out {KEY}"
                )
            resolved[KEY] = str(Earlier.at(resolved[KEY]).run.path)
        cluster, baselines = resolved.pop("cluster"), self._baselines(resolved, overrides, number)
        for baseline in baselines.values():
            in_vain -= {key for key in in_vain - baseline.unused if _is_shared(key)}
        where = cluster, place, environment, root, subdir
        return Job(
            resolved,
            whole,
            baselines,
            *where,
            in_vain,
            settled.notices,
            settled.wanted,
            overrides,
            number,
        )

    @contextmanager
    def composed(
        self, overrides: Sequence[str], number: int | None = None
    ) -> Iterator[tuple[DictConfig, Window, list[str], Settled]]:
        """A job's config, its problem, the keys that its launcher overrules, and what was chosen.

        `${hydra:...}` resolves only inside the block, since its state is global.
        """
        hydra, outer = HydraConfig.instance(), HydraConfig.instance().cfg
        try:
            with plain_errors():
                config = self.load(overrides)
                OmegaConf.set_cache(config, self._cache)  # So that all jobs share one ${now:...}.
                config.hydra.job.num = config.hydra.job.id = number or 0
                hydra.set_config(config)
                with open_dict(config), read_write(config.hydra):
                    whole = self._whole(plain(config.problem))
                    config.shape = {"dim": whole.dim, "variables": len(whole.law.variables)}
                    settled = settle(config, whole, overrides)
                    folder = Path(*_folders(config, _folder_keys(overrides, number)))
                    config.hydra.runtime.output_dir = escaped(str(folder.absolute()))
                    overruled = adopt_launcher(config)
                hydra.set_config(config)
                yield config, whole, overruled, settled
                self._cache = OmegaConf.get_cache(config)
        finally:
            hydra.cfg = outer

    def _inherited(self, overrides: Sequence[str]) -> list[str]:
        """With the settings of the run to start from, but for those in a group that is typed."""
        earlier, typed = Earlier.named(overrides), list(map(key_of, overrides))
        kept = as_overrides(earlier.settings() if earlier else {})
        groups = self.load.catalogue.groups
        own = [text for text in kept if not is_within(key_of(text), *typed)]
        return [*(text if key_of(text) in groups else f"++{text}" for text in own), *overrides]

    def _baselines(
        self, config: Record, overrides: Sequence[str], number: int | None
    ) -> dict[str, Job]:
        """The same settings but for the model's own, so network, optimiser and budget match."""
        shared = [text for text in overrides if _is_shared(key_of(text))]
        names = [
            name for name in config["baseline"]["models"] if name != config["choices"]["model"]
        ]
        quiet = ["baseline=none", "logger=csv", "report=false"]
        return {name: self.job([*shared, f"model={name}", *quiet], number) for name in names}

    def _whole(self, fields: Record) -> Window:
        if repr(fields) not in self._wholes:
            self._wholes[repr(fields)] = Window(self._problem or Problem(**fields))
        return self._wholes[repr(fields)]


def settings(config: DictConfig) -> Record:
    """All but Hydra's own, resolved, with the choice that was made in each group."""
    values = {str(key): config[key] for key in config if key != "hydra"}
    own = {key: plain(node) if OmegaConf.is_config(node) else node for key, node in values.items()}
    choices = plain(config.hydra.runtime.choices)
    return own | {"choices": {g: name for g, name in choices.items() if not is_within(g, "hydra")}}


def root_key(overrides: Sequence[str], is_sweep: bool) -> str:
    """A sweep takes `hydra.run.dir` too, if it is given no other folder."""
    keys = set(map(key_of, overrides))
    by_run_dir = not is_sweep or ("hydra.run.dir" in keys and "hydra.sweep.dir" not in keys)
    return "hydra.run.dir" if by_run_dir else "hydra.sweep.dir"


def as_overrides(settings: Record) -> list[str]:
    """Keyword arguments, perhaps nested, as overrides."""

    def written(value: Any) -> str:
        if isinstance(value, type):
            return written(f"{value.__module__}.{value.__qualname__}")
        if isinstance(value, list | tuple):
            return f"[{','.join(map(written, value))}]"
        if isinstance(value, str) and not re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII):
            quoted = re.sub(
                r"(\\*)('|$)", lambda m: 2 * m[1] + m[2].replace("'", r"\'"), escaped(value)
            )
            return f"'{quoted}'"
        return "null" if value is None else str(value)

    return [f"{key}={written(value)}" for key, value in flatten(settings).items()]


def _place(config: DictConfig) -> list[str]:
    choices, defaults = config.hydra.runtime.choices, {"cluster": "none", "hydra/launcher": "basic"}
    return [f"{g}={choices[g]}" for g, usual in defaults.items() if choices.get(g, usual) != usual]


def _is_shared(key: str) -> bool:
    return not is_within(key, *_NOT_FOR_BASELINES)


def _folder_keys(overrides: Sequence[str], number: int | None) -> list[str]:
    is_sweep = number is not None
    return [root_key(overrides, is_sweep), *["hydra.sweep.subdir"] * is_sweep]


def _folders(config: DictConfig, keys: list[str]) -> tuple[Path, Path]:
    root, *inner = (str(attrgetter(key)(config)) for key in keys)
    if (subdir := Path(*inner)).is_absolute() or ".." in subdir.parts:
        raise InputError(f"hydra.sweep.subdir must stay inside the sweep's folder, unlike {subdir}")
    return Path(root).expanduser(), subdir


def _sweeper_keys(config: DictConfig, number: int | None) -> list[str]:
    if config.hydra.sweeper._target_ != BASIC_SWEEPER:
        return ["hydra.sweeper", "optimized_metric"]
    return [] if number is None else ["hydra.sweeper.params"]
