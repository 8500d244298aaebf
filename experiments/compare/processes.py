"""Commands that run a few at a time, are timed, and end when their caller does."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

Task = TypeVar("Task")


class Processes:
    def __init__(self, jobs: int) -> None:
        self._jobs, self._lock = jobs, threading.Lock()
        self._running: set[int] = set()
        self._stopped = False

    def each(self, work: Callable[[Task], None], tasks: Iterable[Task]) -> None:
        """Start the tasks in their order. An exception or a signal stops them all."""
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        pool = ThreadPoolExecutor(self._jobs)
        try:
            for done in as_completed([pool.submit(work, task) for task in tasks]):
                done.result()
        except BaseException:
            self._stop()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
            signal.signal(signal.SIGTERM, handler)

    def run(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], log: Path
    ) -> tuple[int, float]:
        """The exit status, and the CPU seconds of the command and of all that it waited for."""
        with self._lock, log.open("w") as output:
            if self._stopped:
                raise CancelledError
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
            self._running.add(process.pid)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        with self._lock:
            self._running.remove(process.pid)
            if self._stopped and process.returncode:
                raise CancelledError
        return process.returncode, usage.ru_utime + usage.ru_stime

    def _stop(self) -> None:
        with self._lock:
            self._stopped = True
            for pid in self._running:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGTERM)
