"""A run's last two checkpoints. Each is written whole or not at all, and checked when read."""

import io
import logging
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from wepinns.errors import InputError, TrainingError
from wepinns.results.folder import FORMAT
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
                if _is_whole(self.last):
                    self.last.replace(self.previous)
        except OSError as error:
            raise TrainingError(
                f"cannot write {self.last}: {error.strerror}. The checkpoint before it is whole"
            ) from None

    def read(self) -> dict[str, Any] | None:
        """The newest checkpoint that is whole, or None if none was ever written."""
        present = [path for path in (self.last, self.previous) if path.exists()]
        for path in present:
            if _is_whole(path):
                return dict(torch.load(path, map_location="cpu", weights_only=True))
            log.warning("%s is damaged, and is passed over", path)
        if present:
            raise InputError(
                f"every checkpoint in {self.last.parent} is damaged; "
                "delete that folder and resume to train from the start"
            )
        return None


def _is_whole(path: Path) -> bool:
    """torch.load does not check the CRCs that its own archive holds."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile, ValueError, EOFError, NotImplementedError, RuntimeError):
        return False
