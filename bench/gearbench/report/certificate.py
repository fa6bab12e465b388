"""The facts on a report's first page, which stands alone as a certificate."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from itertools import islice
from pathlib import PurePath

import numpy as np

from gearbench.fixture.model import Fixture, Sensor
from gearbench.log.model import Log
from gearbench.log.run_folder import RunInfo
from gearbench.report.cautions import day_and_time
from gearbench.report.numbers import duration, plain
from gearbench.report.text import clipped, counted
from gearbench.verdict.result import Result

Fact = tuple[str, str]  # a term and its text

_MOST_FIELDS = 40
_FIELD_CHARACTERS = 200


def report_number(result: Result, info: RunInfo | None, log_sha256: str | None) -> str:
    """'20260304-3FA2-9C01': the same whenever the same run is judged alike, and else another."""
    judged = [(each.name, each.value, each.low, each.high) for each in result.checks]
    run = info and (info.time, info.unit, info.computer)
    content = ascii((run, log_sha256, result.log.rows, result.verdict, judged))
    digest = hashlib.sha256(content.encode()).hexdigest().upper()
    day = datetime.fromisoformat(info.time) if info else date.today()
    return f"{day:%Y%m%d}-{digest[:4]}-{digest[4:8]}"


def item_facts(result: Result, fixture: Fixture | None, info: RunInfo | None) -> Iterator[Fact]:
    """What was tested, when and by whom, and then the user's own fields."""
    if info is None:
        yield "Log", PurePath(result.log.name).name or "not from a file"
    else:
        yield "Unit", info.unit or "not named"
        when = f"{datetime.fromisoformat(info.time):%Y-%m-%d %H:%M %Z}".strip()
        yield "Log imported" if info.protocol == "imported" else "Measured", when
        if info.operator:
            yield "Operator", info.operator
        if info.earlier:
            yield "Attempt", str(info.attempt)
    yield from field_facts(info.fields if info else fixture.record if fixture else {})


def field_facts(fields: Mapping[str, str]) -> Iterator[Fact]:
    for key, value in islice(fields.items(), _MOST_FIELDS):
        words = clipped(key.replace("_", " "), _FIELD_CHARACTERS)
        yield words[:1].upper() + words[1:], clipped(value, _FIELD_CHARACTERS)


def conditions(
    result: Result, log: Log, fixture: Fixture | None, info: RunInfo | None
) -> Iterator[Fact]:
    if fixture:
        sensors = {"Input": fixture.input, "Output": fixture.output}
        if fitted := [f"{side}: {_sensor(each)}." for side, each in sensors.items() if each]:
            yield "Sensors", " ".join(fitted)
    yield "Motion", _motion(result, log)
    if surroundings := list(_load_and_temperature(log)):
        yield "Load and heat", " ".join(surroundings)
    if fixture and fixture.bench_play_arcmin:
        yield "Bench play", f"{plain(fixture.bench_play_arcmin, 3)} arcmin, taken off the backlash"
    yield "Bench check", _last_check(info)


def _sensor(sensor: Sensor) -> str:
    if sensor.locked:
        return "locked"
    if sensor.radius_m and sensor.resolution_m:
        division_mm, radius_mm = plain(1000 * sensor.resolution_m), plain(1000 * sensor.radius_m)
        return f"{sensor.kind}, {division_mm} mm a division, at a radius of {radius_mm} mm"
    return f"{sensor.kind}, {sensor.counts_per_rev:,} counts a turn"


def _motion(result: Result, log: Log) -> str:
    parts = [
        f"{side} over {plain(float(np.degrees(np.ptp(shaft.angle_rad))), 3)}°"
        for side, shaft in (("input", log.input), ("output", log.output))
        if shaft is not None and len(shaft.angle_rad)
    ]
    if result.backlash and result.backlash.reversals:
        parts.append(counted(result.backlash.reversals, "reversal"))
    lasting = f" in {duration(result.log.duration_s)}" if result.log.duration_s else ""
    return f"{counted(result.log.rows, 'reading')}{lasting}: {', '.join(parts)}.".replace(
        ": .", "."
    )


def _load_and_temperature(log: Log) -> Iterator[str]:
    for name, values, unit in (
        ("Input torque", log.input_torque_nm, "Nm"),
        ("Output torque", log.output_torque_nm, "Nm"),
        ("Ambient", log.ambient_temp_c, "°C"),
        ("Housing", log.housing_temp_c, "°C"),
    ):
        if values is not None and np.isfinite(values).any():
            low, high = (plain(float(end(values)), 3) for end in (np.nanmin, np.nanmax))
            yield f"{name} {low} to {high} {unit}."


def _last_check(info: RunInfo | None) -> str:
    if info is None or info.check is None:
        return "none on record"
    other = "" if info.check["same_sensors"] else ", with other sensor settings"
    return f"{info.check['outcome']} on {day_and_time(info.check['time'])}{other}"
