"""The operator's page on a 10 kHz stream, against `gearbench run` on the same stream.

The simulated board runs in this process, in real time, behind a pseudo-terminal. Like a real one
it waits for nobody: what the host has not made room for is lost, and counts as missing samples.
That room is under 0.1 s, so the computer must be otherwise idle. The board's own longest wait for
the processor is printed, to tell a busy computer from a slow host.
"""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import tty
from pathlib import Path
from urllib.parse import urlsplit

import serial

from gearbench.fixture.loader import load_fixture
from gearbench.log.run_folder import read_run_info
from gearbench.sim.url import url_for
from tests.support import FIXTURES
from tests.web.support import chromium, scan, serve_command, wait_for

FIXTURE = FIXTURES / "reducer-18.toml"
STREAMING_BYTES = 1000  # more than a handshake, and a few milliseconds of the stream
BURST_BYTES = 2048  # if this process is late, it catches up gently: a board sends no floods
STALLED_CLIENTS = 20
SLOWDOWN = 20  # Chromium does this by spinning, so the tab also takes a whole core
CHOKED_KB_S = 20
# Notes, for each picture drawn, the wall clock and the board's time of its last point.
NOTE_FRAMES = """
window.drawn = [];
let boardS = 0;
const [parse, arc] = [JSON.parse, CanvasRenderingContext2D.prototype.arc];
JSON.parse = (text) => { const state = parse(text); boardS = state.live?.time_s; return state; };
CanvasRenderingContext2D.prototype.arc = function (...values) {
  arc.apply(this, values);
  drawn.push([Date.now() / 1000, boardS]);
};
"""


class Board(threading.Thread):
    def __init__(self):
        super().__init__()
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.port = os.ttyname(self.slave)
        self.streaming_since_s = None
        self.longest_wait_s = 0
        self.unplugged = threading.Event()

    def run(self):
        url = url_for(load_fixture(FIXTURE), "sim://?usb=true&speed=1")
        device, sent = serial.serial_for_url(url, timeout=0), 0
        while self._nap():
            with contextlib.suppress(BlockingIOError):
                device.write(os.read(self.master, 4096))
            data = device.read(BURST_BYTES)
            if sent < STREAMING_BYTES <= (sent := sent + len(data)):
                self.streaming_since_s = time.time()
            with contextlib.suppress(BlockingIOError):
                os.write(self.master, data)
        os.close(self.master)
        os.close(self.slave)

    def _nap(self):
        began = time.monotonic()
        is_plugged_in = not self.unplugged.wait(0.004)
        if self.streaming_since_s:
            self.longest_wait_s = max(self.longest_wait_s, time.monotonic() - began)
        return is_plugged_in


def by_run(options, _out):
    command = [sys.executable, "-m", "gearbench", "run", FIXTURE, *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return os.wait4(process.pid, 0)[2], []


def by_quick_run(options, out):
    """The log is judged while the samples keep coming."""
    return by_run([*options, "--quick"], out)


def by_page(browser, meddle):
    def measure(options, out):
        with serve_command(FIXTURE, *options) as (process, url), contextlib.ExitStack() as stack:
            page = stack.enter_context(browser.new_page(viewport={"width": 1366, "height": 700}))
            page.add_init_script(NOTE_FRAMES)
            page.goto(url)
            page.get_by_text("Scan a unit").wait_for()
            scan(page, "A")
            page.get_by_text("Keep turning").wait_for()
            meddle(page, stack)
            wait_for(lambda: list(out.glob("*/report.html")))
            frames = [] if page.is_closed() else page.evaluate("drawn")
            process.terminate()
            return os.wait4(process.pid, 0)[2], frames

    return measure


def slow_down(page, _stack):
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": SLOWDOWN})


def choke(page, _stack):
    session = page.context.new_cdp_session(page)
    session.send("Network.enable")
    speeds = {"downloadThroughput": 1000 * CHOKED_KB_S, "uploadThroughput": -1}
    session.send("Network.emulateNetworkConditions", {"offline": False, "latency": 0, **speeds})


def vanish(page, stack):
    """The tab goes, and leaves connections that have asked for the state but never read it."""
    address = urlsplit(page.url)
    page.close()
    for _ in range(STALLED_CLIENTS):
        client = stack.enter_context(socket.create_connection((address.hostname, address.port)))
        client.sendall(f"GET /state HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())


def trial(measure):
    board = Board()
    board.start()
    try:
        with tempfile.TemporaryDirectory() as out:
            usage, frames = measure(["--port", board.port, "--out", out], Path(out))
            info = read_run_info(next(Path(out).iterdir()))
    finally:
        board.unplugged.set()
        board.join()
    assert (info.sample_rate_hz, info.finished) == (10_000, True), info
    drawn = pictures(frames, board.streaming_since_s)
    return info.link, usage.ru_utime + usage.ru_stime, drawn, board.longest_wait_s


def pictures(frames, since_s):
    if not frames:
        return "- | -"
    ages_ms = [1000 * (wall_s - since_s - board_s) for wall_s, board_s in frames]
    rate_hz = (len(frames) - 1) / (frames[-1][0] - frames[0][0])
    return f"{rate_hz:.1f} | {statistics.median(ages_ms):.0f}, {max(ages_ms):.0f}"


def main():
    print(
        "| Host | Samples | Missing | CPU, × `run` | Pictures a second | Age (ms): median, most |"
    )
    print("|---|---|---|---|---|---|")
    baseline_s, waits_ms = None, []
    with chromium() as browser:
        for name, measure in {
            "`run`": by_run,
            "`run --quick`": by_quick_run,
            "`serve`, one tab": by_page(browser, lambda *_: None),
            f"The tab reading {CHOKED_KB_S} kB/s": by_page(browser, choke),
            f"The tab slowed {SLOWDOWN} times": by_page(browser, slow_down),
            f"The tab closed, {STALLED_CLIENTS} connections stalled": by_page(browser, vanish),
        }.items():
            link, cpu_s, drawn, wait_s = trial(measure)
            baseline_s = baseline_s or cpu_s
            counts = f"{link['samples']:,} | {link['missing_samples']:,}"
            print(f"| {name} | {counts} | {cpu_s / baseline_s:.2f} | {drawn} |", flush=True)
            waits_ms.append(round(1000 * wait_s))
    print(f"\nThe board's longest wait for the processor, row by row: {waits_ms} ms")


if __name__ == "__main__":
    main()
