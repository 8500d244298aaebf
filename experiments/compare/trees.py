"""Source trees: a revision's export, and what makes a process use one tree and no other."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from wepinns.errors import InputError, WepinnsError

_SOURCES = ("run.py", "wepinns", "conf")
_ORIGINS = "import wepinns, wepinns.conf; print(wepinns.__file__, wepinns.conf.__file__, sep='\\n')"


def commit_of(checkout: Path, revision: str) -> str:
    asked = ("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    return _git(checkout, f"find the revision '{revision}'", *asked).decode().strip()


def export(checkout: Path, commit: str, tree: Path) -> None:
    """Write a commit's sources to `tree`, unless they are there, and check that they are used."""
    if not tree.exists():
        partial = tree.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        packed = _git(checkout, f"export {commit}", "archive", commit, *_SOURCES)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(partial)
        # Or an editable install would supply the checkout's conf/ under this name.
        (partial / "wepinns" / "conf").symlink_to(Path("..", "conf"))
        partial.rename(tree)
    command = [sys.executable, "-c", _ORIGINS]
    probe = subprocess.run(command, cwd=tree, env=environment(tree), capture_output=True, text=True)
    origins = [Path(line).resolve() for line in probe.stdout.splitlines()[-2:]]
    if probe.returncode or not all(path.is_relative_to(tree.resolve()) for path in origins):
        raise WepinnsError(f"{tree} does not run on its own files: {probe.stdout}{probe.stderr}")


def environment(tree: Path) -> dict[str, str]:
    """For a process that runs this tree on one thread."""
    paths = filter(None, [str(tree), os.environ.get("PYTHONPATH")])
    threads = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return {**os.environ, **threads, "PYTHONPATH": os.pathsep.join(paths)}


def fingerprint(tree: Path) -> str:
    """It changes with any of the tree's code and configs."""
    digest = hashlib.sha256()
    for path in sorted([*tree.glob("wepinns/**/*.py"), *tree.glob("conf/**/*.yaml")]):
        digest.update(path.relative_to(tree).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]


def _git(checkout: Path, aim: str, *arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=checkout, capture_output=True)
    if done.returncode:
        raise InputError(f"git cannot {aim}: {done.stderr.decode().strip()}")
    return done.stdout
