"""The networks that earlier releases stored, in formats 1 to 3, as functions of a point.

It needs only the problem and some geometry. It imports no solver, so that is free to change.
"""

from wepinns.stored.frame import Frame
from wepinns.stored.migration import scales, windows
from wepinns.stored.network import Network

LAST_FORMAT = 3

__all__ = ["LAST_FORMAT", "Frame", "Network", "scales", "windows"]
