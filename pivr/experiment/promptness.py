"""Keeps the interpreter out of the way of a loop that runs in real time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCH_INTERVAL_S = 0.0001


@contextmanager
def prompt_interpreter() -> Iterator[None]:
    """Another thread gives way after 0.1 ms, not 5, and a collection skips all that was made before."""
    usual_interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_interval_s)
