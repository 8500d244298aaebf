"""What the single network trains with, built afresh for each window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from pytorch_lightning import LightningModule

from wepinns.models.base import Budget, Model
from wepinns.results.folder import Record
from wepinns.targets import build, typed
from wepinns.training.data import Resampling
from wepinns.training.strategy import AUTO, Settings
from wepinns.windows.window import Window

M = TypeVar("M", bound=LightningModule)


@dataclass
class Training(Generic[M]):
    model: M
    data: Resampling
    settings: Settings
    """The defaults that it took, for the keys that the user left `auto`."""


class Course(Protocol):
    """What a run trains through: the single network's windows, or the tracked model's solves."""

    @property
    def training(self) -> Training[Any]: ...
    @property
    def steps_done(self) -> int: ...
    @property
    def share_done(self) -> float: ...
    @property
    def place(self) -> str: ...
    def run(self, fit: Callable[[Training[Any]], None]) -> None: ...
    def progress(self) -> dict[str, Any]: ...
    def restore(self, progress: Mapping[str, Any]) -> None: ...


@dataclass(frozen=True)
class Parts:
    """Their settings. Those that are still `auto` follow each window."""

    model: Record
    data: Record
    network: Record
    optimizer: Record
    seed: Any

    def training(
        self, window: Window, number: int, steps: int, defaults: Settings, stored: Record | None
    ) -> Training[Model]:
        """`stored` is the record of a network that it is to go on with."""
        taken: Settings = {}

        def filled(node: Any, key: str) -> Any:
            if isinstance(node, dict):
                return {name: filled(value, f"{key}.{name}") for name, value in node.items()}
            if node == AUTO and typed(key) in defaults:
                return taken.setdefault(typed(key), defaults[typed(key)])
            return node

        shared = {key: filled(getattr(self, key), key) for key in ("network", "optimizer", "seed")}
        budget = build(shared, "", Budget, steps=steps, window=number, stored=stored)
        model = build(filled(self.model, "model"), "model", None, window, budget=budget)
        periodic = window.problem.periodic
        data = build(filled(self.data, "data"), "data", periodic=periodic, budget=budget)
        return Training(model, data, taken)
