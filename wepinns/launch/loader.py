"""Hydra's loading of a config, with our own reading of problem files and with plain errors."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import cast

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf

from wepinns.errors import InputError, unknown
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.earlier import KEY, Earlier
from wepinns.launch.internals import config_loader, load
from wepinns.launch.overrides import escaped, is_within, key_of, parse
from wepinns.launch.resolvers import register_resolvers
from wepinns.launch.unused import NEEDED
from wepinns.problems.problem import Problem
from wepinns.reading.files import read_problem_file
from wepinns.results.folder import Record
from wepinns.settings import flatten

_GIVEN = "_given"
"""The name under which Hydra gets a problem that we have read ourselves."""
_WITHOUT = {"logger": ["logger=csv"], "baseline": ["baseline=none"], "cluster": ["cluster=none"]}
"""What `~group` and `group=null` mean."""
_OPEN = "network.body.", "network.features.", "model.terms."
"""The keys of a user's own parts, which need no `+`."""


class Loader:
    def __init__(self, catalogue: Catalogue, problem: Problem | None = None) -> None:
        self.catalogue, self._problem = catalogue, problem
        self.hydra_loader = config_loader(catalogue)
        self._parser = OverridesParser.create(self.hydra_loader)
        setup_globals()
        register_resolvers()

    def __call__(self, overrides: Sequence[str]) -> DictConfig:
        """The config of one job, unresolved."""
        with self.for_hydra(overrides) as (texts, problem):
            try:
                config = self._load(texts)
            except HydraException as error:
                raise self._explained(error, texts) from error.__cause__
        present = flatten(cast(Record, OmegaConf.to_container(config)))
        for key in NEEDED:
            if not any(is_within(name, key) for name in present):
                raise InputError(
                    f"every run needs the setting '{key}', so give it a value and do not remove "
                    "it. A config of your own can start from ours, with `defaults: [config]`"
                )
        if problem:
            job, in_path = config.hydra.job, re.sub(r"[/\\]", "_", escaped(problem))
            unresolved = cast(Record, OmegaConf.to_container(job))["override_dirname"]
            job.override_dirname = unresolved.replace(_GIVEN, in_path)
            config.hydra.runtime.choices.problem = escaped(problem)
            config.hydra.overrides.task = [
                t for t in overrides if not is_within(key_of(t), "hydra")
            ]
        return config

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        return parse(overrides, self._parser)

    @contextmanager
    def for_hydra(self, overrides: Sequence[str]) -> Iterator[tuple[list[str], str | None]]:
        """The overrides as Hydra should get them, and the problem's name if we have read it."""
        texts, name, fields = [], None, None
        for override in self.parse(overrides):
            key, text, value = override.key_or_group, str(override.input_line), override.value()
            if key == KEY and (earlier := Earlier.named([text])):
                name, fields = (
                    (name, fields) if fields else (earlier.problem.name, earlier.fields(overrides))
                )
                texts.append(text)
            elif key.startswith(_OPEN) and text.startswith(key):
                texts.append(f"++{text}")
            elif key not in self.catalogue.groups or override.is_sweep_override():
                texts.append(text)
            elif override.is_delete() or value is None:
                texts += _WITHOUT.get(key, [] if key == "experiment" else [f"~{key}"])
            elif key == "problem" and self.catalogue.has_problem(str(value)):
                name = str(value)
                fields = read_problem_file(self.catalogue.problem_file(name))
            elif isinstance(value, int | float | dict):
                raise InputError(unknown(key, value, self.catalogue.groups[key]))
            else:
                texts.append(text.lstrip("+"))
        if self._problem:
            name, fields = self._problem.name, {"name": self._problem.name}
        if fields:
            node = escaped({"boundary": "outflow", "times": None, "source": None} | fields)
            ConfigStore.instance().store(_GIVEN, node, group="problem")
            texts.append(f"problem={_GIVEN}")
        try:
            yield texts, name
        finally:  # Or `problem=glob(*)` would find it.
            ConfigStore.instance().repo.get("problem", {}).pop(f"{_GIVEN}.yaml", None)

    def _load(self, texts: list[str]) -> DictConfig:
        return load(self.catalogue, self.hydra_loader, self.parse(texts))

    def _explained(self, error: HydraException, texts: list[str]) -> Exception:
        if isinstance(error, MissingConfigException):
            missing = str(error.missing_cfg_file)
            if missing == "hydra/sweeper/optuna":
                return InputError(
                    'hydra/sweeper=optuna needs an extra: in your clone, pip install ".[optuna]"'
                )
            group, _, name = missing.partition("/")
            if group in self.catalogue.groups:
                return InputError(unknown(group, name, self.catalogue.groups[group]))
            if error.options:
                group, _, name = missing.rpartition("/")
                return InputError(unknown(group, name, error.options))
        if str(error).startswith("In 'cluster/") and "hydra/launcher" in map(key_of, texts):
            return InputError("this cluster submits to SLURM, so leave out hydra/launcher")
        if found := re.match(r"Could not override '([^']*)'", str(error)):
            return InputError(f"unknown setting '{found[1]}'. {self._hint(found[1], texts)}")
        return error

    def _hint(self, key: str, texts: list[str]) -> str:
        groups = [*self.catalogue.groups, "hydra/launcher", "hydra/sweeper"]
        choices = [text for text in texts if key_of(text) in groups and key_of(text) != key]
        config = self._load(choices)
        keys = [*self.catalogue.groups, *flatten(cast(Record, OmegaConf.to_container(config)))]
        nearest = get_close_matches(key, [k for k in keys if not k.endswith("_target_")], n=1)
        hints = [f"Did you mean '{near}'?" for near in nearest]
        if is_within(key, "cluster", "hydra.launcher"):
            hints.append("SLURM's settings need cluster=slurm.")
        if is_within(key, "hydra.sweeper"):
            hints.append("A search's settings need hydra/sweeper=optuna.")
        listing = "hydra" if is_within(key, "hydra") else "job"
        return " ".join([*hints, f"--cfg {listing} lists the settings."])
