"""Simulated servos behind a pseudo-terminal, for the vendors' own SDKs to talk to.

The packets are written here from the two protocols' descriptions, without the SDKs' help.
"""

import contextlib
import os
import termios
from unittest.mock import patch

from gearbench.fixture.loader import parse_fixture
from gearbench.protocol.servos import FAMILIES
from gearbench.sim.servo.model import SimulatedServo
from gearbench.sim.url import parse_settings
from gearbench.station.sources.servo.bus import SdkBus
from tests.link.boards import terminal

PING, READ, WRITE = 1, 2, 3
TORQUE_AND_GOAL = {"feetech": (40, 42), "dynamixel": (64, 116)}


def servo_fixture(bus="feetech", extra="", servo_id=1):
    limits = '[limits]\nbacklash_max = "120 arcmin"'
    return parse_fixture(f'{limits}\n[servo]\nbus = "{bus}"\nid = {servo_id}\n{extra}')


class FeetechPackets:
    word = 1

    def take(self, heard):
        if len(heard) < 4 or len(heard) < heard[3] + 4:
            return None
        packet, heard[: heard[3] + 4] = bytes(heard[: heard[3] + 4]), b""
        assert (packet[:2], sum(packet[2:]) % 256) == (b"\xff\xff", 255)
        return packet[2], packet[4], packet[5:-1]

    def reply(self, servo_id, error, data):
        body = bytes([servo_id, len(data) + 2, error, *data])
        return b"\xff\xff" + body + bytes([~sum(body) & 255])


class DynamixelPackets:
    word = 2

    def take(self, heard):
        if len(heard) < 7 or len(heard) < heard[5] + 7:
            return None
        packet, heard[: heard[5] + 7] = bytes(heard[: heard[5] + 7]), b""
        assert packet[-2:] == self._crc(packet[:-2])
        return packet[4], packet[7], packet[8:-2]

    def reply(self, servo_id, error, data):
        body = bytes([0x55, error, *data]).replace(b"\xff\xff\xfd", b"\xff\xff\xfd\xfd")
        packet = b"\xff\xff\xfd\x00" + bytes([servo_id, len(body) + 2, 0]) + body
        return packet + self._crc(packet)

    def _crc(self, data):
        crc = 0
        for byte in data:
            crc ^= byte << 8
            for _ in range(8):
                crc = (crc << 1 ^ (0x8005 if crc & 0x8000 else 0)) & 0xFFFF
        return crc.to_bytes(2, "little")


class Wire:
    """`spoil(wire, reply)` gives what is sent instead of a reply: None pulls the adapter out.

    The host and the servos share a clock that only requests and sleeps advance.
    """

    def __init__(self, bus, ids=(1,), baud=None, query="", spoil=lambda wire, reply: reply):
        self.family = FAMILIES[bus]
        self.servos = {
            n: SimulatedServo(self.family, parse_settings(f"sim://?{query}")) for n in ids
        }
        self.servo = self.servos[ids[0]]
        self.writes = []  # of (id, address, value)
        self.error = 0
        self.time_s = 0.0
        self.replies = 0
        self._packets = FeetechPackets() if bus == "feetech" else DynamixelPackets()
        self._speed = getattr(termios, f"B{baud or self.family.bauds[0]}")
        self._spoil = spoil
        self._heard = bytearray()

    @contextlib.contextmanager
    def plugged_in(self):
        clock = {"monotonic": lambda _: self.time_s, "sleep": lambda _, s: self._pass(s)}
        with terminal(self._serve) as name, patch.multiple(SdkBus, **clock):
            self._line = os.open(name, os.O_RDONLY | os.O_NOCTTY)
            try:
                yield name
            finally:
                os.close(self._line)

    def _pass(self, seconds):
        self.time_s += seconds

    def _serve(self, data):
        self._heard += data
        sent = b""
        while request := self._packets.take(self._heard):
            if request[0] in self.servos and termios.tcgetattr(self._line)[5] == self._speed:
                self.replies += 1
                whole = self._answer(*request)
                if (reply := self._spoil(self, whole)) is None:
                    return None
                self._pass(0.001 if reply == whole else 0.05)
                sent += reply
        return sent

    def _answer(self, servo_id, instruction, parameters):
        servo, word = self.servos[servo_id], self._packets.word
        servo.run_until(self.time_s)
        address, rest = int.from_bytes(parameters[:word], "little"), parameters[word:]
        data = b""
        if instruction == READ:
            data = servo.table[address : address + rest[0]]
        elif instruction == WRITE:
            servo.table[address : address + len(rest)] = rest
            self.writes.append((servo_id, address, int.from_bytes(rest, "little")))
        else:
            assert instruction == PING
            data = servo.table[:3] if word == 2 else b""
        return self._packets.reply(servo_id, self.error, data)
