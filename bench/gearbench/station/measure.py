"""The one measuring routine, behind the command line, the pytest plugin and the operator's page."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from threading import Event

from gearbench.errors import BenchError, GearbenchError, InputError
from gearbench.fixture.loader import load_fixture
from gearbench.fixture.model import Fixture
from gearbench.link.interface import stopped
from gearbench.station.awake import keep_awake
from gearbench.station.procedures.interim import InterimJudge
from gearbench.station.record import Record, Run, describe_run
from gearbench.station.recording import Recording
from gearbench.station.relay import Relay
from gearbench.station.sources.interface import LiveSource, SourceOptions
from gearbench.station.sources.registry import FIRMWARE, make_source, source_name
from gearbench.station.termination import termination_as_ctrl_c
from gearbench.station.updates import Observer, Trace

__all__ = ["Run", "measure"]

_HIGHEST_RATE_HZ = 100_000  # the log's time is in whole microseconds


def measure(
    fixture: Fixture | str | os.PathLike[str],
    port: str | None = None,
    *,
    source: object | None = None,
    unit: str | None = None,
    operator: str | None = None,
    fields: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] = "runs",
    quick: bool | None = None,
    duration_s: float | None = None,
    rate_hz: int | None = None,
    protocol: str = FIRMWARE,
    baud: int | None = None,
    observer: Observer | None = None,
    stop: Event | None = None,
) -> Run:
    """Measure one unit, write a new run folder under `out`, and return it with the result.

    `port` is needed only where there is more than one board; "sim://" is a simulated bench.
    `source` is a driver of your own instead, whose `read()` returns (time_s, input_rad,
    output_rad). If it also has `move_to(input_rad)` and `stop()`, the test runs by itself.

    The run ends when it has enough or, if `duration_s` is given, after that long. `quick` overrides
    the fixture's setting, and `fields` add to its [record].
    `observer` is called with each `Update`, on another thread. Setting `stop` ends the run early:
    it is then returned as unfinished, which is never a pass.

    Raises InputError for a bad fixture or argument, and BenchError for a fault of the bench.
    Whatever ends the run, the motor is stopped first and the log so far is kept.
    """
    if not isinstance(fixture, Fixture):
        fixture = load_fixture(fixture)
    if quick is not None:
        fixture = replace(fixture, quick=quick)
    options = SourceOptions(port, baud, rate_hz, duration_s, source, stop or Event())
    _check_options(options)
    kind = source_name(fixture, protocol, source)
    live = make_source(kind, fixture, options)
    termination = contextlib.nullcontext() if live.has_watchdog else termination_as_ctrl_c()
    with Relay(None if live.uses_terminal else observer) as relay:
        with termination, contextlib.closing(live), keep_awake():
            live.open()
            info = describe_run(live.info, kind, unit, operator, fields)
            record = Record(Path(out), fixture, info, live.angle_columns)
            finished = _record(fixture, live, record, relay)
        return _conclude(record, live, relay, finished)


def _check_options(options: SourceOptions) -> None:
    if options.duration_s is not None and not options.duration_s > 0:
        raise InputError(
            "bad_option", f"A run cannot last {options.duration_s:g} s. Give a duration above 0."
        )
    if options.rate_hz is not None and not 1 <= options.rate_hz <= _HIGHEST_RATE_HZ:
        raise InputError(
            "bad_option",
            f"A run cannot be sampled at {options.rate_hz:g} Hz. Give a rate such as 1000.",
        )


def _record(fixture: Fixture, live: LiveSource, record: Record, relay: Relay) -> bool:
    """Whether the test was finished. The source is closed before anything slow is done."""
    with contextlib.closing(InterimJudge(fixture, record.folder, live.can_wait)) as judge:
        try:
            relay.publish(replace(relay.latest, folder=record.folder, cautions=record.cautions))
            live.start(record)
            finished = Recording(live, record.log, judge).run(relay)
            live.close()
        except BaseException as error:
            _cut_short(record, live, error)
            raise
    return finished


def _conclude(record: Record, live: LiveSource, relay: Relay, finished: bool) -> Run:
    if not record.log.rows:
        record.discard()
        raise stopped()
    with _saying_where_the_log_is(record):
        record.close(live.info, None if finished else "stopped")
    progress = 1.0 if finished else relay.latest.progress
    relay.publish(
        replace(
            relay.latest,
            phase="analysing",
            prompt="Finished: analysing" if finished else "Stopped: analysing",
            direction=0,
            progress=progress,
            warning=None,
            trace=Trace(),
        )
    )
    try:
        with _saying_where_the_log_is(record):
            return record.judge()
    except InputError as error:
        if finished:
            raise
        raise stopped() from error


@contextlib.contextmanager
def _saying_where_the_log_is(record: Record) -> Iterator[None]:
    note = f"The log is in {record.folder}; `gearbench analyze` can judge it."
    try:
        yield
    except BenchError as error:
        raise BenchError(error.code, f"{error.message} {note}") from error
    except KeyboardInterrupt as error:
        error.add_note(note)
        raise


def _cut_short(record: Record, live: LiveSource, error: BaseException) -> None:
    """Stop the motor, then save what can be saved. The first error is the one to tell."""
    notes = []
    try:
        live.close()
    except BenchError as fault:
        notes.append(fault.message)
    finally:
        if record.log.rows:
            with contextlib.suppress(GearbenchError):
                record.close(live.info, _code_of(error))
        else:
            record.discard()
    if record.log.rows and isinstance(error, GearbenchError | KeyboardInterrupt):
        with contextlib.suppress(Exception):  # not even a bug may hide that a drive still moves
            record.judge()
        notes.append(f"The log so far is in {record.folder}.")
    if notes and isinstance(error, GearbenchError):
        raise type(error)(error.code, " ".join([error.message, *notes])) from error
    for note in notes:
        error.add_note(note)


def _code_of(error: BaseException) -> str:
    if isinstance(error, GearbenchError):
        return error.code
    return "bug" if isinstance(error, Exception) else "interrupted"
