from datetime import date

import pytest

from gearbench.errors import InputError
from gearbench.log.record.fields import parse_fields
from gearbench.report.cautions import overdue

TODAY = date(2026, 3, 4)


def test_a_value_may_hold_anything_and_the_last_one_counts():
    pairs = ["lot=1", " lot = 2 ", "note=a=b", "customer="]
    assert parse_fields(pairs) == {"lot": "2", "note": "a=b", "customer": ""}


@pytest.mark.parametrize("pair", ["lot", "=7", ""])
def test_a_field_needs_a_key_and_a_value(pair):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_fields([pair])


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("calibration_due", "2026-03-03", "overdue"),
        ("calibration_due", "2026-03-03T12:00:00", "overdue"),
        ("Output encoder, cal. due", "3.3.2026", "overdue"),
        ("calibrated-until", "2026/02", "overdue"),
        ("calibration_due", "03/04/2026", "not checked"),
        ("calibration_due", "2026-02-30", "not checked"),
        ("calibration_due", "2026-03-04", None),
        ("calibration_due", "2026-03", None),
        ("calibrated_on", "2025-01-01", None),
        ("local_delivery_due", "2025-01-01", None),
    ],
)
def test_a_calibration_is_overdue_after_its_last_day(key, value, words):
    said = list(overdue({key: value}, TODAY))
    assert [words in each for each in said] == ([True] if words else [])
