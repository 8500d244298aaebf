"""Tab completion, by Hydra's plugins for bash, zsh and fish. It never loads PyTorch."""

import os
from contextlib import suppress
from itertools import pairwise

from hydra.core.utils import env_override
from hydra.errors import HydraException
from hydra.plugins.completion_plugin import CompletionPlugin
from omegaconf.errors import OmegaConfBaseException

from wepinns.errors import InputError
from wepinns.launch.catalogue import Catalogue
from wepinns.launch.internals import shell_completion
from wepinns.launch.overrides import key_of


def complete(request: list[str]) -> None:
    """`request` is `install=SHELL` or `uninstall=SHELL`, or the shell's own `query=SHELL`."""
    catalogue, line = _for_hydra(os.environ.get("COMP_LINE") or "wepinns ")
    try:
        with env_override({"COMP_LINE": line}), suppress(HydraException, OmegaConfBaseException):
            shell_completion(catalogue, request)
    except ValueError:
        raise InputError("-sc takes install=SHELL or uninstall=SHELL: bash, zsh or fish") from None


def _for_hydra(line: str) -> tuple[Catalogue, str]:
    """Hydra's reading of a line stops at our flags and files, so it gets only the choices."""
    *before, last = CompletionPlugin.strip_python_or_app_name(line).split(" ")
    flags = ("-cd", "--config-dir", "-cp", "--config-path")
    catalogue = Catalogue([value for flag, value in pairwise(before) if flag in flags])

    def is_choice(word: str) -> bool:
        key, name = key_of(word), word.partition("=")[2]
        return key.startswith("hydra/") or name in catalogue.groups.get(key, ())

    choices = [word.lstrip("+") for word in before if is_choice(word)]
    return catalogue, " ".join(["wepinns", *choices, "" if last.startswith("-") else last])
