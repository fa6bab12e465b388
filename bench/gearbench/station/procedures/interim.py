"""Judges a run's log while the run goes on.

The analysis runs in a child process. On a thread it would compete for the interpreter's lock with
the loop that reads the port, and a port's buffer holds only a fraction of a second at 10 kHz.
"""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Lock

from gearbench.analysis.figures import Curves
from gearbench.errors import GearbenchError
from gearbench.fixture.model import Fixture
from gearbench.log import run_folder
from gearbench.log.reader import read_log
from gearbench.verdict.judge import analyze
from gearbench.verdict.result import Result

_CHILD = f"from {__name__} import serve_requests; serve_requests()"
_LONGEST_ROW_BYTES = 4096


class InterimJudge:
    """`can_wait` says that the source's clock stands still while it is not read, as a simulation's
    does. The log is then judged on the spot, so that the run does not depend on the computer.
    """

    def __init__(self, fixture: Fixture, folder: Path, can_wait: Callable[[], bool]) -> None:
        self._fixture, self._folder, self._can_wait = fixture, folder, can_wait
        self._thread = ThreadPoolExecutor(1)
        self._child: subprocess.Popen[bytes] | None = None
        self._child_lock = Lock()
        self._is_closed = False

    def prepare(self) -> None:
        """Start the child early: its imports take longer than an analysis."""
        if not self._can_wait():
            self._thread.submit(self._running_child)

    def judge(self) -> Future[Result | None]:
        """None where there is no result. The run then goes on to its usual end."""
        if not self._can_wait():
            return self._thread.submit(self._ask_child)
        done: Future[Result | None] = Future()
        done.set_result(judge_so_far(self._fixture, self._folder))
        return done

    def close(self) -> None:
        with self._child_lock:
            self._is_closed = True
        if self._child:
            self._child.kill()
        self._thread.shutdown(cancel_futures=True)
        if self._child:
            with contextlib.suppress(OSError), self._child:  # closes its pipes and waits for it
                pass

    def _running_child(self) -> subprocess.Popen[bytes] | None:
        with self._child_lock, contextlib.suppress(OSError):
            if self._child is None and not self._is_closed:
                self._child = subprocess.Popen(
                    [sys.executable, "-P", "-c", _CHILD],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ
                    | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
                )
        return self._child

    def _ask_child(self) -> Result | None:
        child = self._running_child()
        if not (child and child.stdin and child.stdout):
            return None
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                pickle.dump((self._fixture, _snapshot(self._folder, Path(scratch))), child.stdin)
                child.stdin.flush()
                result: Result | None = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return result


def judge_so_far(fixture: Fixture, folder: Path) -> Result | None:
    """What the run would give if it ended now."""
    try:
        result = analyze(replace(read_log(folder, fixture), finished=True), fixture)
    except GearbenchError:
        return None
    return replace(result, curves=Curves())


def serve_requests() -> None:
    """The child's loop. It ends when its input does, so it cannot outlive the run."""
    with contextlib.suppress(EOFError):
        while True:
            pickle.dump(judge_so_far(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _snapshot(folder: Path, scratch: Path) -> Path:
    """A copy of the folder, whose log no longer grows and ends with a whole row."""
    copy = shutil.copytree(folder, scratch / "run")
    with (copy / run_folder.LOG_FILE).open("r+b") as log:
        tail_at = log.seek(max(log.seek(0, os.SEEK_END) - _LONGEST_ROW_BYTES, 0))
        log.truncate(tail_at + log.read().rfind(b"\n") + 1)
    return copy
