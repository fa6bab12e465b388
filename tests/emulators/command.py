"""The installed `gearbench` command, in a process of its own, on an emulated bench's port."""

import json
import os
import subprocess
import sys
from collections.abc import Callable

from tests.emulators.port import serve
from tests.emulators.wired import WiredBench

TIMEOUT_S = 30  # for a busy machine


def gearbench(
    bench: WiredBench,
    *arguments: object,
    once_streaming: Callable[[], None] | None = None,
    timeout_s: float = TIMEOUT_S,
) -> tuple[int, dict]:
    """Its exit code and its JSON."""
    with serve(bench, once_streaming) as port:
        done = subprocess.run(
            [sys.executable, "-m", "gearbench", *map(str, arguments), "--port", port, "--json"],
            env=os.environ | {"GEARBENCH_TIMEOUT_S": str(timeout_s), "GEARBENCH_DEBUG": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            timeout=600,
            check=False,
        )
    return done.returncode, json.loads(done.stdout)
