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

from wepinns import unsupported
from wepinns.errors import InputError, unknown
from wepinns.formulas import RESERVED, Formula, Parameters

AXES = ("x", "y", "z")
UNKNOWN = "unknown"
"""In place of the initial data or of a side, it leaves them to the measurements."""

STEADY = "the domain has no t, so the flow is steady"

EQUATION = ("define", "law", "symmetry", "bodies", "initial", "boundary", "source", "diffusion")
"""The fields that state the equation and its data."""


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
            if nearest := unsupported.as_key(key):
                raise InputError(f"there is no {what} '{key}': {nearest}")
            comma = str(key)[:1].isdigit() and value is None
            hint = " Write decimals with a point, as in 0.5." if comma else ""
            raise InputError(unknown(what, key, names, what != "variable") + hint)
    return {name: given[key] for key, name in spelt.items() if name}


def is_unknown(field: Any) -> bool:
    return str(field).strip().lower() == UNKNOWN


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
    """The label in reports. A file that gives none is named after itself."""
    law: Any
    """The conservation law, as in `{name: euler, gamma: 1.4}`. Its name is `burgers`,
    `buckley_leverett`, `scalar`, `euler`, `shallow_water` or `system`. A class of your own is
    `{_target_: my_module.MyLaw}`."""
    domain: dict[str, list[Number]]
    """The two ends of each axis, as in `{x: [0, 1], t: [0, 0.2]}`, with `y` and `z` for more
    dimensions. Without `t`, the flow is steady."""
    initial: Any
    """The state at the start. It is a number or a formula for each variable, a list of such regions
    with a `where`, a table as `{file: start.csv}`, or `unknown`."""
    boundary: Any = "outflow"
    """One condition, or one for each of `x_min`, `x_max`, `y_min` and so on. A condition is
    `outflow`, `periodic`, `wall`, `unknown`, a state such as `{u: 1}`, a flux such as `{flux: {u:
    0.09}}`, a table as `{file: inflow.csv}`, or a `_target_`."""
    times: list[Number] | None = None
    """The times at which errors are reported. By default they are the start, middle and end."""
    source: Any = None
    """The source S, as a formula for each conserved quantity that has one."""
    parameters: dict[str, float] = {}
    """Named numbers for any formula. In place of a value, `{unknown: [low, high]}` fits one to the
    measurements, and `{range: [low, high]}` solves for all of its values."""
    diffusion: Any = None
    """The D of ∇·(D∇U), as a formula for each conserved quantity that diffuses."""
    measurements: Any = None
    """A list of sets of readings. Each has a `file` or a `table`, and may have `columns`, `at`,
    `noise`, `fit` and `name`."""
    define: dict[str, str] = {}
    """Named formulas, which other formulas may use. Each is reported as a variable is."""
    symmetry: Any = None
    """In 1D, `cylindrical` or `spherical`, which makes x the radius."""
    functions: dict[str, Any] = {}
    """Named functions of one argument, which any formula may call. A known one is a table, as in
    `{file: k.csv}`, and one to be fitted is `{over: [0, 1], unknown: [0, 2]}`."""
    bodies: Any = None
    """In 2D, named shapes that are cut out of the box. Each has a `where`, a `polygon` or a `file`,
    and is a wall unless it has a `boundary` of its own."""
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
