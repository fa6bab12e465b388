"""What a path stands for: a log on its own, or the log of a run, which brings a record with it."""

from dataclasses import dataclass, replace
from pathlib import Path

from gearbench.errors import InputError
from gearbench.fixture.loader import load_fixture
from gearbench.fixture.model import Fixture
from gearbench.log.fixtures import with_sensors_of
from gearbench.log.record.hashes import require_unaltered
from gearbench.log.record.history import first_judgement
from gearbench.log.record.imported import require_same_scale
from gearbench.log.run_folder import FIXTURE_FILE, INFO_FILE, LOG_FILE, RunInfo, read_run_info

_ROS_BAG_INDEX = "metadata.yaml"  # a ROS 2 bag is a folder, and one log


@dataclass(frozen=True)
class Origin:
    name: str  # the path as it was given
    log_path: Path
    fixture: Fixture | None
    info: RunInfo | None = None


def find_origin(path: Path, fixture: Fixture | None) -> Origin:
    """A run's own fixture stands in for a missing one, and lends its sensors to one without any.

    Raises InputError for a run whose files are no longer as they were written.
    """
    try:
        is_folder = path.is_dir() and not (path / _ROS_BAG_INDEX).is_file()
        folder, log_path = (path, path / LOG_FILE) if is_folder else (path.parent, path)
        has_info = log_path.name == LOG_FILE and (folder / INFO_FILE).is_file()
        has_log, has_fixture = log_path.exists(), (folder / FIXTURE_FILE).is_file()
    except OSError as error:
        raise InputError(
            "bad_log", f"{path}: cannot read the log ({error.strerror}). Check the path."
        ) from None
    info = read_run_info(folder) if has_info else None
    if info:
        require_unaltered(folder, info)
    if is_folder and not has_log:
        raise InputError(
            "bad_log",
            f"{path}: this folder has no {LOG_FILE}. Give a log or one run's folder; "
            "`gearbench summary` takes a folder of runs.",
        )
    if (is_folder or has_info) and has_fixture:
        fixture = _beside_own(fixture, folder / FIXTURE_FILE, info)
    if info and fixture:
        info = replace(info, first_judged=first_judgement(folder, info, fixture))
    return Origin(str(path), log_path, fixture, info)


def _beside_own(given: Fixture | None, own_path: Path, info: RunInfo | None) -> Fixture:
    if given is None:
        return load_fixture(own_path)
    if info and info.imported:
        require_same_scale(info.imported, load_fixture(own_path), given)
    if given.input or given.output or given.servo:
        return given
    return with_sensors_of(load_fixture(own_path), given)
