"""The config folders, and the choices in them. Quick to import, for `--help`."""

from collections.abc import Sequence
from pathlib import Path

from wepinns.errors import InputError, unknown

_PACKAGE = Path(__file__).resolve().parents[1]
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""A wheel holds conf/ inside the package, and a checkout beside it."""
_SUFFIXES = (".yaml", ".yml")


class Catalogue:
    def __init__(self, user_folders: Sequence[str | Path] = (), primary: str = "config") -> None:
        self.primary = primary
        self.user_folders = [Path(folder).expanduser().resolve() for folder in user_folders]
        for folder in self.user_folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder")
        self.groups: dict[str, dict[str, Path]] = {}
        for folder in [BUILT_IN, *self.user_folders]:
            for group in sorted(path.name for path in BUILT_IN.glob("*/")):
                for path in sorted((folder / group).rglob("*")):
                    if path.suffix in _SUFFIXES:
                        name = path.relative_to(folder / group).with_suffix("").as_posix()
                        self.groups.setdefault(group, {})[name] = path

    def has_problem(self, name: str) -> bool:
        return name in self.groups["problem"] or Path(name).suffix.lower() in _SUFFIXES

    def problem_file(self, name: str) -> Path:
        """By name, a user's before a built-in one, or by path."""
        path, listed = Path(name).expanduser(), self.groups["problem"]
        if not self.has_problem(name):
            raise InputError(unknown("problem", name, listed))
        by_stem = name == path.name and not path.exists()
        return listed.get(name) or (listed.get(path.stem, path) if by_stem else path)
