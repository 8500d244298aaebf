"""Stopping between two steps, with a checkpoint, when a signal arrives."""

import signal
from contextlib import ExitStack
from typing import Any, Self

from pytorch_lightning import Callback, Trainer

from wepinns.errors import Interrupted
from wepinns.machine import on_stop_signals
from wepinns.training.recorder import Recorder

_STEPS_BETWEEN_VOTES = 10


class StopOnSignal(Callback):
    """Left to itself, Lightning would exit with status 0 on SIGTERM, and in mid-step on Ctrl-C."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._received = recorder, 0
        self._handlers = ExitStack()

    def __enter__(self) -> Self:
        self._listen()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: Any) -> None:
        self._handlers.close()
        if self._received and not error:  # It came after the last step, which is saved.
            raise self._interruption()

    def on_train_start(self, *_: Any) -> None:
        self._listen()  # Lightning has just put in handlers of its own.

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        stop = bool(self._received)
        if trainer.world_size > 1:
            voting = self._recorder.march.steps_done % _STEPS_BETWEEN_VOTES == 0
            stop = voting and trainer.strategy.reduce_boolean_decision(stop, all=False)
        if stop:
            self._recorder.save()
            raise self._interruption()

    def _interruption(self) -> Interrupted:
        number, step = self._received or signal.SIGTERM, self._recorder.march.steps_done
        return Interrupted(f"stopped by {signal.Signals(number).name} after step {step}", number)

    def _listen(self) -> None:
        self._handlers.enter_context(on_stop_signals(self._note))

    def _note(self, number: int, _: Any) -> None:
        self._received = number
