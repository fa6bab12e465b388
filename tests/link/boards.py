"""Stand-ins for a board, for what the simulator cannot be told to do."""

import contextlib
import os
import select
import threading
from collections import deque

import pytest

from gearbench.link.interface import SessionSetup, ShaftSetup
from gearbench.protocol import messages
from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import Identify, Identity, Outcome, SensorType, Start, Status, Stop

QUADRATURE = SessionSetup(ShaftSetup(SensorType.QUADRATURE), ShaftSetup(SensorType.QUADRATURE))
UNO = Identity(
    0, messages.PROTOCOL_VERSION, 1, 0xABC, 127, 31, 2000, 1000, 400_000, 10_000, 500_000
)
PICO = Identity(0, messages.PROTOCOL_VERSION, 2, 0xABC, 127, 31, 10_000, 2000, 10**7, 10_000, 0)


class Firmware:
    """Answers commands, and nothing more."""

    def __init__(self, identity=UNO):
        self.identity = identity
        self.commands = []
        self.session = 0
        self._decoder = Decoder()

    def answer(self, data):
        replies = b""
        for command in self._decoder.feed(data):
            self.commands.append(command)
            if isinstance(command, Start):
                self.session = command.session
            elif isinstance(command, Stop):
                self.session = 0
            status = Status(command.tag, Outcome.OK, self.session)
            replies += encode(self.identity if isinstance(command, Identify) else status)
        return replies


class ScriptedPort(Firmware):
    """Takes the place of a `Port`. Once a session has begun, each read gives the next chunk."""

    name, baud, bytes_read = "script", messages.DEFAULT_BAUD, 0

    def __init__(self, chunks=(), identity=UNO):
        super().__init__(identity)
        self.chunks = deque(chunks)
        self._replies = b""
        self._just_started = False

    def write(self, data):
        self._replies += self.answer(data)
        self._just_started = isinstance(self.commands[-1], Start)

    def read(self):
        replies, self._replies = self._replies, b""
        streams = self.session and self.chunks and not self._just_started
        self._just_started = False
        return replies + (self.chunks.popleft() if streams else b"")

    def set_baud(self, baud):
        self.baud = baud

    def close(self):
        pass


@contextlib.contextmanager
def terminal(serve=lambda heard: b""):
    """A real port. `serve` gets what the host wrote, and returns a reply, or None to unplug."""
    tty = pytest.importorskip("tty", reason="Windows has no pseudo-terminals")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    done = threading.Event()

    def pump():
        unsent = b""
        with contextlib.closing(os.fdopen(ours, "r+b", buffering=0)) as wire:
            while not done.is_set():
                select.select([wire], [], [], 0.002)
                if (reply := serve(wire.read(4096) or b"")) is None:
                    return
                unsent += reply
                unsent = unsent[wire.write(unsent) or 0 :]

    thread = threading.Thread(target=pump)
    name = os.ttyname(theirs)
    thread.start()
    try:
        yield name
    finally:
        done.set()
        thread.join()
        os.close(theirs)
