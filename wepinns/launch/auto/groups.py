"""The choices of the built-in config groups."""

from copy import deepcopy
from functools import cache
from typing import cast

from omegaconf import DictConfig, OmegaConf

from wepinns.errors import InputError, unknown
from wepinns.launch.catalogue import BUILT_IN


def built_in(group: str, name: str) -> DictConfig:
    """A choice of a config group, with what it inherits."""
    return deepcopy(_built_in(group, name))


@cache
def _built_in(group: str, name: str) -> DictConfig:
    if name not in (names := sorted(path.stem for path in (BUILT_IN / group).glob("*.yaml"))):
        raise InputError(unknown(group, name, names))
    own = cast(DictConfig, OmegaConf.load(BUILT_IN / group / f"{name}.yaml"))
    parents = [_built_in(group, parent) for parent in own.pop("defaults", []) if parent != "_self_"]
    return cast(DictConfig, OmegaConf.merge(*parents, own))
