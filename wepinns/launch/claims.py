"""The jobs of a SLURM array, which its workers share out through the file system."""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from wepinns.results.folder import RunFolder


class Claims:
    """A claim is a symbolic link to a worker's number: only one can make it, even over NFS.

    A worker keeps its claims when it is requeued, so no other trains its jobs meanwhile.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        listed = json.loads((path / "jobs.json").read_text())
        self._numbers = {RunFolder(Path(folder)): str(n) for n, folder in enumerate(listed)}

    @classmethod
    def create(cls, parent: Path, folders: Sequence[RunFolder]) -> Self:
        path = parent / f"claims-{uuid.uuid4().hex[:8]}"
        for name in ("workers", "taken", "ended"):
            (path / name).mkdir(parents=True)
        (path / "jobs.json").write_text(json.dumps([str(run.path.resolve()) for run in folders]))
        return cls(path)

    def __len__(self) -> int:
        return len(self._numbers)

    def take(self, worker: int, among: int | None = None) -> Iterator[RunFolder]:
        """Each is claimed only when it is asked for. `among` workers have fixed shares instead."""
        (self.path / "workers" / str(worker)).touch()  # scp cannot copy a link that dangles.
        share = slice(worker, None, among) if among else slice(None)
        for folder, number in list(self._numbers.items())[share]:
            claim = self.path / "taken" / number
            with suppress(FileExistsError):
                claim.symlink_to(f"../workers/{worker}")
            if _owner(claim) == worker and not (self.path / "ended" / number).exists():
                yield folder

    def end(self, folder: RunFolder) -> None:
        (self.path / "ended" / self._numbers[folder]).touch()

    def owners(self) -> set[int]:
        return set(map(_owner, (self.path / "taken").iterdir()))

    def have_ended(self) -> bool:
        return len(list((self.path / "ended").iterdir())) == len(self)


def _owner(claim: Path) -> int:
    return int(claim.readlink().name)
