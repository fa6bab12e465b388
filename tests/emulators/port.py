"""An emulated bench behind a pseudo-terminal, for programs that open a serial port (Linux only).

The board runs while the port is open, never ahead of real time. It also waits for a host that
is behind in reading, so that a busy machine slows a test down and does not fail it.
"""

import contextlib
import ctypes
import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from tests.emulators.wired import WiredBench

SLICE_S = 0.002
CATCH_UP_S = 0.4  # avrdude goes by the wall clock, and gives a bootloader 0.25 s to answer
UNREAD_LIMIT = 1024  # bytes; the terminal holds 4095
HANDSHAKE_BYTES = 500  # or fewer, even if it is repeated
IN_OPEN, IN_CLOSE = 0x20, 0x18
INOTIFY_EVENT = struct.Struct("iIII")
TCGETS2, TERMIOS2 = 0x802C542A, struct.Struct("40xI")  # tells any baud, not only the listed ones


class Terminal:
    """A pseudo-terminal that notices being opened, which stands in for the DTR it lacks."""

    def __init__(self) -> None:
        self._ours, self._theirs = os.openpty()
        self.path = os.ttyname(self._theirs)
        self.users = 0
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        libc = ctypes.CDLL(None)
        self._events = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        watch = libc.inotify_add_watch(self._events, os.fsencode(self.path), IN_OPEN | IN_CLOSE)
        assert watch >= 0, f"cannot watch {self.path}"

    def was_opened(self) -> bool:
        """Whether a first user has come since the last call."""
        opened = False
        for _, mask, _, _ in INOTIFY_EVENT.iter_unpack(_read(self._events)):
            opened |= bool(mask & IN_OPEN) and not self.users
            self.users = self.users + 1 if mask & IN_OPEN else max(self.users - 1, 0)
        return opened

    @property
    def baud(self) -> int:
        return TERMIOS2.unpack(fcntl.ioctl(self._theirs, TCGETS2, bytes(TERMIOS2.size)))[0]

    @property
    def unread(self) -> int:
        return struct.unpack("i", fcntl.ioctl(self._theirs, termios.FIONREAD, bytes(4)))[0]

    def read(self) -> bytes:
        return _read(self._ours)

    def write(self, data: bytes) -> int:
        """How many of the bytes fitted."""
        try:
            return os.write(self._ours, data)
        except BlockingIOError:
            return 0

    def idle(self, seconds: float) -> None:
        select.select([self._events], [], [], seconds)

    def close(self) -> None:
        for descriptor in (self._events, self._ours, self._theirs):
            os.close(descriptor)


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 65536)
    except BlockingIOError:
        return b""


@contextlib.contextmanager
def serve(bench: WiredBench, once_streaming: Callable[[], None] | None = None) -> Iterator[str]:
    """Give the bench a port, and yield its name. Until the end, the bench is another thread's.

    That thread calls `once_streaming` when the board has sent more than a handshake: the time to
    start a motion, however long the host took to get there.
    """
    done = threading.Event()
    with contextlib.closing(Terminal()) as terminal, ThreadPoolExecutor(1) as executor:
        pumping = executor.submit(_pump, bench, terminal, once_streaming, done)
        try:
            yield terminal.path
        finally:
            done.set()
            pumping.result()


def _pump(
    bench: WiredBench,
    terminal: Terminal,
    once_streaming: Callable[[], None] | None,
    done: threading.Event,
) -> None:
    sent_bytes, is_last, due = 0, False, time.monotonic()
    unsent = b""  # on a busy machine `unread` lags, so the terminal can be full all the same
    while not is_last:
        is_last = done.is_set()  # the host's last bytes still have to reach the board
        data = terminal.read()  # first, so that no byte can overtake the opening before it
        if terminal.was_opened():
            bench.connect(terminal.baud)
        if data or (terminal.users and not unsent and terminal.unread < UNREAD_LIMIT):
            bench.mcu.set_baud(terminal.baud)
            bench.write(data)
            bench.wait(SLICE_S, listening=terminal.users > 0)
            unsent += bench.read()
            due = max(due + SLICE_S, time.monotonic() - CATCH_UP_S)
        else:
            due = time.monotonic() + SLICE_S
        written = terminal.write(unsent) if unsent else 0
        sent_bytes += written
        unsent = unsent[written:] if terminal.users else b""
        if once_streaming and sent_bytes > HANDSHAKE_BYTES:
            once_streaming()
            once_streaming = None
        terminal.idle(max(0.0, due - time.monotonic()))
