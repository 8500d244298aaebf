"""`model=auto`: the tracked model where it suits the problem and the settings, or else WE-PINNs."""

from collections.abc import Sequence
from copy import deepcopy

from omegaconf import DictConfig

from wepinns.launch.auto.groups import built_in
from wepinns.launch.overrides import is_within, key_of
from wepinns.launch.resolvers import as_record, plain
from wepinns.models.tracked import MOST_WEIGHTS, weights_of
from wepinns.settings import flatten
from wepinns.tracked.obstacles import obstacle
from wepinns.training.strategy import AUTO
from wepinns.windows.window import Window

_USUAL = {
    "strategy": AUTO,
    "optimizer": AUTO,
    "recipe": "fast",
    "penalty": "roots",
    "variation": "one_sided",
    "network": "compact",
}
_ONLY_SINGLE = (
    *("steps", "windows", "strategy", "optimizer", "recipe", "penalty", "variation"),
    *("quadrature.rounds", "quadrature.share"),
    *(f"sampler.{key}" for key in ("patches", "triangles", "follow", "size", "ramp")),
)


def choose_model(config: DictConfig, whole: Window, overrides: Sequence[str]) -> dict[str, str]:
    """Put a model in the place of `auto`. If the problem allows the tracked one, that is wanted."""
    choices = config.hydra.runtime.choices
    if choices.get("model") != AUTO:
        return {}
    choices.model = "wepinn"
    if obstacle(whole):
        return {}
    trainer = config.trainer
    is_plain = (trainer.devices, trainer.num_nodes) == (1, 1) and trainer.accelerator != "gpu"
    if is_plain and not single_network_keys(config, overrides) and _has_small_body(config, whole):
        choices.model, config.model = "tracked", built_in("model", "tracked").model
    return {"model": "tracked"}


def _has_small_body(config: DictConfig, whole: Window) -> bool:
    """Or none, with the sizes that the tracked model would give it."""
    if not config.network.get("body"):
        return True
    network = deepcopy(config).network
    for key, size in built_in("model", "tracked").model.with_a_body.network.items():
        network[key] = size if network[key] == AUTO else network[key]
    return weights_of(as_record(network.body), whole) <= MOST_WEIGHTS


def single_network_keys(
    config: DictConfig, overrides: Sequence[str], is_tracked: bool = False
) -> list[str]:
    """The settings that only the single network has, and that were typed or changed in a file."""
    usual = {group: built_in(group, name) for group, name in _USUAL.items()}
    recipe = usual["recipe"]
    usual |= {"recipe": recipe.recipe, "model": built_in("model", "wepinn").model}
    usual |= {
        "quadrature": built_in("quadrature", "gauss"),
        "sampler": built_in("sampler", "lattice"),
    }
    expected = flatten({key: plain(node, resolve=False) for key, node in usual.items()})
    expected |= {"steps": AUTO, "windows": AUTO}
    values = flatten(plain(config, resolve=False))
    changed = [key for key, value in values.items() if value != expected.get(key)]
    typed = list(map(key_of, overrides))
    # The tracked model's own layer has a width, but `auto` takes one to mean the perceptron's.
    shape = ("network.depth", "network.width") if config.network.get("body") else ()
    shared = ("network.body", *shape, *["network.width"] * is_tracked)

    def is_single(key: str) -> bool:
        is_own = key.startswith("network.") or (key.startswith("model.") and not is_tracked)
        return is_within(key, *_ONLY_SINGLE) or (is_own and not is_within(key, *shared))

    return list(filter(is_single, typed)) or list(filter(is_single, changed))[:1]
