"""Hydra's part: from overrides to the resolved config of each job."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from wepinns.errors import InputError
from wepinns.launch.auto import settle
from wepinns.launch.catalogue import BUILT_IN, Catalogue
from wepinns.launch.resolvers import register_resolvers
from wepinns.problems.problem import Problem
from wepinns.reading.files import read_problem_file
from wepinns.reports.run_tables import flatten
from wepinns.results.folder import Record
from wepinns.windows.window import Window

_GIVEN = "_given"
"""The name under which Hydra gets a problem that we have read ourselves."""
_MAX_JOBS = 10_000


@dataclass
class Job:
    config: Record
    """Resolved and plain, as config.yaml will hold it."""
    whole: Window
    baselines: dict[str, "Job"]
    cluster: Record
    run_dir: str
    sweep_dir: str
    subdir: str


class Composer:
    """Hydra's own entry point cannot do this: it reads problem files only as UTF-8, resolves
    `${...}` in them, and makes a job's folder before the next job has been checked."""

    def __init__(self, catalogue: Catalogue, problem: Problem | None = None) -> None:
        self.catalogue, self._problem = catalogue, problem
        self._wholes: dict[str, Window] = {}
        setup_globals()
        register_resolvers()
        search_path = create_config_search_path(f"file://{BUILT_IN}")
        for folder in catalogue.user_folders:
            search_path.prepend("user", f"file://{folder}")
        self._loader = ConfigLoaderImpl(search_path)

    def expand(self, overrides: Sequence[str], multirun: bool) -> tuple[list[list[str]], bool]:
        """Each job's overrides, and whether they make a sweep. An experiment may hold one."""
        with _plain_errors():
            given = self._parse(overrides)
            fixed = [o for o in given if not o.is_sweep_override()]
            hydra = self._load([str(o.input_line) for o in fixed])[0].hydra
            multirun = multirun or hydra.mode == RunMode.MULTIRUN
            if not multirun and len(fixed) < len(given):
                raise InputError(
                    "several values make a sweep: add -m. For one value with a comma, quote it"
                )
            listed = [
                f"{key}={values}" for key, values in (hydra.sweeper.get("params") or {}).items()
            ]
            swept = {
                o.get_key_element(): o for o in [*self._parse(listed if multirun else []), *given]
            }
            count = 1
            for override in swept.values():
                if override.is_discrete_sweep():
                    values = zip(range(_MAX_JOBS + 1), override.sweep_iterator(), strict=False)
                    count *= len(list(values))
            if not 0 < count <= _MAX_JOBS:
                raise InputError(f"a sweep must have 1 to {_MAX_JOBS:,} jobs")
            (jobs,) = BasicSweeper.split_arguments(list(swept.values()), None)
            return jobs, multirun

    def job(self, overrides: Sequence[str], number: int = 0) -> Job:
        with _plain_errors():
            config, problem_name = self._load(overrides)
            whole = self._whole(_plain(config.problem))
            choices = {
                g: c for g, c in config.hydra.runtime.choices.items() if g in self.catalogue.groups
            }
            choices["problem"] = problem_name or choices["problem"]
            with open_dict(config):
                config.hydra.job.num = config.hydra.job.id = number
                config.hydra.runtime.choices.problem = _escaped(choices["problem"])
                config.shape = {"dim": whole.dim, "variables": len(whole.law.variables)}
                choices["optimizer"] = settle(config, whole, choices["optimizer"], overrides)
            hydra, cluster = config.hydra, _plain(config.cluster)
            folders = str(hydra.run.dir), str(hydra.sweep.dir), str(hydra.sweep.subdir)
            with open_dict(config):
                del config["hydra"], config["cluster"]
            resolved = _plain(config) | {"choices": choices}
        return Job(resolved, whole, self._baselines(resolved, overrides), cluster, *folders)

    def _baselines(self, config: Record, overrides: Sequence[str]) -> dict[str, Job]:
        """The same settings but for the model's own, so network, optimiser and budget match."""
        own = re.compile(r"[+~]*(model|data|baseline|logger|report|windows)\b")
        shared = [override for override in overrides if not own.match(override)]
        names = [
            name for name in config["baseline"]["models"] if name != config["choices"]["model"]
        ]
        quiet = ["baseline=none", "logger=csv", "report=false"]
        return {name: self.job([*shared, f"model={name}", *quiet]) for name in names}

    def _parse(self, overrides: Sequence[str]) -> list[Override]:
        parser = OverridesParser.create(self._loader)
        return [parse_override(text, parser) for text in overrides]

    def _load(self, overrides: Sequence[str]) -> tuple[DictConfig, str | None]:
        """The composed config, and the name of its problem if an override gave one."""
        texts, name, fields = [], None, None
        for override in self._parse(overrides):
            key, text = override.key_or_group, str(override.input_line)
            if key == "problem":
                name = str(override.value())
                fields = read_problem_file(self.catalogue.problem_file(name))
            elif key in self.catalogue.groups and not override.is_delete():
                self.catalogue.file(key, override.value())
                texts.append(text.lstrip("+"))
            else:
                texts.append(text)
        if self._problem:
            name, fields = self._problem.name, {"name": self._problem.name}
        if fields:
            node = _escaped({"boundary": "outflow", "times": None, "source": None} | fields)
            ConfigStore.instance().store(_GIVEN, node, group="problem")
            texts.append(f"problem={_GIVEN}")
        try:
            return self._loader.load_configuration("config", texts, RunMode.RUN), name
        except HydraException as error:
            if found := re.match(r"Could not override '([^']*)'", str(error)):
                raise self._unknown_key(found[1], texts) from None
            raise

    def _unknown_key(self, key: str, texts: list[str]) -> InputError:
        groups = [text for text in texts if text.partition("=")[0] in self.catalogue.groups]
        config = self._loader.load_configuration("config", groups, RunMode.RUN)
        keys = [*self.catalogue.groups, *flatten(cast(Record, OmegaConf.to_container(config)))]
        hint = "".join(f" Did you mean '{near}'?" for near in get_close_matches(key, keys, n=1))
        return InputError(f"unknown setting '{key}'.{hint} --cfg job lists the settings.")

    def _whole(self, fields: Record) -> Window:
        if repr(fields) not in self._wholes:
            self._wholes[repr(fields)] = Window(self._problem or Problem(**fields))
        return self._wholes[repr(fields)]


def parse_override(text: str, parser: OverridesParser | None = None) -> Override:
    try:
        return (parser or OverridesParser.create()).parse_overrides([text])[0]
    except HydraException:
        raise InputError(
            f"cannot read '{text}': write key=value, and put a value with special characters in "
            """quotes that the shell keeps, as in "key='a (b)'\""""
        ) from None


def as_overrides(settings: Record) -> list[str]:
    """Keyword arguments, perhaps nested, as overrides."""

    def written(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{','.join(map(written, value))}]"
        if isinstance(value, str) and not re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII):
            return (
                "'"
                + re.sub(
                    r"(\\*)('|$)", lambda m: 2 * m[1] + m[2].replace("'", r"\'"), _escaped(value)
                )
                + "'"
            )
        return "null" if value is None else str(value)

    return [f"{key}={written(value)}" for key, value in flatten(settings).items()]


def _plain(node: DictConfig) -> Record:
    return cast(Record, OmegaConf.to_container(node, resolve=True))


def _escaped(value: Any) -> Any:
    """Text in which OmegaConf finds no interpolation."""
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        cause = f": {str(error.__cause__).splitlines()[0]}" if error.__cause__ else ""
        raise InputError(str(error).strip().splitlines()[0] + cause) from None
