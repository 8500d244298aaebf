"""The ranges of settings. A part names them in its annotations, and a config is held to them."""

from typing import Annotated

from pydantic import Field

from wepinns.errors import InputError

MAX_POINTS = 5_000_000

Count = Annotated[int, Field(gt=0, le=10**9)]
SmallCount = Annotated[int, Field(gt=0, le=2000)]
Cells = Annotated[int, Field(ge=0, le=2000)]
Tally = Annotated[int, Field(ge=0, le=100)]
Depth = Annotated[int, Field(gt=0, le=128)]
Width = Annotated[int, Field(gt=0, le=1024)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, le=1)]
Fraction = Annotated[float, Field(ge=0, lt=1)]


def limit_points(points: float) -> None:
    """Refuse, before it is allocated, a step that could not fit in memory."""
    if points > MAX_POINTS:
        raise InputError(
            f"a step would take {points:,.0f} points or more, past the limit of {MAX_POINTS:,}; "
            "use fewer volumes or cells, or a lower quad"
        )
