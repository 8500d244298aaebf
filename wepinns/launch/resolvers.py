"""Resolving a config, and the `${...}` functions by which it follows the shape and the budget."""

from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

_BRIEF = 100


def register_resolvers() -> None:
    for resolver in (by_dim, by_law, if_brief):
        OmegaConf.register_new_resolver(resolver.__name__, resolver, replace=True)


def plain(node: DictConfig, resolve: bool = True) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(node, resolve=resolve, enum_to_str=True))


def by_dim(*values: Any, _root_: DictConfig) -> Any:
    return values[min(_root_.shape.dim, len(values)) - 1]


def by_law(scalar: Any, system: Any, *, _root_: DictConfig) -> Any:
    return scalar if _root_.shape.variables == 1 else system


def if_brief(value: Any, *, _root_: DictConfig) -> Any:
    return value if _root_.steps in range(1, _BRIEF + 1) else None


def as_record(node: Any) -> dict[str, Any]:
    return plain(node) if OmegaConf.is_dict(node) else {}
