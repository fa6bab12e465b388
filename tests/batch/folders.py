"""Run folders as a bench leaves them, with stand-ins for the log and the report."""

import json
from datetime import UTC, datetime, timedelta

from gearbench.log.record.hashes import seal
from gearbench.log.run_folder import RunInfo, create_run_folder, write_run_info
from tests.report.samples import result_with

START = datetime(2026, 3, 2, 8, tzinfo=UTC)
FIXTURE = 'name = "reducer"\n[[stage]]\nkind = "gearbox"\nratio = -18\n'
CHECKED = {"time": START.isoformat(), "outcome": "READY", "faults": [], "same_sensors": True}


def write_run(
    parent, unit, result=None, *, hour=0.0, zone=UTC, fixture=FIXTURE, hashes=True, log=None, **info
):
    started = (START + timedelta(hours=hour)).astimezone(zone)
    folder = create_run_folder(parent, started, unit)
    usual = {"port": "COM3", "finished": True, "check": CHECKED}
    run = RunInfo(started.isoformat(), unit, **(usual | info))
    files = {
        "fixture.toml": fixture,
        "log.csv": log or f"the log of {folder.name!a}",
        "result.json": json.dumps((result or result_with()).to_dict(), indent=2),
        "report.html": "<!doctype html>",
    }
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    if hashes:
        seal(folder, run, *files)
    else:
        write_run_info(folder, run)
    return folder
