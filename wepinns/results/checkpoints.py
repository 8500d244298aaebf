"""A run's last two checkpoints. Each is written whole or not at all, and checked when read."""

import io
import logging
import shutil
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch

from wepinns.errors import InputError, Interrupted, TrainingError
from wepinns.results.folder import FINISHED, FORMAT, RunFolder
from wepinns.storage import write_atomically

log = logging.getLogger(__name__)


class Checkpoints:
    def __init__(self, run: Path) -> None:
        self.last = run / "checkpoints" / "last.ckpt"
        self.previous = self.last.with_stem("previous")

    def write(self, content: Mapping[str, Any]) -> None:
        data = io.BytesIO()
        torch.save({"format": FORMAT, **content}, data)
        try:
            with write_atomically(self.last) as partial:
                partial.write_bytes(data.getvalue())
                if _content(self.last) is not None:
                    self.last.replace(self.previous)
        except OSError as error:
            raise TrainingError(
                f"cannot write {self.last}: {error.strerror}. The checkpoint before it is whole"
            ) from None

    def set_aside(self, number: int) -> None:
        """Copy those of an earlier format, whose last window is about to be trained again."""
        for path in filter(Path.exists, (self.last, self.previous)):
            shutil.copy(path, path.with_suffix(f".format_{number}"))

    def read(self) -> dict[str, Any] | None:
        """The newest checkpoint that is whole, if there is one."""
        for path in (self.last, self.previous):
            if (content := _content(path)) is not None:
                return content
            if path.exists():
                log.warning("%s is damaged, and is passed over", path)
        return None


def has_lost_answer(run: RunFolder) -> bool:
    """Whether it has finished, and its final checkpoint has since been damaged or removed."""
    with suppress(InputError):
        is_finished = run.metrics.get("status") == FINISHED
        return is_finished and _content(Checkpoints(run.path).last) is None
    return False


def _content(path: Path) -> dict[str, Any] | None:
    """None if it is missing or damaged. One that cannot be read may be whole, so that raises."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    try:
        if zipfile.ZipFile(io.BytesIO(data)).testzip():  # torch.load does not check the CRCs.
            return None
        return dict(torch.load(io.BytesIO(data), map_location="cpu", weights_only=True))
    except (Interrupted, MemoryError):
        raise
    except Exception:  # Damage fails in a way of its own for each place where it can be.
        return None
