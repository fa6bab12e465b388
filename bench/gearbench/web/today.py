"""Today's units and yield. They are read from the run folders, so they outlast the server."""

from datetime import date, datetime
from pathlib import Path

from gearbench.batch import tables, units
from gearbench.batch.records import fixture_key
from gearbench.batch.summary import Batch, History, summarize
from gearbench.errors import InputError
from gearbench.fixture.model import Fixture
from gearbench.log.record.settings import settings_of
from gearbench.report.text import printable
from gearbench.report.wording import verdict_word
from gearbench.web.outcome import report_address

_UNITS_LISTED = 100


def read_today(out: Path, fixture: Fixture, *, simulated: bool) -> dict[str, object]:
    """What `gearbench summary` says of this fixture's runs of today, the latest unit first."""
    batch = _todays_batch(out, fixture, simulated)
    if batch is None:
        return {"figures": [], "units": []}
    latest = sorted(batch.histories, key=lambda history: -history[-1].timestamp_s)
    count, first_pass_yield, final_yield, *_ = tables.headline(batch)
    return {
        "figures": [figure._asdict() for figure in (count, first_pass_yield, final_yield)],
        "units": [_unit(history) for history in latest[:_UNITS_LISTED]],
    }


def _todays_batch(out: Path, fixture: Fixture, simulated: bool) -> Batch | None:
    # A run folder's name begins with its date, so years of older runs are never opened.
    # This is read again after each run, which is too often to hash a day's logs.
    try:
        folders = [path for path in out.glob(f"{date.today()}_*") if not path.is_symlink()]
        batches = summarize(folders, verify_logs=False).batches
    except (InputError, OSError):  # there is no run yet
        return None
    wanted = (fixture_key(settings_of(fixture.text)), simulated)
    return next((b for b in batches if (b.fixture, b.simulated) == wanted), None)


def _unit(history: History) -> dict[str, object]:
    last = history[-1]
    return {
        "unit": printable(last.info.unit or "not named"),
        "time": f"{datetime.fromisoformat(last.info.time):%H:%M}",
        "runs": len(history),
        "verdict": last.verdict,
        "word": verdict_word(last.verdict),
        "judged": units.deciding_value(last),
        "report": report_address(last.folder),
    }
