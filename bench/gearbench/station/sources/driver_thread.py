"""Calls the user's driver on a thread of its own, so that a call that hangs cannot hang the run."""

import contextlib
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from threading import Thread

from gearbench.errors import BenchError
from gearbench.link.timeouts import TIMEOUT_VARIABLE

_POLL_S = 0.1  # an endless wait is deaf to Ctrl-C on Windows
_CALL_GRACE_S = 0.5  # for a call under way to return, before stop() is made beside it

_Job = tuple[Callable[[], None], Future[None]]


class _ClosedError(Exception):
    """Ends a job that was under way when the run ended."""


def driver_fault(problem: str) -> BenchError:
    return BenchError("driver_fault", f"The source's {problem}")


def raised(what: str, error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}".removesuffix(": ").rstrip(".")
    return f"{what} raised {text}. Check the drive and its code."


class DriverThread:
    """One thread makes all calls, one at a time. Only stop() may overtake a call that hangs."""

    def __init__(self, driver: object, timeout_s: float) -> None:
        self._driver = driver
        self._timeout_s = timeout_s
        self._jobs: SimpleQueue[_Job | None] | None = None
        self._latest_job: Future[None] | None = None
        self._latest_call = "read"
        self._is_closed = False

    def run(self, job: Callable[[], None]) -> None:
        """Do a short job on the thread, and wait for it. The job reaches the driver by `call`."""
        self._jobs = self._jobs or _start_worker()
        self._latest_job = done = Future[None]()
        self._jobs.put((job, done))
        deadline_s = time.monotonic() + self._timeout_s
        while not wait([done], _POLL_S).done:
            if time.monotonic() > deadline_s:
                raise driver_fault(
                    f"{self._latest_call}() did not return within {self._timeout_s:g} s. Each call "
                    f"has to return at once. If the drive is that slow, raise {TIMEOUT_VARIABLE}."
                )
        done.result()

    def call(self, name: str, *arguments: float) -> object:
        if self._is_closed and name != "stop":
            raise _ClosedError
        self._latest_call = name
        try:
            return getattr(self._driver, name)(*arguments)
        except (Exception, SystemExit) as error:
            raise driver_fault(raised(f"{name}()", error)) from error

    def close(self, *, stop: bool) -> None:
        """After this, no move_to() is made. Raises BenchError if stop() fails."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            if self._latest_job and not wait([self._latest_job], _CALL_GRACE_S).done:
                self._abandon_worker()
        finally:
            try:
                if stop:
                    self.run(self._stop)
            except BenchError as fault:
                message = f"{fault.message} The drive may still be moving."
                raise BenchError(fault.code, message) from fault
            finally:
                if self._jobs:
                    self._jobs.put(None)

    def _abandon_worker(self) -> None:
        jobs, self._jobs = self._jobs, None
        if jobs:
            if self._latest_call == "move_to":  # should it return after all, it has begun a move
                jobs.put((self._stop, Future()))
            jobs.put(None)

    def _stop(self) -> None:
        self.call("stop")


def _start_worker() -> SimpleQueue[_Job | None]:
    """Not a ThreadPoolExecutor: Python could not exit while one of those hangs."""
    jobs: SimpleQueue[_Job | None] = SimpleQueue()

    def work() -> None:
        for job, done in iter(jobs.get, None):
            try:
                with contextlib.suppress(_ClosedError):
                    job()
            except BaseException as error:
                done.set_exception(error)
            else:
                done.set_result(None)

    Thread(target=work, name="gearbench driver", daemon=True).start()
    return jobs
