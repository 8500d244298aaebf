"""Jobs on this computer: one after another in this process, or side by side in their own."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from wepinns.console import console
from wepinns.errors import InputError, Interrupted
from wepinns.launch.build import build
from wepinns.launch.job import attempt
from wepinns.machine import cores
from wepinns.results.folder import FAILED, INTERRUPTED, Record, RunFolder
from wepinns.settings import SmallCount
from wepinns.training.fit import Hardware, gpus

_GRACE_SECONDS = 60


class Launcher(Protocol):
    def check(self, configs: Sequence[Record]) -> None:
        """Refuse jobs that cannot be launched this way."""

    def preview(self, root: Path, configs: Sequence[Record]) -> str:
        """What `--dry-run` prints."""

    def run(self, root: Path, folders: Sequence[RunFolder]) -> None:
        """Return when every job has ended. Each folder then tells how."""


@dataclass(frozen=True)
class Local:
    """`jobs` at a time, or with None as many as there are cores, which they share evenly."""

    jobs: SmallCount | None

    def check(self, configs: Sequence[Record]) -> None:
        if any(config["trainer"]["num_nodes"] > 1 for config in configs):
            raise InputError("trainer.num_nodes above 1 needs SLURM; add cluster=slurm")
        for config in configs:
            build(config["trainer"], "trainer", Hardware).check()

    def preview(self, root: Path, configs: Sequence[Record]) -> str:
        return "\n".join(f"{n}: {config['job']['name']}" for n, config in enumerate(configs))

    def run(self, root: Path, folders: Sequence[RunFolder]) -> None:
        ranks = max(folder.config["trainer"]["devices"] for folder in folders)
        at_once = min(len(folders), self.jobs or max(1, cores() // ranks))
        if at_once * ranks > 1:
            _side_by_side(folders, at_once)
            return
        for number, folder in enumerate(folders, 1):
            if len(folders) > 1:
                console.print(f"Job {number} of {len(folders)}: {folder.config['job']['name']}")
            attempt(folder)


def like_joblib(n_jobs: int) -> Local:
    """As in joblib, -1 is every core, -2 all but one, and so on."""
    if not n_jobs:
        raise InputError("hydra.launcher.n_jobs must not be 0")
    return Local(n_jobs if n_jobs > 0 else max(1, cores() + 1 + n_jobs))


def like_submitit(cpus_per_task: SmallCount | None) -> Local:
    return Local(max(1, cores() // cpus_per_task) if cpus_per_task else None)


def _side_by_side(folders: Sequence[RunFolder], at_once: int) -> None:
    def stop(number: int, _: object) -> None:
        raise Interrupted(f"stopped by {signal.Signals(number).name}", number)

    waiting, running = list(folders), list[_Job]()
    before = signal.signal(signal.SIGTERM, stop)
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                held = [gpu for job in running for gpu in job.gpus]
                running.append(_Job(waiting.pop(0), at_once, held))
            time.sleep(0.1)
            running = [job for job in running if not job.ended()]
    finally:
        signal.signal(signal.SIGTERM, before)
        for job in running:
            job.signal()
        for job in running:
            job.wait()


class _Job:
    """A process for each rank, on the GPUs that are least `held` by the other jobs.

    Unless it runs alone, its output goes to job.log in its folder.
    """

    def __init__(self, folder: RunFolder, at_once: int, held: Sequence[str]) -> None:
        self.folder, config = folder, folder.config
        self.name, ranks = config["job"]["name"], config["trainer"]["devices"]
        environment = os.environ | {"OMP_NUM_THREADS": str(max(1, cores() // at_once // ranks))}
        self.gpus = sorted(_visible_gpus(), key=held.count)[:ranks]
        if self.gpus:
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(self.gpus)
        if ranks > 1:
            environment |= {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(_free_port())}
        command = [sys.executable, "-m", "wepinns.launch.job", str(folder.path.resolve())]
        console.print(f"Started {self.name}")
        with (folder.path / "job.log").open("a") as log:
            output = None if at_once == 1 else log
            self._processes = [
                subprocess.Popen(
                    command,
                    env=environment | {"LOCAL_RANK": str(rank)},
                    stdout=output,
                    stderr=output,
                )
                for rank in range(ranks)
            ]

    def ended(self) -> bool:
        codes = [process.poll() for process in self._processes]
        killed = [code for code in codes if code and code < 0]
        if None in codes and not killed and codes[0] is None:
            return False
        if any(codes):
            self.signal()
        self.wait()
        if killed and self.folder.status == INTERRUPTED:
            self.folder.mark(FAILED, f"killed by {signal.Signals(-killed[0]).name}")
        console.print(f"{self.folder.status.capitalize()} {self.name}")
        return True

    def signal(self) -> None:
        for process in self._processes:
            process.terminate()

    def wait(self) -> None:
        for process in self._processes:
            try:
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _visible_gpus() -> list[str]:
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = listed.split(",") if listed else list(map(str, range(gpus())))
    return [name.strip() for name in names[: gpus()]]


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
