"""Putting a strategy's values in the place of `auto` in a config, and choosing the optimiser."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, cast

import torch
from omegaconf import DictConfig, OmegaConf

from wepinns.errors import InputError
from wepinns.launch.catalogue import BUILT_IN
from wepinns.launch.resolvers import register_resolvers
from wepinns.losses.penalties import Penalty
from wepinns.models.wepinn import WEPINN
from wepinns.networks.architecture import Architecture
from wepinns.reports.run_tables import flatten
from wepinns.results.folder import Record
from wepinns.targets import build, import_target
from wepinns.training.strategy import AUTO, NEWTON, choose
from wepinns.volumes.boxes import Volumes
from wepinns.windows.window import Window

_PLAINEST = "one_window"
_USUAL_INPUTS = 30
_MOST = {"equations": 5_000, "weights": 12_000, "remembered weights": 5_000}
"""Past any of these, a Gauss-Newton step would take seconds."""


def settle(config: DictConfig, whole: Window, overrides: Sequence[str]) -> list[str]:
    """Fill in all that the windows of a run share. Returns what the user should be told of it."""
    choices, notices = config.hydra.runtime.choices, list(whole.problem.warnings)
    name, suited = choices.get("strategy", AUTO), choose(whole)
    if name in (AUTO, None):
        chosen = suited if name and _has_residuals(config) else _PLAINEST
        config.strategy = _strategy_file(chosen)
        config.strategy.name = choices["strategy"] = name and chosen
    else:
        config.strategy = OmegaConf.merge(_strategy_file(AUTO), config.strategy, {"name": name})
    fills, for_newton = (_take(config.strategy, key) for key in ("fills", NEWTON))
    _fill(config, fills)

    if choices.optimizer == AUTO:
        usual = _strategy_file(suited) if name == AUTO else config.strategy
        wants_newton = usual["optimizer"] == NEWTON
        reason = _against_newton(config, whole, overrides, for_newton) if wants_newton else None
        choices.optimizer = "soap" if reason else config.strategy.optimizer
        if choices.optimizer != "soap":
            config.optimizer = _built_in("optimizer", choices.optimizer)
        if reason and _is_a(config.model, WEPINN):
            notices.append(
                f"{whole.problem.name} trains by SOAP, not Gauss-Newton, since {reason}."
            )
    if is_newton(OmegaConf.select(config, "optimizer.method._target_")):
        _fill(config, {"optimizer": for_newton})
    if OmegaConf.select(config, "network.ansatz") == "fading":
        notices.append("network.ansatz=fading is retired, and means direct.")
    return notices


def stored_strategy(config: Record, whole: Window) -> Record:
    """A run's own. One from before there were strategies gets the nearest."""
    if "strategy" in config:
        return dict(config["strategy"])
    marches = config.get("windows", 1) != 1 or is_newton(config["optimizer"].get("method"))
    register_resolvers()
    strategy = _strategy_file(choose(whole) if marches else _PLAINEST)
    root = OmegaConf.create({"shape": config["shape"], "strategy": strategy})
    for key in ("fills", NEWTON):
        _take(root.strategy, key)
    return cast(Record, OmegaConf.to_container(root.strategy, resolve=True))


def is_newton(method: object) -> bool:
    """Whether an optimiser's `method` is Gauss-Newton."""
    return "GaussNewton" in str(method)


def _against_newton(
    config: DictConfig, whole: Window, overrides: Sequence[str], for_newton: Record
) -> str | None:
    if not _has_residuals(config):
        return "its model has a loss or a step of its own, which a wepinns.Term would not need"
    is_tuned = any(text.lstrip("+~").startswith("optimizer.") for text in overrides)
    if is_tuned or config.optimizer != _built_in("optimizer", "soap"):
        return "a key of the optimiser is set; add optimizer=gauss_newton to set that one's"
    if not _is_a(config.model.get("penalty"), Penalty):
        return "its penalty gives no residuals"
    weights = "remembered weights" if for_newton["method"]["memory"] else "weights"
    for what, count in (
        ("equations", _equations(config, whole)),
        (weights, _weights(config, whole)),
    ):
        if count > _MOST[what]:
            return f"it has about {count:,} {what.split()[-1]}, past the limit of {_MOST[what]:,}"
    return None


def _equations(config: DictConfig, whole: Window) -> int:
    """Sizes that are left `auto` stay far below the limit, and count as the strategy's least."""
    least = {"space": config.strategy.cells, "time": config.strategy.slabs, "size": 1.0}
    with suppress(InputError, AttributeError, KeyError):  # Building the run says what is wrong.
        given = {
            k: least.get(k) if v == AUTO else v for k, v in _plain(config.data.sampler).items()
        }
        drawn = build(given, "sampler")(whole.problem.periodic, torch.Generator())
        if not isinstance(drawn, Volumes):
            drawn = drawn(lambda z: z[..., :1], [1.0] * (whole.dim + 1), 1.0)
        members = config.model.get("members", 1) if whole.problem.ranges else 1
        return (
            len(drawn.cells) * len(whole.law.variables) * (members if type(members) is int else 1)
        )
    return 0


def _weights(config: DictConfig, whole: Window) -> int:
    with suppress(InputError, AttributeError):
        given = {key: value for key, value in _plain(config.network).items() if value != AUTO}
        shape = build(given, "network", Architecture)
        body = shape.new_body(_USUAL_INPUTS, len(whole.law.variables), torch.Generator())
        return sum(part.numel() for part in body.parameters() if part.requires_grad)
    return 0


def _is_a(node: Any, base: type) -> bool:
    """Whether a node's `_target_` is such a class. If it is missing, building the run says so."""
    with suppress(ImportError, AttributeError, ValueError, SyntaxError, TypeError):
        return issubclass(import_target(node._target_), base)
    return False


def _has_residuals(config: DictConfig) -> bool:
    return (
        _is_a(config.model, WEPINN) and import_target(config.model._target_).trains_on_residuals()
    )


@cache
def _strategy_file(name: str) -> Record:
    """With what it inherits, and unresolved."""
    own = _built_in("strategy", name)
    parents = [parent for parent in own.pop("defaults", []) if parent != "_self_"]
    return cast(Record, OmegaConf.to_container(OmegaConf.merge(*map(_strategy_file, parents), own)))


def _take(strategy: DictConfig, key: str) -> Record:
    values = _plain(strategy[key])
    del strategy[key]
    return values


def _fill(config: DictConfig, values: Record) -> None:
    for key, value in flatten(values).items():
        if OmegaConf.select(config, key) == AUTO:
            OmegaConf.update(config, key, value)


def _plain(node: Any) -> Record:
    return (
        cast(Record, OmegaConf.to_container(node, resolve=True)) if OmegaConf.is_dict(node) else {}
    )


def _built_in(group: str, name: str) -> DictConfig:
    return cast(DictConfig, OmegaConf.load(BUILT_IN / group / f"{name}.yaml"))
