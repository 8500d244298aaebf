"""Hydra's `key=value` arguments: reading them, and the jobs that they span."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from wepinns.errors import InputError
from wepinns.launch.internals import combinations

_MAX_JOBS = 10_000


@dataclass(frozen=True)
class Space:
    """What a command asks for: one job, every combination of some values, or a search of them."""

    overrides: list[Override]
    is_sweep: bool
    is_tuned: bool

    @property
    def fixed(self) -> list[str]:
        return [str(o.input_line) for o in self.overrides if not o.is_sweep_override()]

    @property
    def swept(self) -> list[Override]:
        return [override for override in self.overrides if override.is_sweep_override()]

    def jobs(self) -> list[list[str]]:
        """Each job's overrides. For a search, a few jobs that try each key's limits in turn."""
        values = {override.get_key_element(): self._values(override) for override in self.swept}
        if self.is_tuned:
            first = {key: listed[0] for key, listed in values.items()}
            others = [first | {key: value} for key in values for value in values[key][1:]]
            return [[*self.fixed, *map("=".join, job.items())] for job in [first, *others]]
        if not 0 < math.prod(map(len, values.values())) <= _MAX_JOBS:
            raise InputError(f"a sweep must have 1 to {_MAX_JOBS:,} jobs")
        return combinations(self.overrides)

    def _values(self, override: Override) -> list[str]:
        if override.is_hydra_override():
            raise InputError(f"Hydra's own settings cannot be swept, as in {override.input_line}")
        if not isinstance(sweep := override.value(), IntervalSweep):
            with plain_errors():
                values = list(islice(override.sweep_string_iterator(), _MAX_JOBS + 1))
            if not values:
                raise InputError(f"{override.input_line} has no values")
            ends_suffice = self.is_tuned and override.is_range_sweep()
            return values[:: max(len(values) - 1, 1)] if ends_suffice else values
        if not self.is_tuned:
            raise InputError(f"{override.input_line} needs a search: add hydra/sweeper=optuna")
        low, high = cast(tuple[float, float], (sweep.start, sweep.end))
        inside = low if isinstance(low, int) else low + (high - low) / math.e
        return list(map(str, dict.fromkeys([low, inside, high])))


def parse(texts: Sequence[str], parser: OverridesParser | None = None) -> list[Override]:
    parser = parser or OverridesParser.create()

    def parsed(text: str) -> Override:
        try:
            return parser.parse_overrides([text])[0]
        except HydraException:
            raise InputError(
                f"cannot read '{text}': write key=value, and put a value with special characters "
                """in quotes that the shell keeps, as in "key='a (b)'\""""
            ) from None

    return list(map(parsed, texts))


def key_of(override: str) -> str:
    return re.split("[=@]", override.lstrip("+~"))[0]


def is_within(key: str, *groups: str) -> bool:
    """Whether a key is one of `groups` or inside one. `hydra/launcher` is `hydra.launcher`."""
    return any(f"{key.replace('/', '.')}.".startswith(f"{group}.") for group in groups)


def escaped(value: Any) -> Any:
    """Text in which OmegaConf finds no interpolation."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        causes = (str(cause).strip() for cause in (error, error.__cause__) if cause)
        raise InputError(": ".join(text.splitlines()[0] for text in causes if text)) from None
