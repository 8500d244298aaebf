"""Finding what a `_target_` names."""

import pkgutil
import sys
from pathlib import Path
from typing import Any


def import_target(name: str) -> Any:
    """It may be in the working folder, where an installed command does not look by itself."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return pkgutil.resolve_name(name)
