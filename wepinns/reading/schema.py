"""The shape of a problem's fields, before anything depends on the law."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from wepinns.errors import InputError, unknown
from wepinns.formulas import NO_POINT_SOURCES, RESERVED, Formula, Parameters

AXES = ("x", "y", "z")
UNKNOWN = "unknown"
"""In place of the initial data or of a side, it leaves them to the measurements."""

STEADY = "the domain has no t, so the flow is steady"

EQUATION = ("define", "law", "symmetry", "bodies", "initial", "boundary", "source", "diffusion")
"""The fields that state the equation and its data."""

_AS_BODIES = "in 2D, the field `bodies` cuts shapes out of the box"
_UNSUPPORTED = {
    **dict.fromkeys(("obstacle", "geometry", "mask", "mesh", "hole", "solid"), _AS_BODIES),
    **dict.fromkeys(("point_source", "pointsource", "well", "sink"), NO_POINT_SOURCES),
    **dict.fromkeys(("viscosity", "dispersion"), "the field `diffusion` adds ∇·(D∇U)"),
    **dict.fromkeys(
        ("bathymetry", "topography", "friction"),
        "shallow water takes the ground in its law, as in {name: shallow_water, bed: x, "
        "manning: 0.03}, and other friction is a source",
    ),
}


@contextmanager
def in_field(name: str) -> Iterator[None]:
    """Prefix any complaint with the field that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join(map(str, [name, *first["loc"], message]))) from None


def number(value: Any, parameters: Parameters | None = None) -> float:
    """A finite number, which may be written as a formula such as `2*pi` or `5/3`."""
    result = math.nan if isinstance(value, bool) else float(Formula(value, (), parameters)({}))
    if not math.isfinite(result):
        raise InputError(f"'{value}' is not a finite number")
    return result


def by_name(given: Mapping[Any, Any], names: Sequence[str], what: str = "key") -> dict[str, Any]:
    """`given` under the spelling of `names`, in any letter case that tells them apart."""
    spelling = {name.lower(): name for name in reversed(names)} | {name: name for name in names}
    spelt = {key: spelling.get(str(key)) or spelling.get(str(key).lower()) for key in given}
    for key, value in given.items():
        if not spelt[key]:
            if nearest := _UNSUPPORTED.get(str(key).lower().removesuffix("s")):
                raise InputError(f"there is no {what} '{key}': {nearest}")
            comma = str(key)[:1].isdigit() and value is None
            hint = " Write decimals with a point, as in 0.5." if comma else ""
            raise InputError(unknown(what, key, names, what != "variable") + hint)
    return {name: given[key] for key, name in spelt.items() if name}


def check_names(names: Sequence[str]) -> None:
    """Of variables or parameters."""
    for name in names:
        if not re.fullmatch(r"[^\W\d]\w*", name) or name != unicodedata.normalize("NFKC", name):
            raise InputError(f"'{name}' is no name; use letters, digits and _, as in k_1")
        if name in (*AXES, "t") or name.lower() in RESERVED:
            raise InputError(f"the name '{name}' already has a meaning in formulas")


def named_formulas(given: Any, example: str) -> dict[str, str]:
    """Of quantities that a solution may report."""
    if not isinstance(given, Mapping):
        raise InputError(f"needs names with formulas, as in {example}")
    check_names(list(map(str, given)))
    for name, text in given.items():
        if not name.isascii():
            raise InputError(f"'{name}' must be plain ASCII, such as rho, to fit a NetCDF file")
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f"{name} needs a number or a formula")
    return {name: str(text) for name, text in given.items()}


Number = Annotated[float, BeforeValidator(lambda value, info: number(value, info.context))]


class Fields(BaseModel):
    name: Annotated[str, BeforeValidator(str)] = "problem"
    law: Any
    domain: dict[str, list[Number]]
    initial: Any
    boundary: Any = "outflow"
    times: list[Number] | None = None
    source: Any = None
    parameters: dict[str, float] = {}
    diffusion: Any = None
    measurements: Any = None
    define: dict[str, str] = {}
    symmetry: Any = None
    functions: dict[str, Any] = {}
    bodies: Any = None
    time_unit: Annotated[Number, Field(gt=0)] | None = None
    """The nominal time of a steady problem, which its members and its stored copy must share."""

    @classmethod
    def read(cls, given: dict[str, Any], **named: Parameters) -> Self:
        """`named` is what was read of the fields that name something for the formulas."""
        scope = {name: meaning for field in named.values() for name, meaning in field.items()}
        return cls.model_validate(given | named, context=scope)

    def stated(self) -> dict[str, Any]:
        """All but the later fields that are empty, so that an old problem reads as it did."""
        later = ("parameters", "diffusion", "define", "symmetry", "functions", "bodies")
        return {name: it for name, it in self if it or name not in (*later, "time_unit")}

    @field_validator("domain")
    @classmethod
    def _is_a_box(cls, given: dict[str, list[float]]) -> dict[str, list[float]]:
        given = by_name(given, [*AXES, "t"], "axis")
        names = [*AXES[: max(1, len(given.keys() - {"t"}))], *given.keys() & {"t"}]
        for name in names:
            if name not in given:
                raise InputError(f"{name} is missing")
            if len(given[name]) != 2:
                raise InputError(f"{name} needs two numbers, [from, to], with decimal points")
            low, high = given[name]
            if not high - low > 1e-11 * abs(high):
                raise InputError(f"{name} must increase, but runs from {low:g} to {high:g}")
        return {name: given[name] for name in names}

    @model_validator(mode="after")
    def _times_in_domain(self) -> Self:
        if "t" not in self.domain:
            if self.times is not None:
                raise InputError(f"times: {STEADY} and has none")
            return self
        self.time_unit, (start, end) = None, self.domain["t"]
        if self.times is None:
            self.times = [start, (start + end) / 2, end]
        for time in self.times:
            if not start <= time <= end:
                raise InputError(f"times: {time:g} is outside the domain's [{start:g}, {end:g}]")
        if any(a >= b for a, b in pairwise(self.times)):
            raise InputError("times: must increase, with decimal points, as in [0, 0.5, 1]")
        if not 0 < len(self.times) <= 100 or self.times[-1] == start:
            raise InputError("times: needs 1 to 100 times, one of them after the start")
        return self
