"""Where messages to the user go. Nothing printed is read as markup."""

from rich.console import Console

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
complaints = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
