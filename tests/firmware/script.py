"""Scripts for the firmware's core, built for this computer with sanitizers (native/board.c)."""

import os
import subprocess
from collections import defaultdict

from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import Channel, Ping, SensorType, Start

SESSION = 7
PING_US = 500_000


def send(command, link=0):
    data = command if isinstance(command, bytes) else encode(command)
    return f"send {link} {data.hex()}\n" if data else ""


def wait(duration_us):
    """With the host silent."""
    return f"wait {duration_us}\n"


def watch(duration_us):
    """With the watchdog fed."""
    pings, rest_us = divmod(duration_us, PING_US)
    return (wait(PING_US) + send(Ping(0))) * pings + wait(rest_us)


def start(period_us=1000, channels=Channel.DRIVE, limits=(-(2**31), 2**31 - 1)):
    sensors = SensorType.QUADRATURE, SensorType.QUADRATURE
    return send(Start(0, SESSION, period_us, *sensors, channels, *limits))


class Core:
    def __init__(self, program):
        self._program = program

    def run_links(self, *steps, power_on_us=0):
        """The messages sent on each link."""
        done = subprocess.run(
            [self._program, str(power_on_us)],
            input="".join(steps),
            capture_output=True,
            encoding="ascii",
            env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"},  # the core never allocates
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        decoder, messages = Decoder(), defaultdict(list)
        for link, data in map(str.split, done.stdout.splitlines()):
            messages[int(link)] += decoder.feed(bytes.fromhex(data))
        assert decoder.bad_frames == 0
        return messages

    def run(self, *steps, only, power_on_us=0):
        """The messages of that kind on the first link."""
        messages = self.run_links(*steps, power_on_us=power_on_us)[0]
        return [message for message in messages if isinstance(message, only)]
