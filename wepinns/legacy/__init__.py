"""Runs of formats 1 and 2, whose records left a part of each network to be worked out again.

That work is frozen here, with its numbers. Only the loader in results/records.py imports it.
"""

from wepinns.legacy.migration import migrated, scales

__all__ = ["migrated", "scales"]
