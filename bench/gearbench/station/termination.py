"""Letting a run stop its motor when the program is told to end, or its terminal is closed."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextlib.contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """A signal that the program handles by itself, or ignores as under nohup, is left alone."""
    may_handle = threading.current_thread() is threading.main_thread()
    with contextlib.ExitStack() as restoring:
        for number in _SIGNALS:
            if may_handle and signal.getsignal(number) == signal.SIG_DFL:
                restoring.callback(signal.signal, number, signal.SIG_DFL)
                signal.signal(number, signal.default_int_handler)
        yield
