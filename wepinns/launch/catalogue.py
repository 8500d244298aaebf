"""The config folders, and the choices in them. Quick to import, for `--help`."""

from collections.abc import Sequence
from pathlib import Path

from wepinns.errors import InputError, unknown

_PACKAGE = Path(__file__).resolve().parents[1]
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""A wheel holds conf/ inside the package, and a checkout beside it."""
_SUFFIXES = (".yaml", ".yml")


class Catalogue:
    def __init__(self, user_folders: Sequence[str | Path] = ()) -> None:
        self.user_folders = [Path(folder).expanduser().resolve() for folder in user_folders]
        for folder in self.user_folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder")
        self.groups: dict[str, dict[str, Path]] = {}
        for folder in [BUILT_IN, *self.user_folders]:
            for path in sorted(folder.glob("*/*")):
                if path.suffix in _SUFFIXES and (BUILT_IN / path.parent.name).is_dir():
                    self.groups.setdefault(path.parent.name, {})[path.stem] = path

    def file(self, group: str, name: object) -> Path:
        if str(name) not in self.groups[group]:
            raise InputError(unknown(group, name, self.groups[group]))
        return self.groups[group][str(name)]

    def problem_file(self, name: str) -> Path:
        """By name, a user's before a built-in one, or by path."""
        stem, suffix = Path(name).stem, Path(name).suffix.lower()
        if suffix not in _SUFFIXES:
            return self.file("problem", name)
        path = Path(name).expanduser()
        listed = name == path.name and not path.exists() and stem in self.groups["problem"]
        return self.file("problem", stem) if listed else path
