"""SLURM's own commands, and the variables that they read."""

import os
import re
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

_OF_AN_ALLOCATION = ("SLURM_", "SLURMD_", "SRUN_", "CUDA_VISIBLE_DEVICES")
_OF_THE_SITE = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_EXPORT_ENV", "SLURM_MPI_TYPE")
_MEMORY = ("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU")
_VARIABLES = {
    "time": ("TIMELIMIT",),
    "array": ("ARRAY_INX",),
    "requeue": ("REQUEUE", "NO_REQUEUE"),
    **dict.fromkeys(("mem", "mem-per-cpu", "mem-per-gpu"), _MEMORY),
}
"""Those that beat an option and are not just its name, without the prefix SBATCH_."""


@contextmanager
def obeying(script: str) -> Iterator[None]:
    """sbatch prefers its variables to the script, and passes on those of the job that calls it."""
    options = ["array", *re.findall(r"^#SBATCH --([\w-]+)", script, re.MULTILINE)]
    names = {
        f"SBATCH_{name}"
        for option in options
        for name in _VARIABLES.get(option, [option.upper().replace("-", "_")])
    }
    if "SLURM_JOB_ID" in os.environ:
        inherited = (name for name in os.environ if name.startswith(_OF_AN_ALLOCATION))
        names |= {name for name in inherited if not name.startswith(_OF_THE_SITE)}
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


def max_array_size() -> int | None:
    found = re.search(r"^MaxArraySize\s*=\s*(\d+)", _ask("scontrol", "show", "config"), re.M)
    return max(1, int(found[1])) if found else None


def is_queued(job: str) -> bool:
    """A controller that does not answer is taken to be busy, not to have lost the job."""
    queue = subprocess.run(
        ["squeue", "--noheader", "--jobs", job], capture_output=True, text=True, check=False
    )
    return "Invalid job id" not in queue.stderr if queue.returncode else bool(queue.stdout.strip())


def cancel_pending(array: str, tasks: Iterable[int]) -> None:
    if listed := ",".join(map(str, sorted(tasks))):
        _ask("scancel", "--state=PENDING", f"{array}_[{listed}]")


def requeue(job: str) -> None:
    subprocess.run(["scontrol", "requeue", job], timeout=60, check=True)


def _ask(*command: str) -> str:
    """For what we can do without."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    return ""
