"""The names under which a file holds a problem's quantities."""

import re
from collections.abc import Mapping
from typing import Any


def apart(fields: Mapping[str, Any], *taken: str) -> dict[str, Any]:
    """A name gets a _ if it could be that of a reference, or matches one of the file's own."""
    stored: dict[str, Any] = {}
    for name, values in fields.items():
        if re.fullmatch("|".join([r".*_reference", *taken]), name):
            while name in fields:
                name += "_"
        stored[name] = values
    return stored
