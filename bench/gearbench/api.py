"""`gearbench.analyze`: reading and judging in one call, as the command does."""

from typing import TYPE_CHECKING, Any

from gearbench.errors import InputError
from gearbench.log.fixtures import FixtureOrPath, TypedRatio, given_fixture
from gearbench.log.model import Log
from gearbench.log.reader import read_source
from gearbench.log.request import Request, errors_in_keywords
from gearbench.verdict import judge
from gearbench.verdict.result import Result

if TYPE_CHECKING:
    from gearbench.log.reader import LogSource


def analyze(
    log: "Log | LogSource",
    fixture: FixtureOrPath | None = None,
    *,
    ratio: TypedRatio | None = None,
    **options: Any,
) -> Result:
    """Measure a log, and judge it if there is a prediction or a limit.

    `log` is what `read_log` gives, or anything that it takes, with its `options`: a file, a run
    folder, a DataFrame or arrays. `fixture` is a fixture or its path; a run folder brings its own.
    `ratio` is the signed ratio to expect, as in -18 or "57/11", and replaces the fixture's train.

    Raises InputError, naming the cure, for a log or a fixture that cannot be used.
    """
    with errors_in_keywords():
        request = Request.from_keywords(**options)
        if not isinstance(log, Log):
            return judge.analyze(*read_source(log, fixture, ratio, request))
        if request != Request():
            raise InputError(
                "bad_option",
                f"This log has been read already. Give {', '.join(options)} to read_log, or give "
                "analyze the file itself.",
            )
        if fixture is None and log.origin and log.origin.info:  # it is a run's
            fixture = log.origin.fixture
        return judge.analyze(log, given_fixture(fixture, ratio))
