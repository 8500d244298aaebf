"""Resolving a config, and the `${...}` functions by which it follows the shape and the budget.

The two that take a root of the steps serve only users' own configs.
"""

from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

_BRIEF, _USUAL = 100, 6000


def register_resolvers() -> None:
    for resolver in (by_dim, by_law, over_root_steps, times_root_steps, if_brief):
        OmegaConf.register_new_resolver(resolver.__name__, resolver, replace=True)


def plain(node: DictConfig, resolve: bool = True) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(node, resolve=resolve, enum_to_str=True))


def by_dim(*values: Any, _root_: DictConfig) -> Any:
    return values[min(_root_.shape.dim, len(values)) - 1]


def by_law(scalar: Any, system: Any, *, _root_: DictConfig) -> Any:
    return scalar if _root_.shape.variables == 1 else system


def over_root_steps(value: float, most: float, *, _root_: DictConfig) -> float:
    return min(most, value / _steps(_root_) ** 0.5)


def times_root_steps(value: float, least: int, *, _root_: DictConfig) -> int:
    return max(least, round(value * _steps(_root_) ** 0.5))


def if_brief(value: Any, *, _root_: DictConfig) -> Any:
    return value if _steps(_root_) <= _BRIEF else None


def _steps(config: DictConfig) -> float:
    """`auto` counts as a usual run. A bad value gets its message elsewhere."""
    is_number = isinstance(config.steps, int | float) and config.steps > 0
    return config.steps if is_number else _USUAL
