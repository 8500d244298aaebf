"""What this computer offers."""

import os


def cores() -> int:
    """The cores that this process may use: those it is bound to, within OMP_NUM_THREADS."""
    bound = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(bound, int(asked) or bound) if asked.isdigit() else bound
