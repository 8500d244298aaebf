"""From a resolved config to the objects of a run, with every value checked on the way."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from wepinns.errors import InputError, unknown
from wepinns.models.base import Budget
from wepinns.reference.choose import choose_reference
from wepinns.results.folder import Record
from wepinns.targets import import_target
from wepinns.training.defaults import AUTO, Asked, Settings
from wepinns.training.fit import Hardware
from wepinns.training.march import March, Training
from wepinns.training.pacing import Pacing
from wepinns.training.run import Run
from wepinns.training.search import Search
from wepinns.windows.window import Window

_ALIASES = {"model.quadrature.rule.nodes": "quad", "data.sampler": "sampler"}
"""The keys that a user types for values that reach a part by interpolation."""


def build_run(config: Record, whole: Window) -> Run:
    asked = build({"windows": config.get("windows", 1), "steps": config["steps"]}, "", Asked)
    method = config["optimizer"].get("method") if isinstance(config["optimizer"], dict) else None
    kind = Search if whole.problem.is_inverse else March
    choose = partial(build, config["reference"], "reference", choose_reference)
    return Run(
        march=kind(whole, Pacing(asked, is_newton(method)), partial(_training, config)),
        reference=choose(problem=whole.problem),
        choose_reference=choose,
        hardware=build(config["trainer"], "trainer", Hardware),
        tracker=build(config["logger"], "logger"),
        report=_checked(config["report"], bool, "report"),
    )


def is_newton(method: object) -> bool:
    """Whether an optimiser's `method` is Gauss-Newton, whose defaults differ from all others'."""
    return "GaussNewton" in str(method)


def _training(
    config: Record, window: Window, number: int, steps: int, defaults: Settings
) -> Training:
    taken: Settings = {}

    def settled(node: Any, key: str) -> Any:
        if isinstance(node, dict):
            return {name: settled(value, f"{key}.{name}") for name, value in node.items()}
        if node == AUTO and _typed(key) in defaults:
            return taken.setdefault(_typed(key), defaults[_typed(key)])
        return node

    shared = {key: settled(config[key], key) for key in ("network", "optimizer", "seed")}
    budget = build(shared, "", Budget, steps=steps, window=number)
    periodic = window.problem.periodic
    model = build(config["model"], "model", None, window, budget=budget)
    data = build(settled(config["data"], "data"), "data", periodic=periodic, budget=budget)
    return Training(model, data, taken)


def build(
    node: Any, key: str, target: Callable[..., Any] | None = None, /, *first: Any, **given: Any
) -> Any:
    """Like Hydra's `instantiate`, but each argument is first held to its annotation."""
    if not isinstance(node, dict):
        raise InputError(f"{_typed(key)} is a group of settings, and cannot be {node!r}")
    node = dict(node)
    try:
        target = import_target(node.pop("_target_")) if "_target_" in node or not target else target
    except (KeyError, ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"{_typed(key)}: cannot import its _target_: {error}") from None
    deferred = node.pop("_partial_", False)
    parameters = _parameters(target)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for name, value in node.items():
        if name not in parameters and not takes_any:
            raise InputError(f"{_typed(key)}: {unknown('setting', name, parameters)}")
        annotation = parameters[name].annotation if name in parameters else inspect.Parameter.empty
        given[name] = _argument(value, annotation, f"{key}.{name}".lstrip("."))
    try:
        return partial(target, *first, **given) if deferred else target(*first, **given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{_typed(key)}: {error}") from None


def _parameters(target: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A subclass that takes `**kwargs` is taken to pass them on to its parent."""
    own = dict(inspect.signature(target, eval_str=True).parameters)
    named = {name: p for name, p in own.items() if p.kind is not p.VAR_KEYWORD}
    parent = getattr(target, "__base__", None)
    if named == own or not parent or not inspect.isfunction(parent.__init__):
        return own
    return _parameters(parent) | named


def _argument(value: Any, annotation: Any, key: str) -> Any:
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return build(value, key, annotation)
    if isinstance(value, dict) and "_target_" in value:
        return build(value, key)
    return value if annotation is inspect.Parameter.empty else _checked(value, annotation, key)


def _checked(value: Any, annotation: Any, key: str) -> Any:
    try:
        adapter = TypeAdapter(annotation, config=ConfigDict(coerce_numbers_to_str=True))
        return adapter.validate_python(value, strict=isinstance(value, bool))
    except ValidationError as error:
        complaint = error.errors()[0]["msg"].replace("Input should", "should")
        raise InputError(f"{_typed(key)} {complaint}, not {value!r}") from None


def _typed(key: str) -> str:
    for inner, typed in _ALIASES.items():
        key = key.replace(inner, typed)
    group = key.removeprefix("model.")
    return group if group.startswith(("quadrature", "penalty", "variation")) else key
