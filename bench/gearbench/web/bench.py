"""The one bench behind every tab: it measures a unit at a time, and says how things stand.

The run has a thread of its own, and all that it knows of the page is a snapshot that it keeps up
to date. Tabs ask for the whole snapshot when they are ready for one. Nothing is queued for a tab,
so a slow or vanished one costs neither samples nor memory, and a reloaded one lacks nothing.
"""

import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from threading import Event, Lock, Thread

from gearbench.errors import BenchError, InputError
from gearbench.fixture.model import Fixture
from gearbench.log.record.history import earlier_runs
from gearbench.report.cautions import repeated_unit
from gearbench.report.text import printable
from gearbench.sim.url import is_simulated
from gearbench.station.measure import measure
from gearbench.station.sources.interface import SourceOptions
from gearbench.station.sources.registry import FIRMWARE, SKETCH, make_source, source_name
from gearbench.station.updates import Update
from gearbench.web.loop import Loop
from gearbench.web.outcome import Ending, ending_of_error, ending_of_run
from gearbench.web.today import read_today

LONGEST_TEXT = 200  # of a unit id or a name
_TODAY_KEPT_S = 10.0  # other programs add runs too, and midnight comes
_COACHING = ("prompt", "direction", "progress", "warning", "is_cue")
_READINGS = ("time_s", "input_deg", "output_deg", "torque_nm")


@dataclass
class _Attempt:
    """One unit's run. It is under way until it has an outcome."""

    unit: str
    loop: Loop
    repeat: str | None  # says that this id was measured before
    stop: Event = field(default_factory=Event)
    ended: Event = field(default_factory=Event)
    update: Update = field(default_factory=lambda: Update("connecting", "Starting"))
    outcome: Ending | None = None

    def observe(self, update: Update) -> None:
        self.loop.add(update)
        self.update = update


class Bench:
    """Any thread may call any method."""

    def __init__(
        self,
        fixture: Fixture,
        port: str | None,
        out: Path,
        *,
        source: object | None = None,
        operator: str | None = None,
        protocol: str = FIRMWARE,
        baud: int | None = None,
    ) -> None:
        """Raises InputError for what would fail every run."""
        options = SourceOptions(port, baud, driver=source)
        live = make_source(source_name(fixture, protocol, source), fixture, options)
        if live.uses_terminal:
            raise InputError(
                "bad_fixture",
                f"{fixture.source}: a dial is read in a terminal. Use `gearbench run`.",
            )
        self._live_fixture = live.fixture
        self.fixture = fixture
        self.port = port
        self.out = out
        self._driver = source
        self._operator = operator
        self._protocol = protocol
        self._baud = baud
        self._simulated = is_simulated(port or "")
        self._attempt: _Attempt | None = None
        self._closed = False
        self._starting = Lock()
        self._reading = Lock()
        self._refresh_today()

    def start(self, unit: str, *, operator: str | None = None, quick: bool | None = None) -> None:
        """An operator, or a choice of test, stays until another is given."""
        unit = _checked_id(unit)
        operator = operator and _checked_name(operator)
        earlier = earlier_runs(self.out, unit, simulated=self._simulated)
        with self._starting:
            if self._closed:
                raise BenchError("closed", "gearbench serve is ending. Start it again.")
            if self._attempt and not self._attempt.outcome:
                raise BenchError(
                    "busy", f"{unit} was not started: {self._attempt.unit} is still being measured."
                )
            if operator is not None:
                self._operator = operator
            if quick is not None:
                self.fixture = replace(self.fixture, quick=quick)
            self._attempt = _Attempt(unit, Loop(self._live_fixture), repeated_unit(unit, earlier))
            Thread(target=self._run, args=(self._attempt,), daemon=True).start()

    def stop(self) -> None:
        if attempt := self._attempt:
            attempt.stop.set()

    def close(self) -> None:
        """Stop for good, and wait until the motor is still and the run's files are written."""
        with self._starting:
            self._closed = True
        self.stop()
        if self._attempt:
            while not self._attempt.ended.wait(0.1):  # an endless wait is deaf to Ctrl-C on Windows
                pass

    def state(self) -> dict[str, object]:
        attempt = self._attempt
        outcome = attempt.outcome if attempt else None
        is_idle = attempt is None or outcome is not None
        if is_idle and time.monotonic() - self._today_read_at_s > _TODAY_KEPT_S:
            self._refresh_today()
        return {
            "bench": {
                "name": printable(self.fixture.name),
                "operator": printable(self._operator or ""),
                "simulated": self._simulated,
                "locked": self._live_fixture.locked,
                "driven": self._live_fixture.drive is not None and self._protocol != SKETCH,
                "quick": self.fixture.quick,
            },
            "unit": attempt.unit if attempt else None,
            "repeat": attempt.repeat if attempt else None,
            "live": _live(attempt.update) if attempt and not is_idle else None,
            "loop": (attempt.loop if attempt else Loop(self._live_fixture)).to_dict(),
            "outcome": asdict(outcome) if outcome else None,
            "today": self._today,
        }

    def _run(self, attempt: _Attempt) -> None:
        outcome = self._measure(attempt)
        try:
            self._refresh_today()
        finally:
            attempt.outcome = outcome
            attempt.ended.set()

    def _measure(self, attempt: _Attempt) -> Ending:
        try:
            run = measure(
                self.fixture,
                self.port,
                source=self._driver,
                unit=attempt.unit,
                operator=self._operator,
                out=self.out,
                protocol=self._protocol,
                baud=self._baud,
                observer=attempt.observe,
                stop=attempt.stop,
            )
            return ending_of_run(run)
        except Exception as error:
            return ending_of_error(error, attempt.update.folder)

    def _refresh_today(self) -> None:
        with self._reading:
            self._today_read_at_s = time.monotonic()
            self._today = read_today(self.out, self.fixture, simulated=self._simulated)


def _checked_id(typed: str) -> str:
    """An empty id starts nothing: some scanners send a second Enter, and it may start a motor."""
    unit = typed.strip()
    if not unit:
        raise InputError("bad_unit", "Scan or type a unit id first.")
    if len(unit) > LONGEST_TEXT:
        raise InputError(
            "bad_unit", f"A unit id has at most {LONGEST_TEXT} characters. Scan it again."
        )
    if printable(unit) != unit:
        raise InputError("bad_unit", f"{printable(unit)} has a control character. Type it instead.")
    return unit


def _checked_name(typed: str) -> str:
    name = typed.strip()
    if len(name) > LONGEST_TEXT or printable(name) != name:
        raise InputError(
            "bad_option",
            f"A name is printable text of up to {LONGEST_TEXT} characters.",
        )
    return name


def _live(update: Update) -> dict[str, object]:
    return {name: getattr(update, name) for name in (*_COACHING, *_READINGS)}
