"""The outcome of the last `gearbench check` on each port, kept for the runs that follow it."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import click

from gearbench.files import write_atomically
from gearbench.fixture.model import Fixture
from gearbench.log.run_folder import LastCheck, type_test


def store_check(fixture: Fixture | None, port: str, outcome: str, faults: Iterable[str]) -> None:
    """A home folder that cannot be written to costs the record, and runs then say it is missing."""
    document = {
        "time": datetime.now().astimezone().isoformat(timespec="seconds"),
        "outcome": outcome,
        "faults": list(dict.fromkeys(faults)),
        "sensors": _sensors(fixture),
    }
    path = _file(port)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(document, indent=2) + "\n")


def last_check(fixture: Fixture, port: str) -> LastCheck | None:
    try:
        stored = json.loads(_file(port).read_bytes())
        check = LastCheck(
            time=datetime.fromisoformat(stored["time"]).isoformat(),
            outcome=stored["outcome"],
            faults=stored["faults"],
            same_sensors=stored["sensors"] == _sensors(fixture),
        )
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return check if type_test(LastCheck)(check) else None


def _file(port: str) -> Path:
    """A simulated bench is one bench, whatever unit its address puts on it."""
    folder = os.environ.get("GEARBENCH_STATE_DIR") or click.get_app_dir("gearbench")
    name = hashlib.sha256(ascii(port.partition("?")[0].casefold()).encode()).hexdigest()[:16]
    return Path(folder) / f"check-{name}.json"


def _sensors(fixture: Fixture | None) -> list[object]:
    """The settings that a check can prove wrong."""
    if fixture is None:
        return []
    shafts, cells = (fixture.input, fixture.output), (fixture.input_torque, fixture.output_torque)
    return [
        *(each and [each.kind, each.counts_per_rev, each.invert] for each in shafts),
        *(each and [each.counts_per_newton, each.invert] for each in cells),
        fixture.servo and [fixture.servo.bus, fixture.servo.id],
    ]
