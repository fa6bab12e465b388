import gzip
import zipfile

import pytest

from gearbench.errors import InputError
from gearbench.log.reader import read_log, read_source
from gearbench.log.table import source, workbook
from gearbench.log.table.layout import MOST_COLUMNS
from tests.log.samples import assert_is_sample, save, text


def assert_too_large(path, words):
    read = []
    with pytest.raises(InputError, match=words) as refusal:
        read_source(path, progress=read.append)
    assert refusal.value.code == "too_large"
    assert not read, "it is refused before any rows are parsed"


def test_file_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", len(text()) - 1)
    assert_too_large(save(tmp_path, text()), "Split it")


def test_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 6_000_000)
    assert_too_large(save(tmp_path, gzip.compress(text().encode() * 2000, 1)), "Split it")


def test_unpacked_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 100_001)
    assert_too_large(tmp_path / "log.xlsx", "Export the log as CSV")


def test_line_length(tmp_path):
    assert_is_sample(read_log(save(tmp_path, "x" * source.LONGEST_LINE + "\n" + text())))
    assert_too_large(save(tmp_path, text() + "7" * (source.LONGEST_LINE + 1)), 'begins "777')


def test_columns(tmp_path):
    def wide(count):
        return text(
            "time_s,input_deg,output_deg" + ",x" * (count - 3), "{t},{i},{o}" + ",0" * (count - 3)
        )

    assert_is_sample(read_log(save(tmp_path, wide(MOST_COLUMNS))))
    assert_too_large(save(tmp_path, wide(MOST_COLUMNS + 1)), "2,001 columns")


def test_progress_rises_to_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1000)
    shares = []
    read_source(save(tmp_path, text()), progress=shares.append)
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 1
