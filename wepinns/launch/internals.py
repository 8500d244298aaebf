"""All that we need of Hydra's private parts, so that a new Hydra can break only this file."""

import argparse
import logging
from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import cast

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.core_plugins.basic_launcher import BasicLauncherConf
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper, BasicSweeperConf
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from wepinns.launch.catalogue import BUILT_IN, Catalogue

BASIC_LAUNCHER, BASIC_SWEEPER = BasicLauncherConf._target_, BasicSweeperConf._target_
_FOLDERS = {"hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"}
"""Hydra's own settings that play no part in composing."""


def config_loader(catalogue: Catalogue) -> ConfigLoader:
    """Hydra's public way to one is global, and would clash with a user's own Hydra app."""
    search_path = create_config_search_path(f"file://{BUILT_IN}")
    for folder in catalogue.user_folders:
        search_path.prepend("user", f"file://{folder}")
    return ConfigLoaderImpl(search_path)


def load(catalogue: Catalogue, loader: ConfigLoader, overrides: list[Override]) -> DictConfig:
    """What the loader gives. Built-in files are composed once for each choice of groups, since
    that takes far longer than to set values."""
    texts = [str(override.input_line) for override in overrides]
    own = [override for override in overrides if not override.is_hydra_override()]
    of_hydra = {override.key_or_group for override in overrides if override not in own}
    if (
        catalogue.user_folders
        or of_hydra - _FOLDERS
        or any(o.is_sweep_override() for o in overrides)
    ):
        return loader.load_configuration(catalogue.primary, texts, RunMode.RUN)
    is_group = cast(ConfigLoaderImpl, loader).repository.group_exists
    chosen = [o for o in own if is_group(o.key_or_group) and not isinstance(o.value(), dict)]
    sources = ConfigStore.instance().repo, [f.stat().st_mtime_ns for f in BUILT_IN.rglob("*.yaml")]
    choices = tuple(str(override.input_line) for override in chosen)
    config = deepcopy(_composed(catalogue.primary, choices, repr(sources)))
    ConfigLoaderImpl._apply_overrides_to_config([o for o in overrides if o not in chosen], config)
    hydra = config.hydra
    hydra.overrides.task = [override.input_line for override in own]
    hydra.overrides.hydra = [override.input_line for override in overrides if override not in own]
    hydra.job.override_dirname = get_overrides_dirname(own, **hydra.job.config.override_dirname)
    hydra.runtime.cwd = str(Path.cwd())
    return config


@lru_cache(maxsize=128)
def _composed(primary: str, choices: tuple[str, ...], sources: str) -> DictConfig:
    """`sources` changes whenever a file or a stored config does."""
    return config_loader(Catalogue()).load_configuration(primary, list(choices), RunMode.RUN)


def combinations(overrides: Sequence[Override]) -> list[list[str]]:
    (jobs,) = BasicSweeper.split_arguments(list(overrides), None)
    return jobs


def sweeper_with(launcher: Launcher, config: DictConfig, loader: ConfigLoader) -> Sweeper:
    """The sweeper that `config` names. Hydra would give it only a launcher in `hydra_plugins`."""
    config.hydra.launcher = BasicLauncherConf()
    sweeper = Plugins.instance().instantiate_sweeper(
        hydra_context=HydraContext(loader, Callbacks()), task_function=print, config=config
    )
    getattr(sweeper, "sweeper", sweeper).launcher = launcher  # Plugins wrap their slow imports.
    return sweeper


def show_info(topic: str, catalogue: Catalogue, overrides: list[str]) -> None:
    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    try:
        _hydra(catalogue).show_info(topic, catalogue.primary, overrides)
    finally:
        root.setLevel(level)
        root.handlers = handlers


def show_hydra_help(catalogue: Catalogue, parser: argparse.ArgumentParser) -> None:
    hydra = _hydra(catalogue)
    config = hydra.config_loader.load_configuration(None, [], run_mode=RunMode.RUN)
    print(hydra.get_help(config.hydra.hydra_help, config, parser, resolve=False))


def shell_completion(catalogue: Catalogue, request: list[str]) -> None:
    _hydra(catalogue).shell_completion(catalogue.primary, request)


def _hydra(catalogue: Catalogue) -> Hydra:
    return Hydra("wepinns", config_loader(catalogue))
