"""Acceptance tests as pytest functions: the `gearbench` fixture measures one unit, once.

pytest loads this module in every project where gearbench is installed, so the rest of the package
is imported only when a test asks for the fixture.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from gearbench.fixture.limits import Limit
    from gearbench.station.measure import Run
    from gearbench.station.updates import Observer, Update
    from gearbench.verdict.result import Check, Result

_RUN = pytest.StashKey["Run"]()


@dataclass(frozen=True, repr=False)
class Acceptance:
    """The measured unit, as a test sees it."""

    result: Result
    folder: Path

    def __repr__(self) -> str:
        return f"<unit measured in {self.folder}: {self.result.verdict}>"

    def assert_passes(self, *names: str) -> None:
        """The checks of these names pass. With no name, the whole unit does."""
        __tracebackhide__ = True
        checks = {check.name: check for check in self.result.checks}
        if unknown := [name for name in names if name not in checks]:
            raise LookupError(
                f"This fixture has no check named {unknown[0]!r}. It has: {', '.join(checks)}. "
                "Set the limit under [limits] in the fixture."
            )
        if not checks:
            pytest.fail("Nothing was judged. Set a limit under [limits] in the fixture.")
        self._assert([checks[name] for name in names or checks])

    def assert_limit(self, name: str, limit: str) -> None:
        """As `assert_passes`, for a limit given here as it would be under [limits]."""
        __tracebackhide__ = True
        from gearbench.verdict.judge import check_limit

        self._assert([check_limit(self.result, _parse_limit(name, limit))])

    def _assert(self, checks: list[Check]) -> None:
        """A fault such as slip puts every figure in doubt, so it fails every assertion."""
        __tracebackhide__ = True
        from gearbench.report.wording import objections

        if found := objections(checks, self.result.findings):
            raise AssertionError("\n".join(found))


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("gearbench", "gear train acceptance tests")
    for name, metavar, meaning in (
        ("fixture", "FILE", "The fixture file of the unit and its bench."),
        ("port", "PORT", "A serial port, or sim://. Default: the one board that is plugged in."),
        ("unit", "ID", "The unit's id."),
        ("operator", "NAME", "Who measures it."),
        ("protocol", "NAME", "binary, or text for a sketch of your own. Default: binary."),
        ("out", "DIR", "Where the run folder goes. Default: runs."),
    ):
        group.addoption(f"--gearbench-{name}", metavar=metavar, help=meaning)
    group.addoption(
        "--gearbench-field",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="A field for the record and the report. Give any number.",
    )
    group.addoption(
        "--gearbench-quick",
        action="store_const",
        const=True,
        help="End as soon as every check is decided. Default: as the fixture says.",
    )
    group.addoption(
        "--gearbench-duration", metavar="S", type=float, help="Record for this many seconds."
    )
    group.addoption("--gearbench-rate", metavar="HZ", type=int, help="Samples a second.")
    group.addoption("--gearbench-baud", metavar="N", type=int, help="The port's baud rate.")
    parser.addini("gearbench_fixture", "The default of --gearbench-fixture, from the ini file.")


@pytest.fixture
def gearbench(request: pytest.FixtureRequest, _gearbench_run: Run) -> Acceptance:
    """The unit on the gear bench, measured once for the whole session."""
    from gearbench.report.junit import junit_properties

    run = _gearbench_run
    request.node.user_properties += junit_properties(run.result, run.info.unit)
    return Acceptance(run.result, run.folder)


@pytest.fixture(scope="session")
def gearbench_source() -> object | None:
    """Override this in conftest.py to measure through a driver of your own."""
    return None


@pytest.fixture(scope="session")
def _gearbench_run(
    request: pytest.FixtureRequest, gearbench_source: object | None
) -> Iterator[Run]:
    from gearbench.report.wording import objections

    run = request.config.stash[_RUN] = _measure(request.config, gearbench_source)
    yield run
    # Green must mean a good unit, even where the tests left a check out.
    if run.result.verdict in ("fail", "inconclusive") and not request.session.testsfailed:
        reasons = "\n".join(objections(run.result.checks, run.result.findings))
        pytest.fail(f"No test failed, but the unit did not pass.\n{reasons}", pytrace=False)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    if run := terminalreporter.config.stash.get(_RUN, None):
        from gearbench.log.run_folder import REPORT_FILE
        from gearbench.report.wording import verdict_word

        verdict = verdict_word(run.result.verdict)
        terminalreporter.write_line(f"gearbench: {verdict}. Report: {run.folder / REPORT_FILE}")


def _parse_limit(name: str, text: str) -> Limit:
    from gearbench.fixture.bench import TABLE_KEYS
    from gearbench.fixture.limits import LIMIT_KINDS, Limit

    if name not in LIMIT_KINDS:
        raise LookupError(f"There is no limit named {name!r}. Use: {', '.join(LIMIT_KINDS)}.")
    value, kind = TABLE_KEYS["limits"][name].read(text), LIMIT_KINDS[name]
    low, high = (value, None) if kind.bound == "low" else (None, value)
    return Limit(name, low, high, kind.unit)


def _measure(config: pytest.Config, source: object | None) -> Run:
    """What goes wrong here goes wrong in set-up, which pytest reports as an error."""
    from gearbench.errors import GearbenchError
    from gearbench.log.record.fields import parse_fields
    from gearbench.report.text import printable
    from gearbench.station.measure import measure
    from gearbench.station.sources.registry import FIRMWARE

    try:
        with _coaching(config) as observer:
            return measure(
                _fixture_path(config),
                config.getoption("gearbench_port"),
                source=source,
                unit=config.getoption("gearbench_unit"),
                operator=config.getoption("gearbench_operator"),
                fields=parse_fields(config.getoption("gearbench_field")),
                out=config.invocation_params.dir / (config.getoption("gearbench_out") or "runs"),
                quick=config.getoption("gearbench_quick"),
                duration_s=config.getoption("gearbench_duration"),
                rate_hz=config.getoption("gearbench_rate"),
                protocol=config.getoption("gearbench_protocol") or FIRMWARE,
                baud=config.getoption("gearbench_baud"),
                observer=observer,
            )
    except GearbenchError as error:
        lines = f"The unit was not measured ({error.code}). {error.message}".split("\n")
        raise pytest.fail.Exception("\n".join(map(printable, lines)), pytrace=False) from None


def _fixture_path(config: pytest.Config) -> Path:
    if given := config.getoption("gearbench_fixture"):
        return config.invocation_params.dir / str(given)
    if default := config.getini("gearbench_fixture"):
        return (config.inipath.parent if config.inipath else config.rootpath) / str(default)
    pytest.fail(
        "Name the fixture file, with --gearbench-fixture=FILE or gearbench_fixture in pytest.ini.",
        pytrace=False,
    )


@contextlib.contextmanager
def _coaching(config: pytest.Config) -> Iterator[Observer | None]:
    """The person at the bench has to see the prompts and type readings, past pytest's capture."""
    from gearbench.report.text import printable

    terminal = config.pluginmanager.get_plugin("terminalreporter")
    capture = config.pluginmanager.get_plugin("capturemanager")
    shown: tuple[str, ...] = ()

    def show(update: Update) -> None:
        nonlocal shown
        lines = (*update.cautions, update.warning or update.prompt)
        for line in lines:
            if terminal and line not in shown:
                terminal.write_line(f"gearbench: {printable(line)}")
                terminal.flush()
        shown = lines

    with contextlib.ExitStack() as stack:
        if capture:
            capture.suspend(in_=True)
            stack.callback(capture.resume)
        yield show
