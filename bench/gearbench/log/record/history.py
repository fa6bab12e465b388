"""What is already on record: earlier runs of a unit, and a run's first verdict."""

import json
import unicodedata
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from gearbench.errors import InputError
from gearbench.files import decode_text
from gearbench.fixture.model import Fixture
from gearbench.log.record.hashes import alterations
from gearbench.log.record.settings import differences, settings_of
from gearbench.log.run_folder import (
    FIXTURE_FILE,
    INFO_FILE,
    RESULT_FILE,
    EarlierRun,
    FirstJudgement,
    RunInfo,
    read_run_info,
    slug,
)


def unit_key(unit: str) -> str:
    """Equal for two spellings of one serial: in another letter case, or in full-width letters."""
    return unicodedata.normalize("NFKC", unit).strip().casefold()


def earlier_runs(out: Path, unit: str | None, *, simulated: bool) -> list[EarlierRun]:
    """The finished runs of this unit id whose folders lie in `out`, oldest first."""
    key, found = unit_key(unit or ""), []
    for folder in _likely_folders(out, key) if key else ():
        try:
            info = read_run_info(folder)
        except InputError:
            continue
        if info.finished and info.simulated == simulated and unit_key(info.unit or "") == key:
            is_altered = alterations(folder, info, [INFO_FILE, RESULT_FILE])
            verdict = "inconclusive" if is_altered else _stored_verdict(folder)
            found.append(EarlierRun(time=info.time, verdict=verdict, folder=folder.name))
    return sorted(found, key=lambda run: datetime.fromisoformat(run["time"]).timestamp())


def first_judgement(folder: Path, info: RunInfo, fixture: Fixture) -> FirstJudgement | None:
    """What the run itself concluded, and how `fixture` differs from the one that it had."""
    try:
        own = settings_of(decode_text((folder / FIXTURE_FILE).read_bytes()))
        changes = differences(settings_of(fixture.text), own)
    except (OSError, ValueError):
        return info.first_judged
    if first := info.first_judged:  # the folder is itself a second judgement
        return first | {"differences": [*changes, *first["differences"]]}
    if not (folder / RESULT_FILE).is_file():
        return None
    name = str(own.get("name", "unnamed fixture"))
    return FirstJudgement(verdict=_stored_verdict(folder), fixture=name, differences=changes)


def _likely_folders(out: Path, key: str) -> Iterator[Path]:
    """A folder's name holds its unit id, which saves opening thousands of files before a run.

    Release 0.1 kept only the ASCII of an id, so for any other id every folder is opened.
    """
    part = slug(key) if key.isascii() else ""
    try:
        yield from (folder for folder in out.iterdir() if part in folder.name.casefold())
    except OSError:  # there is no run yet
        return


def _stored_verdict(folder: Path) -> str | None:
    try:
        verdict = json.loads((folder / RESULT_FILE).read_bytes())["verdict"]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return "inconclusive"
    return None if verdict is None else str(verdict)
