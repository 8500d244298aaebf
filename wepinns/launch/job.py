"""One job: a run folder, with its baselines. `python -m wepinns.launch.job FOLDER` completes it."""

import sys
import traceback
from contextlib import nullcontext, suppress
from pathlib import Path

from wepinns.console import complaints, exit_status
from wepinns.errors import InputError, Interrupted, WepinnsError
from wepinns.launch.build import build_run
from wepinns.results.folder import FAILED, FINISHED, RunFolder
from wepinns.results.records import stored_problem
from wepinns.targets import build
from wepinns.training.fit import Hardware


def complete(folder: RunFolder) -> None:
    """Do what is left of a job. The baselines go first, since the report shows them."""
    hardware = build(folder.config["trainer"], "trainer", Hardware)
    with nullcontext() if hardware.rank else folder.locked():
        if folder.status == FINISHED:
            return
        try:
            hardware.check()
        except InputError as error:
            if not hardware.rank:
                folder.mark(FAILED, str(error))
            raise
        for baseline in folder.baselines:
            attempt(baseline)
        build_run(folder.config, stored_problem(folder)).complete(folder)


def attempt(folder: RunFolder) -> bool:
    """Whether the job finished. Its failure is told and recorded, and stops no other job."""
    try:
        complete(folder)
    except Interrupted:
        raise
    except WepinnsError as error:
        complaints.print(f"Error in {folder.path}: {error}")
    except Exception as error:
        traceback.print_exc()
        with suppress(OSError, WepinnsError):
            folder.mark(FAILED, f"{type(error).__name__}: {error}")
    return folder.status == FINISHED


if __name__ == "__main__":
    sys.exit(exit_status(lambda: attempt(RunFolder(Path(sys.argv[1])))))
