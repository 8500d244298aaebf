"""The flags that show a config in place of running it: `--cfg` and `--info`."""

from collections.abc import Sequence
from typing import Any

import yaml

from wepinns.console import console
from wepinns.errors import InputError, unknown
from wepinns.launch import internals
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.compose import Composer, plain, settings
from wepinns.launch.overrides import plain_errors


def show_config(
    overrides: Sequence[str], catalogue: Catalogue, part: str, package: str | None, resolve: bool
) -> None:
    """The job's part is always resolved, as its run folder will hold it."""
    with Composer(catalogue).composed(overrides) as (config, *_):
        shown: Any = {}
        if part != "job":
            hydra = plain(config.hydra, resolve)
            shown["hydra"] = {key: hydra[key] for key in hydra if not key.endswith("help")}
        if part != "hydra":
            shown |= settings(config)
    for key in package.split(".") if package and package != "_global_" else []:
        if not isinstance(shown, dict) or key not in shown:
            raise InputError(unknown("package", package, shown if isinstance(shown, dict) else []))
        shown = shown[key]
    text = yaml.safe_dump(shown, sort_keys=False, allow_unicode=True).removesuffix("...\n")
    header = f"# @package {package}\n" if package and isinstance(shown, dict) else ""
    console.print(header + text, end="")


def show_info(overrides: Sequence[str], catalogue: Catalogue, topic: str) -> None:
    load = Composer(catalogue).load
    with plain_errors():
        load(overrides)  # For its plain errors.
        with load.for_hydra(overrides) as (texts, _):
            internals.show_info(topic, catalogue, texts)
