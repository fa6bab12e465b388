"""Keeping the computer from going to sleep during a run. The screen may still turn off."""

import contextlib
import ctypes
import subprocess
import sys
from collections.abc import Iterator

# Flags of Windows's SetThreadExecutionState.
_ES_CONTINUOUS = 0x8000_0000
_ES_SYSTEM_REQUIRED = 0x0000_0001

# Each holds sleep off while `cat` runs. That ends when its input closes, even if we are killed.
_ON_MACOS = ["caffeinate", "-i", "cat"]
_ON_LINUX = ["systemd-inhibit", "--what=idle:sleep", "--who=gearbench", "--why=Measuring", "cat"]
_EXIT_TIMEOUT_S = 1


@contextlib.contextmanager
def keep_awake() -> Iterator[None]:
    """Does nothing where the system has no way, or refuses: that is no reason to lose a run."""
    if sys.platform == "win32":
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(ctypes.c_uint32(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            set_state(ctypes.c_uint32(_ES_CONTINUOUS))
    else:
        with _running(_ON_MACOS if sys.platform == "darwin" else _ON_LINUX):
            yield


@contextlib.contextmanager
def _running(command: list[str]) -> Iterator[None]:
    process = None
    with contextlib.suppress(OSError):
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    try:
        yield
    finally:
        if process:
            try:
                process.communicate(timeout=_EXIT_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
