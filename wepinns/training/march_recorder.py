"""The history of the single network's training, and its guard against divergence."""

import math

from wepinns.errors import TrainingError
from wepinns.training.fitting import Fitting, plain
from wepinns.training.march import March
from wepinns.training.recorder import Recorder, Row, error_columns

_ROWS, _ROWS_A_WINDOW = 100, 10
_STEPS_A_ROW = 25
"""A row costs about half a step, so beyond those ten they are at least so many steps apart."""
_LARGEST_WEIGHT = 1e4
_LARGEST_GROWTH = 1e6


class MarchRecorder(Recorder):
    """Adds up to a hundred rows to the history, or ten a window."""

    march: March | Fitting[March]

    def save(self) -> None:
        """A diverged state is never saved, so the last checkpoint is always a good one."""
        model = self.march.training.model
        if not self._fault(float(model.total(model.terms)) if model.terms else 0):
            super().save()

    def _row(self) -> Row | None:
        march, model = plain(self.march), self.march.training.model
        step, last = model.steps_done, model.budget.steps
        share = march.controller.effort * model.window.duration / march.whole.duration
        rows = max(min(_ROWS * share, last / _STEPS_A_ROW), _ROWS_A_WINDOW)
        if not (march.steps_done == 1 or step == last or step % math.ceil(last / rows) == 0):
            return None
        terms = {"loss": model.total(model.terms), **model.terms}
        row: Row = {"window": len(march.records)}
        row |= {name: model.mean_over_ranks(term) for name, term in terms.items()}
        if fault := self._fault(row["loss"]):
            raise TrainingError(
                f"training diverged by step {march.steps_done}: {fault}. The last good checkpoint "
                "is kept. Try a lower optimizer.lr"
            )
        row |= self._errors()
        taken = {"step", "seconds", *row}
        return row | {name: value for name, value in model.logged.items() if name not in taken}

    def _errors(self) -> Row:
        if not self.scorer:
            return {}
        by_time = self.scorer.so_far(plain(self.march).trajectory)
        return error_columns(by_time, self.scorer.problem.is_steady)

    def _fault(self, loss: float) -> str | None:
        if not math.isfinite(loss):
            return "the loss is not finite"
        if self.history and loss > _LARGEST_GROWTH * max(self.history[0]["loss"], 1.0):
            return f"the loss grew to {loss:.3g}"
        weights = self.march.training.model.parameters()
        if not all((part.abs() < _LARGEST_WEIGHT).all() for part in weights if part.requires_grad):
            return "the network's weights blew up"
        return None
