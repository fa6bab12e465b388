"""The user's own fields of a run: lot, part number, customer, calibration due date and so on."""

import calendar
import re
from collections.abc import Iterable, Mapping
from datetime import date

from gearbench.errors import InputError

_CALIBRATION_DUE = re.compile(
    r"(?=.*(calib|(?<![a-z])cal(?![a-z])))(?=.*(due|expir|until|next))", re.IGNORECASE
)
# Dates such as 03/04/2026 are left out: they mean one day in America and another in Europe.
_DATE_FORMS = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)([-/.](?P<day>\d\d?))?(?![\d/.-])"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)


def parse_fields(pairs: Iterable[str]) -> dict[str, str]:
    """From the options `--field KEY=VALUE`. The last value of a key counts."""
    fields = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(
                "bad_option", f'The field "{pair}" is not KEY=VALUE. Write it as in lot=2026-11.'
            )
        fields[key.strip()] = value.strip()
    return fields


def calibrations_due(fields: Mapping[str, str]) -> dict[str, date | None]:
    """The last valid day, by each field that names one. None where it is not a date."""
    return {key: _date(value) for key, value in fields.items() if _CALIBRATION_DUE.match(key)}


def _date(text: str) -> date | None:
    """A month alone stands for its last day."""
    found = next(filter(None, (form.match(text.strip()) for form in _DATE_FORMS)), None)
    if found is None:
        return None
    year, month = int(found["year"]), int(found["month"])
    try:
        return date(year, month, int(found["day"] or calendar.monthrange(year, month)[1]))
    except ValueError:
        return None
