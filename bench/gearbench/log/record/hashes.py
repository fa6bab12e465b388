"""A run's files are tied together by their SHA-256 hashes, which run.json holds.

run.json's own entry is the hash of all its other content, as JSON with sorted keys. This catches
accidents, such as a file copied into the wrong folder. It does not catch forgery: whoever can
change a file can also compute its hash.
"""

import hashlib
import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from gearbench.errors import InputError
from gearbench.files import sha256_of
from gearbench.log.run_folder import (
    FIXTURE_FILE,
    INFO_FILE,
    LOG_FILE,
    REPORT_FILE,
    RESULT_FILE,
    RunInfo,
    write_run_info,
)

EVIDENCE = (INFO_FILE, FIXTURE_FILE, LOG_FILE, RESULT_FILE)  # a report can be made again from these
EVERY_FILE = (*EVIDENCE, REPORT_FILE)
MISSING = "is missing"


def seal(folder: Path, info: RunInfo, *names: str) -> RunInfo:
    """Write run.json, with the hashes of these files added to those that it has."""
    hashes = info.sha256 | {name: sha256_of(folder / name) or "" for name in names}
    hashes[INFO_FILE] = _own_hash(replace(info, sha256=hashes).to_dict())
    sealed = replace(info, sha256=hashes)
    write_run_info(folder, sealed)
    return sealed


def alterations(folder: Path, info: RunInfo, names: Collection[str] = EVERY_FILE) -> dict[str, str]:
    """What happened to each file that is not as it was written. Empty if there are no hashes."""
    if not info.sha256:
        return {}
    found = {name: _alteration(folder / name, info) for name in names}
    return {name: what for name, what in found.items() if what}


def in_words(altered: dict[str, str]) -> str:
    return ", ".join(f"{name} {what}" for name, what in altered.items())


def require_unaltered(folder: Path, info: RunInfo) -> None:
    if altered := alterations(folder, info, EVIDENCE):
        raise InputError(
            "altered_run",
            f"{folder} is not as the run wrote it: {in_words(altered)}. Restore the folder, or "
            "measure the unit again. For other limits, leave the folder alone and give --fixture. "
            f"A copy of {LOG_FILE} outside the folder can be analysed as any other log.",
        )


def _alteration(path: Path, info: RunInfo) -> str | None:
    written = info.sha256.get(path.name)
    if written is None and path.name != INFO_FILE:
        # A run that was killed leaves a log that was still growing, and so has no hash.
        is_open_log = path.name == LOG_FILE and not info.finished
        return "was added" if path.exists() and not is_open_log else None
    try:
        now = (
            _own_hash(json.loads(path.read_bytes())) if path.name == INFO_FILE else sha256_of(path)
        )
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    if now is None:
        return MISSING
    return None if now == written else "was changed"


def _own_hash(document: dict[str, Any]) -> str:
    others = {name: value for name, value in document["sha256"].items() if name != INFO_FILE}
    content = json.dumps(document | {"sha256": others}, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()
