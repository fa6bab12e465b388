"""A Raspberry Pi Pico in the strict harness (harness/strict.js), as an `Mcu`."""

import atexit
import base64
import json
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gearbench.images.catalog import image_path
from gearbench.protocol.messages import BoardType
from tests.emulators.mcu import HardwareError, Pins
from tests.support import missing_tool, require_tool

HERE = Path(__file__).parent
Link = Literal["usb", "uart"]

# Starting node and warming up its compiler costs more than most tests, so processes are used again.
_idle_nodes: defaultdict[str, list[subprocess.Popen[bytes]]] = defaultdict(list)


def _take_node(harness: str) -> subprocess.Popen[bytes]:
    if _idle_nodes[harness]:
        return _idle_nodes[harness].pop()
    command = [require_tool("node"), HERE / "harness" / harness]
    if not (HERE / "node_modules" / "rp2040js").exists():
        missing_tool("rp2040js")
    node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(node.communicate)
    return node


class Pico:
    pins = Pins(
        a=(2, 4),
        b=(3, 5),
        scl=(3, 5),
        sda=(2, 4),
        sck=(3, 5),
        mosi=(7, 7),
        miso=(2, 4),
        select=(6, 6),
        step=8,
        direction=9,
        enable=10,
        load_clock=(12, 14),
        load_data=(11, 13),
        thermistor=(26, 27),
    )
    boot_s = 0.13
    harness = "strict.js"

    def __init__(
        self, image: Path | None = None, link: Link = "usb", timer_start_us: int = 0
    ) -> None:
        """With `link="uart"` the board has power but no USB host."""
        self._node = _take_node(self.harness)
        self._new_desk = [str(image or image_path(BoardType.RP2040)), link, timer_start_us]
        self._is_reusable = True
        self.time_ns = self.driven = self.high = 0
        self._calls: list[tuple[object, ...]] = []
        self._received = bytearray()

    def run(self, until_ns: int, watched: int) -> None:
        self._exchange(until_ns=until_ns, watched=watched)

    def _exchange(self, **request: int) -> dict[str, Any]:
        calls, self._calls = self._calls, []
        message = {"new_desk": self._new_desk, "calls": calls, **request}
        self._new_desk, self._is_reusable = None, False
        self._node.stdin.write(json.dumps(message).encode() + b"\n")
        self._node.stdin.flush()
        line = self._node.stdout.readline()
        self._is_reusable = bool(line)
        reply = json.loads(line or '{"error": "the harness has crashed"}')
        if "error" in reply:
            raise HardwareError(reply["error"])
        self.time_ns, self.driven, self.high = reply["time_ns"], reply["driven"], reply["high"]
        self._received += bytes.fromhex(reply["serial"])
        return reply

    def drive(self, pin: int, level: bool | None) -> None:
        self._calls.append(("drive", pin, None if level is None else bool(level)))

    def schedule(
        self, times_ns: NDArray[np.int64], pins: NDArray[np.uint8], levels: NDArray[np.uint8]
    ) -> None:
        arrays = times_ns.astype(np.float64), pins.astype(np.uint8), levels.astype(np.uint8)
        self._calls.append(("schedule", *(base64.b64encode(a).decode() for a in arrays)))

    def set_analog(self, pin: int, fraction: float) -> None:
        self._calls.append(("set_analog", pin, fraction))

    def connect(self, baud: int | None) -> None:
        self._calls.append(("connect", baud))

    def set_baud(self, baud: int) -> None:
        self._calls.append(("set_baud", baud))

    def set_listening(self, listening: bool) -> None:
        self._calls.append(("set_listening", listening))

    def write(self, data: bytes) -> None:
        self._calls.append(("write", data.hex()))

    def read(self) -> bytes:
        data, self._received = bytes(self._received), bytearray()
        return data

    def reset(self) -> None:
        self._calls.append(("reset",))

    def close(self) -> None:
        if self._is_reusable:
            self._is_reusable = False
            _idle_nodes[self.harness].append(self._node)

    # What only a Pico has.

    def use_link(self, link: Link) -> None:
        """From now on, the port is the one on that link."""
        self._calls.append(("use_link", link))

    def restart_usb_host(self) -> None:
        """The computer resets the bus and enumerates again. The port is then closed."""
        self._calls.append(("usb_restart",))

    def slow_usb_host(self, retry_ns: int) -> None:
        """From now on, the computer waits this long after each NAK."""
        self._calls.append(("usb_retry", retry_ns))

    def usb_request(
        self, kind: int, code: int, value: int = 0, index: int = 0, length: int = 0
    ) -> bytes | None:
        """The reply to a control request, or None if it is stalled."""
        self._calls.append(("usb_request", kind, code, value, index, length))
        [reply] = self._inspect(after_ns=1_000_000)["replies"]
        return None if reply is None else bytes.fromhex(reply)

    def usb_identity(self) -> dict[str, Any] | None:
        """The vendor, product and strings that the host has read."""
        return self._inspect()["identity"]

    def in_bootsel(self) -> bool:
        return self._inspect()["in_bootsel"]

    def _inspect(self, after_ns: int = 0) -> dict[str, Any]:
        return self._exchange(until_ns=self.time_ns + after_ns, watched=0, inspect=True)["state"]


class StockPico(Pico):
    """In rp2040js as it comes (harness/stock.js), whose outputs cannot be watched."""

    boot_s = 0.015
    harness = "stock.js"
