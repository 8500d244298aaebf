"""Finding and building what a `_target_` names, with every setting checked on the way."""

import dataclasses
import inspect
import pkgutil
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_origin

import torch
from pydantic import ConfigDict, TypeAdapter, ValidationError
from torch import nn

from wepinns.errors import InputError, WepinnsError, unknown

Spec = Annotated[dict[str, Any], "unbuilt"]
"""A `_target_` with its settings, which the part that takes it builds later."""

_ALIASES = {
    "model.quadrature.rule.nodes": "quad",
    "model.rule.nodes": "quad",
    "model.neurons": "network.width",
    "data.sampler": "sampler",
}
"""The keys that a user types for values that reach a part by interpolation."""


def import_target(name: str) -> Any:
    """It may be in the working folder, where an installed command does not look by itself."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return pkgutil.resolve_name(name)


def named(node: Mapping[str, Any], key: str) -> Callable[..., Any]:
    try:
        target: Callable[..., Any] = import_target(node["_target_"])
    except (KeyError, ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"{typed(key)}: cannot import its _target_: {error}") from None
    return target


def build(
    node: Any, key: str, target: Callable[..., Any] | None = None, /, *first: Any, **given: Any
) -> Any:
    """Like Hydra's `instantiate`, but each argument is first held to its annotation."""
    if not isinstance(node, dict):
        raise InputError(f"{typed(key)} is a group of settings, and cannot be {node!r}")
    node = dict(node)
    if "_target_" in node or not target:
        target = named(node, key)
        del node["_target_"]
    deferred = node.pop("_partial_", False)
    parameters = _parameters(target)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for name, value in node.items():
        if name not in parameters and not takes_any:
            raise InputError(f"{typed(key)}: {unknown('setting', name, parameters)}")
        annotation = parameters[name].annotation if name in parameters else inspect.Parameter.empty
        given[name] = _argument(value, annotation, f"{key}.{name}".lstrip("."))
    try:
        return partial(target, *first, **given) if deferred else target(*first, **given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{typed(key)}: {error}") from None


def _parameters(target: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A subclass that takes `**kwargs` is taken to pass them on to its parent."""
    own = dict(inspect.signature(target, eval_str=True).parameters)
    listed = {name: p for name, p in own.items() if p.kind is not p.VAR_KEYWORD}
    parent = getattr(target, "__base__", None)
    if listed == own or not parent or not inspect.isfunction(parent.__init__):
        return own
    return _parameters(parent) | listed


def _argument(value: Any, annotation: Any, key: str) -> Any:
    if annotation in (Spec, Spec | None, dict[str, Spec]):
        return checked(value, annotation, key)
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return build(value, key, annotation)
    if isinstance(value, dict) and "_target_" in value:
        return build(value, key)
    if isinstance(value, dict) and get_origin(annotation) is Mapping:
        return {name: build(part, f"{key}.{name}") for name, part in value.items() if part}
    return value if annotation is inspect.Parameter.empty else checked(value, annotation, key)


def checked(value: Any, annotation: Any, key: str) -> Any:
    try:
        adapter = TypeAdapter(annotation, config=ConfigDict(coerce_numbers_to_str=True))
        return adapter.validate_python(value, strict=isinstance(value, bool))
    except ValidationError as error:
        complaint = error.errors()[0]["msg"].replace("Input should", "should")
        raise InputError(f"{typed(key)} {complaint}, not {value!r}") from None


def typed(key: str) -> str:
    """A key as a user would type it."""
    for inner, typed in _ALIASES.items():
        key = key.replace(inner, typed)
    group = key.removeprefix("model.")
    return group if group.startswith(("quadrature", "penalty", "variation")) else key


def built_module(spec: Spec, key: str, seed: int, **given: Any) -> nn.Module:
    """A researcher's Module, whose random start depends on `seed` alone."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        try:
            _require_modules(spec, key)
            module = build(spec, key, **given)
        except WepinnsError:
            raise
        except Exception as error:
            raise InputError(f"{key} cannot be built: {type(error).__name__}: {error}") from None
    if not isinstance(module, nn.Module):
        raise InputError(f"{key} must be a torch.nn.Module, not {type(module).__name__}")
    return module.eval()


def _require_modules(node: Spec, key: str) -> None:
    """A spec may come from a stranger's checkpoint, and `build` calls each `_target_` in it."""
    if "_target_" in node:
        target = named(node, key)
        if not (isinstance(target, type) and issubclass(target, nn.Module)):
            raise InputError(f"{key}: {node['_target_']} is not a subclass of torch.nn.Module")
    for name, inner in node.items():
        if isinstance(inner, dict):
            _require_modules(inner, f"{key}.{name}")


def is_a(node: Any, base: type) -> bool:
    """Whether a node's `_target_` is such a class. If it is missing, building the run says so."""
    with suppress(ImportError, AttributeError, KeyError, ValueError, SyntaxError, TypeError):
        return issubclass(import_target(node["_target_"]), base)
    return False
