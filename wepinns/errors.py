"""The failures that reach a user as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class WepinnsError(Exception):
    """A failure whose message names its cause."""


class InputError(WepinnsError, ValueError):
    """A problem, setting or file that cannot be used."""


class TrainingError(WepinnsError, RuntimeError):
    """A training that could not reach its last step."""


class Interrupted(TrainingError):
    """A training that a signal stopped, after it wrote a checkpoint."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message, signal_number)
        self.signal_number = signal_number

    def __str__(self) -> str:
        return str(self.args[0])


def unknown(what: str, name: object, choices: Iterable[str], hint: bool = True) -> str:
    """The message for a mistyped name: the choice that was surely meant, then all of them.

    Give no `hint` among quantities, where a near name such as u for hu means other physics.
    """
    names = list(choices)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.8) if hint else []
    meant = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {what} '{name}'.{meant} Choose from: {', '.join(names)}."
