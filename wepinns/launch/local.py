"""Jobs on this computer: one after another in this process, or each in its own."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from wepinns.console import console
from wepinns.errors import InputError
from wepinns.launch.build import build_hardware
from wepinns.launch.job import attempt
from wepinns.launch.local_worker import LocalWorker
from wepinns.machine import bound_cores
from wepinns.results.folder import Record, RunFolder
from wepinns.settings import SmallCount
from wepinns.training.fit import gpus


class Launcher(Protocol):
    def check(self, configs: Sequence[Record]) -> None:
        """Refuse jobs that cannot be launched this way."""

    def preview(self, root: Path, configs: Sequence[Record]) -> str:
        """What `--dry-run` prints."""

    def run(self, root: Path, folders: Sequence[RunFolder], last: bool = True) -> bool:
        """Return when every job has ended. Each folder then tells how.

        The result is whether they wrote the sweep's report, as they may if they are its `last`.
        """


@dataclass(frozen=True)
class Local:
    """`jobs` at a time, or with None as many as the cores can hold, which they share evenly."""

    jobs: SmallCount | None
    apart: bool = True
    """Whether a sweep's jobs get processes of their own even if they run one at a time."""

    def check(self, configs: Sequence[Record]) -> None:
        if any(config["trainer"]["num_nodes"] > 1 for config in configs):
            raise InputError("trainer.num_nodes above 1 needs SLURM; add cluster=slurm")
        for config in configs:
            build_hardware(config).check()

    def preview(self, root: Path, configs: Sequence[Record]) -> str:
        return "\n".join(f"{n}: {config['job']['name']}" for n, config in enumerate(configs))

    def run(self, root: Path, folders: Sequence[RunFolder], last: bool = True) -> bool:
        trainers = {str(folder.path.resolve()): folder.config["trainer"] for folder in folders}
        ranks = {path: trainer["devices"] for path, trainer in trainers.items()}
        widest = max(each["devices"] * (each["threads"] or 1) for each in trainers.values())
        at_once = min(len(folders), self.jobs or max(1, bound_cores() // widest))
        if at_once * max(ranks.values()) > 1 or (self.apart and len(folders) > 1):
            LocalWorker(str(root.resolve()), ranks, at_once, _visible_gpus()).run()
            return False
        for number, folder in enumerate(folders, 1):
            if len(folders) > 1:
                console.print(f"Job {number} of {len(folders)}: {folder.config['job']['name']}")
            attempt(folder, root)
        return False


def like_joblib(n_jobs: int) -> Local:
    """As in joblib, -1 is every core, -2 all but one, and so on, and 1 is this process."""
    if not n_jobs:
        raise InputError("hydra.launcher.n_jobs must not be 0")
    return Local(n_jobs if n_jobs > 0 else max(1, bound_cores() + 1 + n_jobs), apart=n_jobs != 1)


def like_submitit(cpus_per_task: SmallCount | None) -> Local:
    return Local(max(1, bound_cores() // cpus_per_task) if cpus_per_task else None)


def _visible_gpus() -> list[str]:
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = listed.split(",") if listed else list(map(str, range(gpus())))
    return [name.strip() for name in names[: gpus()]]
