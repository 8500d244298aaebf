"""The ranges of settings. A part names them in its annotations, and a config is held to them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from wepinns.errors import InputError

MAX_POINTS, MAX_FACES = 5_000_000, 1_000_000

Count = Annotated[int, Field(gt=0, le=10**9)]
SmallCount = Annotated[int, Field(gt=0, le=2000)]
Few = Annotated[int, Field(gt=0, le=100)]
Cells = Annotated[int, Field(ge=0, le=2000)]
Tally = Annotated[int, Field(ge=0, le=100)]
Depth = Annotated[int, Field(gt=0, le=128)]
Width = Annotated[int, Field(gt=0, le=1024)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, le=1)]
Fraction = Annotated[float, Field(ge=0, lt=1)]


def limit(count: float, most: int, what: str, remedy: str) -> None:
    """Refuse a size before it is allocated. `what` has a {} for the count."""
    if count > most:
        raise InputError(f"{what.format(f'{count:,.0f}')}, past the limit of {most:,}; {remedy}")


def limit_points(points: float) -> None:
    remedy = "use fewer volumes, cells or members, or a lower quad"
    limit(points, MAX_POINTS, "a step would take {} points or more", remedy)


def limit_faces(faces: int) -> None:
    limit(faces, MAX_FACES, "a step would take {} faces or more", "use fewer volumes or cells")


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        name = f"{prefix}{key}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat
