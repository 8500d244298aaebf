"""Putting defaults in the place of `auto` in a config. training/defaults.py derives them."""

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from wepinns.launch.build import build, is_newton
from wepinns.launch.catalogue import BUILT_IN
from wepinns.training import defaults
from wepinns.training.defaults import AUTO, Asked
from wepinns.windows.window import Window

_USUAL_PARTS = {
    "data.sampler._target_": "wepinns.volumes.patches.lattices",
    "model.penalty._target_": "wepinns.losses.penalties.Roots",
    "model.variation._target_": "wepinns.losses.variation.OneSidedVariation",
}
_LARGEST = {
    "data.sampler.space": (128, 2),
    "data.sampler.time": (12, 2),
    "data.sampler.patches": (0, 64),
    "model.penalty.wholes": (False, True),
    "network.width": (48, 24),
    "network.depth": (16, 8),
}
"""In 1D, and above. Beyond these a Gauss-Newton step is too slow, or not tuned."""


def settle(config: DictConfig, whole: Window, optimizer: str, overrides: Sequence[str]) -> str:
    """Fill in all that the windows of a run share. Returns the optimiser that `auto` stands for."""
    is_wepinn = config.model.get("_target_") == defaults.WEPINN
    if config.windows == AUTO and not (is_wepinn and defaults.marches(whole)):
        config.windows = 1
    asked = build({key: config[key] for key in ("windows", "steps")}, "", Asked)
    if optimizer == AUTO:
        optimizer = "soap"
        tuned = any(text.lstrip("+~").startswith("optimizer.") for text in overrides)
        if (
            is_wepinn
            and not tuned
            and defaults.prefers_newton(whole, asked)
            and _suits_newton(config, whole.dim)
        ):
            optimizer, config.optimizer = "gauss_newton", _built_in("gauss_newton")
    newton = is_newton(OmegaConf.select(config, "optimizer.method._target_"))
    if asked.windows == AUTO and whole.dim > 1 and not newton:
        config.windows, asked = 1, Asked(1, asked.steps)
    for key, value in defaults.for_run(whole, asked, newton).items():
        if OmegaConf.select(config, key) == AUTO:
            OmegaConf.update(config, key, value)
    return optimizer


def _suits_newton(config: DictConfig, dim: int) -> bool:
    """Whether the optimiser's keys are untouched, the parts usual, and no size too large."""

    def at_most(key: str, largest: int) -> bool:
        value = OmegaConf.select(config, key)
        return not isinstance(value, int) or value <= largest

    return (
        config.optimizer == _built_in("soap")
        and all(OmegaConf.select(config, key) == name for key, name in _USUAL_PARTS.items())
        and all(at_most(key, limits[dim > 1]) for key, limits in _LARGEST.items())
    )


def _built_in(optimizer: str) -> Any:
    return OmegaConf.load(BUILT_IN / "optimizer" / f"{optimizer}.yaml")
