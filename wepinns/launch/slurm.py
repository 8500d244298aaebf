"""Jobs as SLURM arrays, through hydra-submitit-launcher."""

import getpass
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import submitit
from hydra_plugins.hydra_submitit_launcher.submitit_launcher import SlurmLauncher
from submitit.core.utils import FailedJobError

from wepinns.console import console
from wepinns.errors import InputError, Interrupted, WepinnsError
from wepinns.launch.job import attempt
from wepinns.reports.sweep import summarise
from wepinns.results.folder import Record, RunFolder
from wepinns.settings import Count

_LONGEST_PAUSE_SECONDS = 30


class SlurmArray(SlurmLauncher):
    """The plugin's settings and requeueing, for jobs that are folders.

    The plugin's own `launch` holds results in the submitting process. Here a job finds its
    checkpoint and rebuilds the sweep's summary itself, so the user may log out.
    """

    def __init__(
        self,
        settings: SlurmLauncher,
        max_jobs: Count | None,
        max_queued: Count | None = None,
        needs_account: bool = True,
    ) -> None:
        super().__init__(**settings.params)
        self.max_jobs, self.max_queued, self.needs_account = max_jobs, max_queued, needs_account

    def __call__(self, folders: list[str], root: str) -> None:
        os.environ.setdefault("OMP_NUM_THREADS", os.environ.get("SLURM_CPUS_PER_TASK", "1"))
        os.environ.pop("LOCAL_RANK", None)
        leads, unfinished = int(os.environ.get("SLURM_PROCID", 0)) == 0, []
        for folder in folders:
            try:
                if not attempt(RunFolder(Path(folder))):
                    unfinished.append(folder)
            except Interrupted as stop:
                if not leads:
                    return  # A bad exit could make SLURM kill the first rank before it requeues.
                signal.raise_signal(stop.signal_number)  # On USR2, submitit requeues the job.
                raise
            if leads and folder != root:
                summarise(Path(root))
        if leads and unfinished:
            raise WepinnsError(f"{', '.join(unfinished)} did not finish")

    def check(self, configs: Sequence[Record]) -> None:
        self._parameters(configs)
        if not shutil.which("sbatch"):
            raise InputError(
                "there is no sbatch on this computer: run this on the cluster's login node, "
                "or add --dry-run to see the job script"
            )

    def preview(self, root: Path, configs: Sequence[Record]) -> str:
        arrays = self._arrays([config["job"]["name"] for config in configs], self.max_jobs)
        with tempfile.TemporaryDirectory() as scratch:  # An executor makes its folder at once.
            executor = self._executor(Path(scratch), configs)
            executor.folder = _logs(root)
            scripts = [executor.script(len(tasks)) for tasks in arrays]
        if (tasks := sum(map(len, arrays))) < len(configs):
            scripts.append(f"# {tasks} SLURM jobs do the {len(configs)} jobs between them.")
        return "\n".join(scripts)

    def run(self, root: Path, folders: Sequence[RunFolder]) -> None:
        executor = self._executor(_logs(root), [folder.config for folder in folders])
        limit = min(filter(None, [self.max_jobs, _max_array_size()]), default=None)
        arrays = self._arrays([str(folder.path.resolve()) for folder in folders], limit)
        submitted: list[str] = []
        for tasks in arrays:
            if submitted and len(folders) > self.params["array_parallelism"]:
                # That limit holds within an array, so each waits for the one before.
                executor.update_parameters(dependency=f"afterany:{submitted[-1]}")
            try:
                jobs = executor.map_array(self, tasks, [str(root.resolve())] * len(tasks))
            except FailedJobError as error:
                raise WepinnsError(f"sbatch refused the jobs: {str(error).strip()}") from None
            submitted.append(jobs[0].job_id.partition("_")[0])
            console.print(
                f"Submitted {sum(map(len, tasks))} job(s) as SLURM job {submitted[-1]}, "
                f"with logs in {root / 'slurm'}."
            )
        console.print(
            "Waiting. Ctrl-C or logging out leaves them running, and they write the summary."
        )
        pause = 1.0
        for array in submitted:
            while _is_queued(array):
                time.sleep(pause)
                pause = min(1.1 * pause, _LONGEST_PAUSE_SECONDS)

    def _arrays(self, jobs: list[str], limit: int | None) -> list[list[list[str]]]:
        """The jobs of each task of each array. All are queued at once, so the user may log out."""
        count = min(len(jobs), self.max_queued or len(jobs))
        tasks, size = [jobs[first::count] for first in range(count)], limit or count
        return [tasks[first : first + size] for first in range(0, count, size)]

    def _executor(self, logs: Path, configs: Sequence[Record]) -> "_Executor":
        executor = _Executor(logs, max_num_timeout=self.params["max_num_timeout"])
        executor.update_parameters(**executor._convert_parameters(self._parameters(configs)))
        return executor

    def _parameters(self, configs: Sequence[Record]) -> Any:
        if self.needs_account and not self.params["account"]:
            raise InputError(
                "a SLURM account is missing: add cluster.account=NAME. "
                f"`sacctmgr show assoc where user={getpass.getuser()}` lists yours"
            )
        shapes = {(c["trainer"]["num_nodes"], c["trainer"]["devices"]) for c in configs}
        if len(shapes) > 1:
            raise InputError(
                "the jobs of an array must agree on trainer.devices and trainer.num_nodes"
            )
        given = self.params | dict(zip(("nodes", "tasks_per_node"), shapes.pop(), strict=True))
        del given["submitit_folder"], given["max_num_timeout"]
        for key, value in [*given.items(), *given["additional_parameters"].items()]:
            _require_one_line(
                f"hydra.launcher.{key}", f"{key}{value if isinstance(value, str) else ''}"
            )
        if not given["timeout_min"] * 60 > given["signal_delay_s"]:
            raise InputError("hydra.launcher.timeout_min must be longer than signal_delay_s")
        return {key: value for key, value in given.items() if value is not None}


class _Executor(submitit.SlurmExecutor):
    @classmethod
    def affinity(cls) -> int:
        return 2  # So that a script can be shown where there is no SLURM.

    def script(self, jobs: int) -> str:
        self.parameters["map_count"] = jobs if jobs > 1 else None
        return self._make_submission_file_text(self._submitit_command_str, uid="")


def _logs(root: Path) -> Path:
    folder = root.resolve() / "slurm"
    if re.search(r"[%\\]", str(folder)):
        raise InputError(
            f"SLURM gives % and \\ in a path its own meaning, so it cannot write to {folder}"
        )
    _require_one_line("the output folder", str(folder))
    return folder


def _require_one_line(what: str, text: str) -> None:
    """A line break would end a #SBATCH comment, and make a command of what follows."""
    if not text.isprintable():
        raise InputError(f"{what} must be one line of printable text")


def _max_array_size() -> int | None:
    with suppress(OSError, subprocess.SubprocessError):
        command = ["scontrol", "show", "config"]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
        if found := re.search(r"^MaxArraySize\s*=\s*(\d+)", shown.stdout, re.MULTILINE):
            return max(1, int(found[1]))
    return None


def _is_queued(job: str) -> bool:
    """A controller that does not answer is taken to be busy, not to have lost the job."""
    queue = subprocess.run(
        ["squeue", "--noheader", "--jobs", job], capture_output=True, text=True, check=False
    )
    return "Invalid job id" not in queue.stderr if queue.returncode else bool(queue.stdout.strip())
