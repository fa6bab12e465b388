import ctypes
import os
import sys
import time
from types import SimpleNamespace

import pytest

from gearbench.station.awake import keep_awake


@pytest.mark.parametrize(
    ("system", "program", "option"),
    [("linux", "systemd-inhibit", "--what=idle:sleep"), ("darwin", "caffeinate", "-i")],
)
def test_sleep_is_held_off_until_the_run_ends(tmp_path, monkeypatch, system, program, option):
    script, held, released = tmp_path / program, tmp_path / "held", tmp_path / "released"
    script.write_text(f'#!/bin/sh\necho "$@" > {held}\ncat\ntouch {released}\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(sys, "platform", system)
    with keep_awake():
        deadline = time.monotonic() + 30
        while not held.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert not released.exists()
    assert option in held.read_text().split()
    assert released.exists()


def test_windows_is_told_at_both_ends_even_if_the_run_fails(monkeypatch):
    states = []
    kernel32 = SimpleNamespace(SetThreadExecutionState=lambda state: states.append(state.value))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(KeyboardInterrupt), keep_awake():
        raise KeyboardInterrupt
    assert states == [0x80000001, 0x80000000]


def test_a_system_without_the_program_still_measures(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LookupError, match="from the run"), keep_awake():
        raise LookupError("from the run")
