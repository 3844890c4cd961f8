"""Keeps a terminal from freezing or killing the process that has the lights."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import current_thread, main_thread

# Ctrl-Z, Ctrl-\, and using the terminal from the background. None would let a light be switched off.
_ABRUPT_SIGNALS = ("SIGTSTP", "SIGQUIT", "SIGTTIN", "SIGTTOU")


@contextmanager
def ignoring_abrupt_keys() -> Iterator[None]:
    """Only the main thread can arrange that, so on any other it does nothing."""
    with ExitStack() as stack:
        for name in _ABRUPT_SIGNALS:
            if (number := getattr(signal, name, None)) and current_thread() is main_thread():
                stack.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        yield
