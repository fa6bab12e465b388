import json
import re
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearbench.errors import InputError
from gearbench.log.run_folder import (
    RunInfo,
    create_run_folder,
    folder_name,
    read_run_info,
    write_run_info,
)

NOON = datetime(2026, 3, 4, 12, 0, 5)
TIME = "2026-03-04T12:00:05+01:00"


@pytest.mark.parametrize(
    ("unit", "ending"),
    [
        (None, ""),
        ("SN 0042", "_SN-0042"),
        ("../../x", "_x"),
        ("CON", "_CON"),
        ("Größe é", "_Größe-é"),
        ("齿轮箱-七", "_齿轮箱-七"),
        ("ＳＮ１", "_SN1"),  # noqa: RUF001
        ("!?", ""),
    ],
)
def test_a_folder_is_named_by_time_and_unit(unit, ending):
    assert folder_name(NOON, unit) == f"2026-03-04_120005{ending}"


@given(st.text(st.characters(), max_size=300))
def test_any_unit_id_gives_a_name_that_every_system_takes(unit):
    name = folder_name(NOON, unit)
    assert re.fullmatch(r"2026-03-04_120005(_([A-Za-z0-9-]|[^\0-\x7f]){1,40})?", name)
    assert name.isprintable()
    assert len(name.encode()) < 255


def test_a_folder_is_never_given_out_twice(tmp_path):
    folders = {
        create_run_folder(tmp_path / "a" / "b", NOON, unit) for unit in ("x/1", "x:1", "x/1")
    }
    assert len(folders) == 3


def test_an_unusable_parent_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="--out"):
        create_run_folder(tmp_path / "file", NOON, None)


def test_a_unit_id_is_stored_whole(tmp_path):
    info = RunInfo(TIME, unit='<b>\x1b[2J "歯車" \udcff\n' * 100, link={"samples": 3})
    write_run_info(tmp_path, info)
    assert read_run_info(tmp_path) == info


@pytest.mark.parametrize(
    ("document", "cure"),
    [
        ([], "Restore it"),
        ({"format": 1, "time": "noon"}, "Restore it"),
        ({"format": 1, "time": TIME, "finished": "yes"}, '"finished" has the wrong type'),
        ({"format": 1, "time": TIME, "fields": {"lot": 7}}, '"fields" has the wrong type'),
        ({"format": 1, "time": TIME, "check": {"time": TIME}}, '"check" has the wrong type'),
        ({"format": 2, "time": TIME}, "Upgrade gearbench"),
    ],
)
def test_a_damaged_record_is_refused(tmp_path, document, cure):
    (tmp_path / "run.json").write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(InputError, match=cure):
        read_run_info(tmp_path)
