"""A job in processes of its own, which are forked from a worker that has done the imports.

The worker itself computes nothing, so every job starts from the same state. It must not, either:
OpenMP's threads and CUDA do not survive a fork.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from wepinns.console import complaints, console, exit_status
from wepinns.errors import InputError, Interrupted
from wepinns.machine import stop_signals
from wepinns.results.folder import RunFolder

Environment = Mapping[str, str]

_GRACE_SECONDS = 60
_START = "fork" if sys.platform == "linux" else "spawn"  # macOS's libraries break in a fork.
_SLOW_IMPORTS = (
    "wepinns.launch.job",
    "torch._dynamo",
    "torch.profiler",
    "torch.utils.serialization",
    "scipy.io",
    "wandb.apis.public",
    "wandb.sdk.launch.inputs.internal",
    "wandb.sdk.wandb_init",
)
"""What a job would otherwise import for itself, most of it on first use."""


class JobProcess:
    """A process for each of `environments`, which are those of the job's ranks."""

    def __init__(
        self, folder: RunFolder, root: Path, environments: Sequence[Environment], logs: bool
    ) -> None:
        self.folder, self.environments = folder, environments
        self.death: str | None = None
        """How it ended, if it was not asked to."""
        self._deadline: float | None = None
        self._processes, self._pipes = [], []
        context: Any = multiprocessing.get_context(_START)
        if _START == "fork":
            _warm_up()
        for environment in environments:
            theirs, ours = context.Pipe(duplex=False)
            arguments = folder, root, environment, logs, theirs, ours
            self._processes.append(context.Process(target=_main, args=arguments))
            self._processes[-1].start()
            self._pipes.append(ours)
            theirs.close()

    @property
    def sentinels(self) -> list[int]:
        return [process.sentinel for process in self._processes if process.exitcode is None]

    def stop(self, number: int = signal.SIGTERM) -> None:
        """By a pipe, since on Windows a signal from outside ends a process with no checkpoint."""
        if self._deadline is None:
            self._deadline = time.monotonic() + _GRACE_SECONDS
            for pipe in self._pipes:
                with suppress(OSError):
                    pipe.send(number)

    def has_ended(self) -> bool:
        first, *_ = codes = [process.exitcode for process in self._processes]
        killed = [-code for code in codes if code and code < 0]
        if self._deadline is None and (killed or first is not None):
            if killed:
                self.death = f"killed by {signal.Signals(killed[0]).name}"
            elif first - 128 not in stop_signals():
                self.death = f"its process ended with status {first}" if first else None
            self.stop()  # The other ranks would wait for this one.
        if self._deadline is not None and time.monotonic() > self._deadline:
            for process in self._processes:
                process.kill()
        return None not in codes


def interrupt(number: int, _: Any) -> None:
    """A handler of signals, which leaves alone the tidying up after an earlier one."""
    if not isinstance(sys.exception(), Interrupted):
        raise Interrupted(f"stopped by {signal.Signals(number).name}", number)


@cache
def _warm_up() -> None:
    for name in _SLOW_IMPORTS:
        with suppress(ImportError):
            import_module(name)
    gc.freeze()  # Or each job's collector would touch, and so copy, all of the worker's memory.


def _main(
    folder: RunFolder,
    root: Path,
    environment: Environment,
    logs: bool,
    stops: Connection,
    workers_end: Connection,
) -> None:
    workers_end.close()
    os.environ.update(environment)
    if logs:
        console.no_color = complaints.no_color = True
        with (folder.path / "job.log").open("a") as log:
            for stream in (1, 2):
                os.dup2(log.fileno(), stream)
    sys.exit(exit_status(partial(_attempt, folder, root, stops)))


def _attempt(folder: RunFolder, root: Path, stops: Connection) -> bool:
    for number in stop_signals():
        signal.signal(number, interrupt)
    threading.Thread(target=_relay, args=[stops], daemon=True).start()
    from wepinns.launch.job import attempt
    from wepinns.training.tracking import service

    with service(_logs_to_wandb(folder)):
        try:
            return attempt(folder, root)
        finally:
            for number in stop_signals():
                signal.signal(number, lambda *_: None)


def _logs_to_wandb(folder: RunFolder) -> bool:
    try:
        return bool(folder.config["choices"]["logger"] == "wandb")
    except (InputError, KeyError):
        return False


def _relay(stops: Connection) -> None:
    try:
        number = stops.recv()
    except (EOFError, OSError):  # The worker is gone.
        number = signal.SIGTERM
    signal.raise_signal(number)
