"""Whether every run under some folders is as it was written."""

from collections.abc import Sequence
from pathlib import Path

from gearbench.batch.records import Skipped, damage_to, no_runs_in, run_folders
from gearbench.errors import InputError
from gearbench.log.record.hashes import alterations, in_words
from gearbench.log.run_folder import INFO_FILE, read_run_info
from gearbench.report.text import counted


def verify_runs(roots: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The folders that are intact, and those that have no hashes. Raises InputError for others."""
    intact: list[str] = []
    no_hashes: list[str] = []
    altered: list[Skipped] = []
    for folder in run_folders(roots, altered):
        try:
            info = read_run_info(folder)
        except InputError as error:
            altered.append(Skipped(str(folder), damage_to(INFO_FILE, error.__cause__ or error)))
            continue
        if found := alterations(folder, info):
            altered.append(Skipped(str(folder), in_words(found)))
        else:
            (intact if info.sha256 else no_hashes).append(str(folder))
    total = len(intact) + len(no_hashes) + len(altered)
    if not total:
        raise no_runs_in(roots)
    if altered:
        lines = [f"Not as written: {len(altered):,} of {counted(total, 'run')}."]
        lines += [f"  {each.folder}: {each.reason}" for each in altered]
        lines += ["Restore these from a copy, or measure the units again."]
        raise InputError("altered_run", "\n".join(lines))
    return intact, no_hashes
