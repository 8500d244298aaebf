"""Stopping between two steps, with a checkpoint, when a signal arrives."""

import signal
import threading
from typing import Any, Self

from pytorch_lightning import Callback, Trainer

from wepinns.errors import Interrupted
from wepinns.training.recorder import Recorder

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
_STEPS_BETWEEN_VOTES = 10


class StopOnSignal(Callback):
    """Left to itself, Lightning would exit with status 0 on SIGTERM, and in mid-step on Ctrl-C."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._received = recorder, 0
        self._handlers: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
            self._handlers = {number: signal.getsignal(number) for number in numbers}

    def __enter__(self) -> Self:
        self._listen()
        return self

    def __exit__(self, *_: Any) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def on_train_start(self, *_: Any) -> None:
        self._listen()  # Lightning has just put in handlers of its own.

    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        march = self._recorder.march
        stop = bool(self._received)
        if trainer.world_size > 1:
            voting = march.steps_done % _STEPS_BETWEEN_VOTES == 0
            stop = voting and trainer.strategy.reduce_boolean_decision(stop, all=False)
        if stop:
            self._recorder.save()
            number = self._received or signal.SIGTERM
            message = f"stopped by {signal.Signals(number).name} after step {march.steps_done}"
            raise Interrupted(message, number)

    def _listen(self) -> None:
        for number, handler in self._handlers.items():
            under_nohup = number == getattr(signal, "SIGHUP", None) and handler is signal.SIG_IGN
            if not under_nohup:
                signal.signal(number, self._note)

    def _note(self, number: int, _: Any) -> None:
        self._received = number
