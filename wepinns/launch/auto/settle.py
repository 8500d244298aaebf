"""Putting a strategy's values in the place of `auto` in a config, and choosing the optimiser."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import compress
from typing import NamedTuple

from omegaconf import DictConfig, OmegaConf

from wepinns.errors import InputError, unknown
from wepinns.launch.auto.groups import built_in
from wepinns.launch.auto.model import choose_model, single_network_keys
from wepinns.launch.auto.optimizer import has_residuals, why_soap
from wepinns.launch.overrides import is_within, key_of
from wepinns.launch.resolvers import as_record, plain
from wepinns.laws.scalar import ScalarLaw
from wepinns.models.tracked import Tracked
from wepinns.models.wepinn import WEPINN
from wepinns.results.folder import Record
from wepinns.settings import flatten
from wepinns.targets import is_a
from wepinns.training.strategy import AUTO, NEWTON, choose
from wepinns.windows.window import Window

_PLAINEST = "one_window"
_SECTIONS = "viscous", "with_functions", "on_triangles", "steady"
_BY_WINDOW = (
    "steps",
    "network.ansatz",
    "sampler.size",
    "sampler.grading",
    "sampler.ramp",
    "penalty.first_epsilon",
)


class Settled(NamedTuple):
    notices: list[str]
    wanted: dict[str, str]
    ignored: list[str]
    """The keys that its model does without."""


def settle(config: DictConfig, whole: Window, overrides: Sequence[str]) -> Settled:
    """Fill in all that the windows of a run share. The result is for its `Job`."""
    wishes = choose_model(config, whole, overrides)
    settled = Settled(list(whole.problem.warnings), wishes, [])
    if is_a(config.model, Tracked):
        settled.ignored.extend(single_network_keys(config, overrides, is_tracked=True))
        _for_tracking(config, hands_over="model" in wishes and not config.get("sensitivities"))
        return settled
    is_demoted = _choose_strategy(config, whole, overrides)
    fills, for_newton = (_take(config.strategy, key) for key in ("fills", NEWTON))
    fillable = [*flatten(plain(built_in("strategy", AUTO).fills, resolve=False)), *_BY_WINDOW]
    for key in flatten(fills).keys() - fillable:
        raise InputError(f"strategy.fills: {unknown('`auto` key', key, fillable)}")
    _fill(config, fills | {"tolerance": config.strategy.tolerance})

    choices = config.hydra.runtime.choices
    if choices.optimizer == AUTO:
        wanted = wishes["optimizer"] = NEWTON if is_demoted else config.strategy.optimizer
        reason = why_soap(config, whole, wanted, for_newton["method"]["memory"])
        choices.optimizer = "soap" if reason else wanted
        config.optimizer = _nested(_adopted(config, "optimizer", choices.optimizer, overrides))
        if reason and is_a(config.model, WEPINN):
            name = whole.problem.name
            settled.notices.append(f"{name} trains by SOAP, not {wanted}, since {reason}.")
    if is_newton(OmegaConf.select(config, "optimizer.method._target_")):
        _fill(config, {"optimizer": for_newton})
    return settled


def _for_tracking(config: DictConfig, hands_over: bool) -> None:
    fills, for_a_body = (_take(config.model, key) for key in ("fills", "with_a_body"))
    _fill(config, for_a_body if config.network.body else {})
    _fill(config, fills)
    choices = config.hydra.runtime.choices
    choices.strategy, choices.optimizer = None, "levenberg_marquardt"
    config.strategy, config.optimizer = {"name": None}, {"method": choices.optimizer}
    config.hand_over = hands_over


def _choose_strategy(config: DictConfig, whole: Window, overrides: Sequence[str]) -> bool:
    """And say whether its model, which Gauss-Newton cannot train, has lost the one that suits."""
    choices, suited = config.hydra.runtime.choices, choose(whole)
    if (name := choices.strategy) == AUTO and config.strategy.name is None:
        name = None  # The recipe has none, and the plainest fills any key that is left.
    if name in (AUTO, None):
        can_suit = not whole.problem.is_cuboid or (name and has_residuals(config))
        chosen = suited if can_suit else _PLAINEST
        choices.strategy = name and chosen
        values = _adopted(config, "strategy", chosen, overrides)
    else:
        values = _keys("strategy", AUTO) | flatten(plain(config.strategy, resolve=False))
    config.strategy = _nested(_specialised(values, whole, overrides) | {"name": choices.strategy})
    return name == AUTO and choices.strategy != suited


def _adopted(config: DictConfig, group: str, name: str, overrides: Sequence[str]) -> Record:
    """A choice's dotted keys in the place of those of `auto`, but with what the user has set."""
    given = flatten(plain(config[group], resolve=False))
    shared, typed = _keys(group, AUTO), set(map(key_of, overrides))
    return _keys(group, name) | {
        key: value
        for key, value in given.items()
        if value != shared.get(key) or f"{group}.{key}" in typed
    }


def _specialised(own: Record, whole: Window, overrides: Sequence[str]) -> Record:
    """With its sections for diffusion, unknown functions, triangles and steady flow.

    A section that it only inherits overrules none of its own values. Typed keys always win.
    """
    problem, typed = whole.problem, set(map(key_of, overrides))
    is_viscous = whole.is_viscous and isinstance(whole.law, ScalarLaw)
    uses = is_viscous, problem.unknown_functions, problem.takes_triangles, problem.is_steady
    values = {key: value for key, value in own.items() if not is_within(key, *_SECTIONS)}
    shared = _keys("strategy", AUTO)
    for section in compress(_SECTIONS, uses):
        for name in (name for name in own if name.startswith(f"{section}.")):
            key = name.partition(".")[2]
            is_own = own[name] == shared.get(name) and own.get(key) != shared.get(key)
            if not (is_own or f"strategy.{key}" in typed):
                values[key] = own[name]
    return values


def _nested(values: Record) -> Record:
    root: Record = {}
    for key, value in values.items():
        *path, last = key.split(".")
        reduce(lambda node, name: node.setdefault(name, {}), path, root)[last] = value
    return root


def is_newton(method: object) -> bool:
    """Whether an optimiser's `method` is Gauss-Newton."""
    return "GaussNewton" in str(method)


@cache
def _keys(group: str, name: str) -> Record:
    return flatten(plain(built_in(group, name), resolve=False))


def _take(strategy: DictConfig, key: str) -> Record:
    values = as_record(strategy[key])
    del strategy[key]
    return values


def _fill(config: DictConfig, values: Record) -> None:
    for key, value in flatten(values).items():
        if OmegaConf.select(config, key) == AUTO:
            OmegaConf.update(config, key, value)
