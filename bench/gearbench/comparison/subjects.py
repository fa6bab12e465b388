"""What stands on each side of a comparison: one run or log, or a batch of runs."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from gearbench.batch.records import StoredRun, read_records, run_folders
from gearbench.comparison.differences import Documents
from gearbench.errors import InputError
from gearbench.fixture.model import Fixture
from gearbench.log.record.history import unit_key
from gearbench.log.run_folder import INFO_FILE, LOG_FILE, RESULT_FILE, RunInfo
from gearbench.report.cautions import listed
from gearbench.report.text import counted
from gearbench.verdict.result import Result

Analyzer = Callable[[Path], Result]


@dataclass(frozen=True)
class Subject:
    name: str  # the path as it was given
    result: Result  # of a batch, its newest run's: that stands for the bench and the fixture
    documents: Documents
    is_batch: bool = False
    notes: tuple[str, ...] = ()

    @property
    def fixture(self) -> Fixture | None:
        return self.result.inputs.fixture if self.result.inputs else None

    @property
    def info(self) -> RunInfo | None:
        origin = self.result.inputs.log.origin if self.result.inputs else None
        return origin.info if origin else None


def read_subject(path: Path, analyze: Analyzer) -> Subject:
    """A run or a log is analysed anew. A batch's figures are those stored with its runs."""
    found = (folder for folder in run_folders([path], []) if (folder / INFO_FILE).exists())
    runs = list(islice(found, 2))
    if len(runs) > 1 and runs[0] != path:
        return _batch(path, analyze)
    result = analyze(runs[0] if runs else path)
    return Subject(str(path), result, {str(path): result.to_dict()})


def _batch(path: Path, analyze: Analyzer) -> Subject:
    runs, skipped = read_records([path])
    notes = [f"{each.folder} is left out: {each.reason}." for each in skipped]
    notes += [f"{run.folder} is left out: its files were altered." for run in runs if run.altered]
    runs = [run for run in runs if not run.altered]
    if not runs:
        raise InputError("no_runs", f"{path} has no run that can be used. {' '.join(notes[:3])}")
    names = Counter(
        run.fixture.name + (", simulated" if run.info.simulated else "") for run in runs
    )
    if len(names) > 1:
        kinds = listed([f"{counted(n, 'run')} of {name}" for name, n in names.items()])
        raise InputError(
            "bad_run",
            f"{path} mixes fixtures ({kinds}), so its mean would describe none of them. "
            "Give a folder with the runs of one.",
        )
    if len({run.fixture for run in runs}) > 1:
        notes.append(f"The fixtures within {path} differ: `gearbench summary` says in what.")
    chosen = _independent(runs)
    if len(chosen) < len(runs):
        notes.append(f"In {path}, a unit that was measured again counts once, by its first run.")
    documents = {
        key: json.loads((r.folder / RESULT_FILE).read_bytes()) for key, r in chosen.items()
    }
    newest = next((run for run in reversed(runs) if LOG_FILE not in run.changed_files), runs[-1])
    return Subject(str(path), analyze(newest.folder), documents, True, tuple(notes))


def _independent(runs: list[StoredRun]) -> dict[str, StoredRun]:
    """Each unit's first run, as in a summary. Where there is only one unit, all of its runs."""
    first: dict[str, StoredRun] = {}
    for run in runs:
        first.setdefault(unit_key(run.info.unit or "") or str(run.folder), run)
    return first if len(first) > 1 else {str(run.folder): run for run in runs}
