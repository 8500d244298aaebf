"""The history and the checkpoints of a training."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import torch
from pytorch_lightning import Callback

from wepinns.errors import TrainingError
from wepinns.results.checkpoints import Checkpoints
from wepinns.results.folder import FITTED, RunFolder
from wepinns.results.scoring import Scorer, mean_errors
from wepinns.training.march import March

Row = dict[str, float]
Listener = Callable[[Row], None]

_ROWS, _ROWS_A_WINDOW = 100, 10
_STEPS_A_ROW = 25
"""A row costs about half a step, so beyond those ten they are at least so many steps apart."""
_LARGEST_WEIGHT = 1e4
_LARGEST_GROWTH = 1e6


class Recorder(Callback):
    """Adds up to a hundred rows to the history, or ten a window, and checkpoints by the clock.

    The errors in a row are only written down: nothing that training does depends on them. Only
    the first rank has a `scorer`, and only it writes.
    """

    def __init__(
        self,
        march: March,
        folder: RunFolder,
        scorer: Scorer | None,
        listeners: Sequence[Listener],
        every_seconds: float,
        checkpoint: dict[str, Any] | None,
    ) -> None:
        self.march, self.folder, self.scorer, self.listeners = march, folder, scorer, listeners
        self.history: list[Row] = checkpoint["history"] if checkpoint else []
        self.seconds: float = checkpoint["seconds"] if checkpoint else 0.0
        """The time spent in and between steps, without scoring and writing."""
        self._every_seconds = every_seconds
        self._clock: float | None = None
        self._saved_at = time.perf_counter()
        for row in self.history:
            self._announce(row)

    def on_train_start(self, *_: Any) -> None:
        if not self.march.steps_done:
            self.save()
        self._clock = self._clock or time.perf_counter()

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self.seconds += time.perf_counter() - (self._clock or 0)
        model = self.march.training.model
        window, step, last = model.window, model.steps_done, model.budget.steps
        share = self.march.controller.effort * window.duration / self.march.whole.duration
        rows = max(min(_ROWS * share, last / _STEPS_A_ROW), _ROWS_A_WINDOW)
        if self.march.steps_done == 1 or step == last or step % math.ceil(last / rows) == 0:
            self._add_row()
        self._save_if_due()

    def on_untrained(self) -> None:
        """A row with the errors so far. Its losses are the last that were measured."""
        self.seconds += time.perf_counter() - (self._clock or self._saved_at)
        if self.history[-1]["window"] < (number := len(self.march.records)):
            row = self.history[-1] | {"seconds": self.seconds, "window": number} | self._errors()
            self.history.append(row)
            self._announce(row)
        self._save_if_due()

    def _save_if_due(self) -> None:
        if time.perf_counter() - self._saved_at >= self._every_seconds:
            self.save()
        self._clock = time.perf_counter()

    def save(self) -> None:
        """A diverged state is never saved, so the last checkpoint is always a good one."""
        model = self.march.training.model
        if not self.scorer or self._fault(float(model.total(model.terms)) if model.terms else 0):
            return
        more = {"threads": torch.get_num_threads(), "seconds": self.seconds}
        Checkpoints(self.folder.path).write(
            {**self.march.progress(), **more, "history": self.history}
        )
        self.folder.write_history(self.history)
        self._saved_at = time.perf_counter()

    def _add_row(self) -> None:
        march, model = self.march, self.march.training.model
        terms = {"loss": model.total(model.terms), **model.terms}
        row = {"step": march.steps_done, "seconds": self.seconds, "window": len(march.records)}
        row |= {name: model.mean_over_ranks(term) for name, term in terms.items()}
        if fault := self._fault(row["loss"]):
            raise TrainingError(
                f"training diverged by step {march.steps_done}: {fault}. The last good checkpoint "
                "is kept. Try a lower optimizer.lr"
            )
        row |= self._errors()
        row |= {name: value for name, value in model.logged.items() if name not in row}
        self.history.append(row)
        self._announce(row)

    def _errors(self) -> Row:
        if not self.scorer:
            return {}
        row = {FITTED + name: value for name, value in self.march.unknowns().items()}
        by_time = self.scorer.so_far(self.march.trajectory)
        errors = {name: norms["l1"] for name, norms in mean_errors(by_time).items()}
        first = next(iter(errors))
        row |= {"error": errors[first]} | {f"error_{name}": errors[name] for name in errors}
        if self.scorer.problem.is_steady:
            return row
        return row | {f"error_time_{i}": errors[first]["l1"] for i, errors in enumerate(by_time)}

    def _announce(self, row: Row) -> None:
        for listener in self.listeners:
            listener(row)

    def _fault(self, loss: float) -> str | None:
        if not math.isfinite(loss):
            return "the loss is not finite"
        if self.history and loss > _LARGEST_GROWTH * max(self.history[0]["loss"], 1.0):
            return f"the loss grew to {loss:.3g}"
        weights = self.march.training.model.parameters()
        if not all((part.abs() < _LARGEST_WEIGHT).all() for part in weights if part.requires_grad):
            return "the network's weights blew up"
        return None
