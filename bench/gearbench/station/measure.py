"""The one measuring routine, behind the command line, the pytest plugin and the operator's page."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path
from threading import Event

from gearbench.errors import BenchError, GearbenchError, InputError
from gearbench.fixture.loader import load_fixture
from gearbench.fixture.model import Fixture
from gearbench.link.interface import stopped
from gearbench.station.record import Record, Run, describe_run
from gearbench.station.recording import Recording
from gearbench.station.relay import Relay
from gearbench.station.sources.interface import LiveSource, SourceOptions
from gearbench.station.sources.registry import FIRMWARE, make_source, source_name
from gearbench.station.updates import Observer, Trace

__all__ = ["Run", "measure"]


def measure(
    fixture: Fixture | str | os.PathLike[str],
    port: str | None = None,
    *,
    unit: str | None = None,
    operator: str | None = None,
    out: str | os.PathLike[str] = "runs",
    duration_s: float | None = None,
    protocol: str = FIRMWARE,
    baud: int | None = None,
    observer: Observer | None = None,
    stop: Event | None = None,
) -> Run:
    """Measure one unit, write a new run folder under `out`, and return it with the result.

    `port` is needed only where there is more than one board; "sim://" is a simulated bench.
    The run ends when it has enough or, if `duration_s` is given, after that long.
    `observer` is called with each `Update`, on another thread. Setting `stop` ends the run early:
    it is then returned as unfinished, which is never a pass.

    Raises InputError for a bad fixture or argument, and BenchError for a fault of the bench.
    Whatever ends the run, the motor is stopped first and the log so far is kept.
    """
    if not isinstance(fixture, Fixture):
        fixture = load_fixture(fixture)
    _check_duration(duration_s)
    options = SourceOptions(port, baud, None, duration_s, None, stop or Event())
    kind = source_name(fixture, protocol)
    live = make_source(kind, fixture, options)
    with Relay(observer) as relay:
        with contextlib.closing(live):
            live.open()
            record = Record(
                Path(out), fixture, describe_run(live.info, live.info.port, kind, unit, operator)
            )
            try:
                relay.publish(replace(relay.latest, folder=record.folder))
                live.start()
                finished = Recording(live, record.log).run(relay)
            except BaseException as error:
                _cut_short(record, live, error)
                raise
        return _conclude(record, live, relay, finished)


def _check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not duration_s > 0:
        raise InputError(
            "bad_option", f"A run cannot last {duration_s:g} s. Give a duration above 0."
        )


def _conclude(record: Record, live: LiveSource, relay: Relay, finished: bool) -> Run:
    if not record.log.rows:
        record.discard()
        raise stopped()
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
        return record.judge()
    except InputError as error:
        if finished:
            raise
        raise stopped() from error
    except KeyboardInterrupt as error:
        error.add_note(f"The log is in {record.folder}; `gearbench analyze` can judge it.")
        raise


def _cut_short(record: Record, live: LiveSource, error: BaseException) -> None:
    """Stop the motor, then save what can be saved. The first error is the one to tell."""
    try:
        live.close()
    finally:
        if record.log.rows:
            with contextlib.suppress(GearbenchError):
                record.close(live.info, _code_of(error))
        else:
            record.discard()
    if record.log.rows and isinstance(error, BenchError | KeyboardInterrupt):
        with contextlib.suppress(GearbenchError):
            record.judge()
        kept = f"The log so far is in {record.folder}."
        if isinstance(error, BenchError):
            raise BenchError(error.code, f"{error.message} {kept}") from error
        error.add_note(kept)


def _code_of(error: BaseException) -> str:
    if isinstance(error, GearbenchError):
        return error.code
    return "bug" if isinstance(error, Exception) else "interrupted"
