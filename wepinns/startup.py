"""Loading PyTorch and Lightning without the garbage collector, which would add a fifth."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """They make a million objects that last, and that no collection need visit, even at exit.

    A program that has loaded PyTorch itself keeps its collector as it is.
    """
    if "torch" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
