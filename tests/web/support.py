"""A bench on the simulator, its server, and a browser."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from gearbench.fixture.loader import load_fixture
from gearbench.web.bench import Bench
from gearbench.web.listener import address_of, listen
from gearbench.web.server import serving
from tests.support import FIXTURES, require_tool

PATIENCE_S = 60
WAITING = "sim://?speed=1&hand=false"  # nobody cranks, so the run lasts until it is stopped
_OFFLINE_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def bench_for(out, port="sim://", fixture="reducer-18", **options):
    return Bench(load_fixture(FIXTURES / f"{fixture}.toml"), port, out, **options)


def wait_for(probe):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


@contextmanager
def served(bench):
    with listen(0) as listener, serving(bench, listener):
        yield address_of(listener)


@contextmanager
def serve_command(*arguments):
    """`gearbench serve` as a process, and the address that it prints."""
    command = [sys.executable, "-m", "gearbench", "serve", "--http-port", "0", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    # A test run in the background ignores Ctrl-C, and its children would too.
    heed = None if os.name == "nt" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, preexec_fn=heed, **pipes) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.kill()


@contextmanager
def chromium():
    path = require_tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFFLINE_FLAGS)


def scan(page, unit):
    """As a scanner does it: keys, to wherever the cursor is."""
    page.keyboard.type(unit)
    page.keyboard.press("Enter")
