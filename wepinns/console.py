"""Where messages to the user go. Nothing printed is read as markup."""

import signal
import sys
from collections.abc import Callable

from rich.console import Console

from wepinns.errors import InputError, Interrupted, WepinnsError


def _console(stderr: bool) -> Console:
    width = None if sys.stdout.isatty() else 160  # A log file has no edge to fold tables at.
    return Console(
        markup=False, highlight=False, emoji=False, soft_wrap=True, width=width, stderr=stderr
    )


console, complaints = _console(stderr=False), _console(stderr=True)


def exit_status(command: Callable[[], bool]) -> int:
    """0 if the command succeeds, 2 for bad input, 128 + n for signal n, and otherwise 1."""
    try:
        return 0 if command() else 1
    except Interrupted as stop:
        complaints.print(f"Interrupted: {stop}")
        return 128 + stop.signal_number
    except KeyboardInterrupt:
        complaints.print("Interrupted")
        return 128 + signal.SIGINT
    except (WepinnsError, OSError) as error:
        complaints.print(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
