import os
import time

import pytest

from gearbench.files import decode_text, is_held_open, write_atomically

TEXT = 'name = "Größe"\r\nbacklash_max = "0,5°"\r\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_decoded(encoding):
    assert decode_text(TEXT.encode(encoding)) == TEXT


def test_another_code_page_is_recognised_by_its_words():
    text = 'name = "Редуктор для поворотного стола, вторая ступень"\n'
    assert decode_text(text.encode("cp1251")) == text


def test_a_file_is_replaced_whole(tmp_path):
    path = tmp_path / "result.json"
    write_atomically(path, b"old")
    write_atomically(path, "30′\n")
    assert path.read_bytes() == "30′\n".encode()
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "result.json"
    path.write_bytes(b"old")

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(path, "new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def hold_open(monkeypatch, refusals, winerror=32):
    """As a virus scanner does on Windows. Returns the waits, which take no time."""
    replace, waits = os.replace, []

    def refuse_at_first(source, target):
        if len(waits) >= refusals:
            return replace(source, target)
        error = PermissionError(13, "The file is being used by another process")
        error.winerror = winerror
        raise error

    monkeypatch.setattr(os, "replace", refuse_at_first)
    monkeypatch.setattr(time, "sleep", waits.append)
    return waits


@pytest.mark.parametrize("winerror", [5, 32])
def test_a_file_that_is_held_open_for_a_moment_is_still_written(tmp_path, monkeypatch, winerror):
    hold_open(monkeypatch, refusals=6, winerror=winerror)
    write_atomically(tmp_path / "run.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_file_that_stays_held_is_given_up_after_ten_seconds(tmp_path, monkeypatch):
    waits = hold_open(monkeypatch, refusals=1000)
    with pytest.raises(PermissionError) as raised:
        write_atomically(tmp_path / "run.json", "new")
    assert is_held_open(raised.value)
    assert sum(waits) == pytest.approx(10, abs=1)
    assert not list(tmp_path.iterdir())
