import os
from pathlib import Path

import pytest

from gearbench.errors import InputError
from gearbench.report.destinations import FIXTURE, HTML, JUNIT, SUMMARY_CSV, UF2, check_outputs

A_FIXTURE = b'name = "reducer"\n'
A_LOG = b"time_s,input_deg,output_deg\n0,0,0\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(*outputs, inputs=()):
    with pytest.raises(InputError) as raised:
        check_outputs(*outputs, inputs=inputs)
    assert raised.value.code == "bad_output"
    return raised.value.message


@pytest.mark.parametrize("kind", [HTML, JUNIT, SUMMARY_CSV, UF2, FIXTURE])
@pytest.mark.parametrize(
    ("name", "content"),
    [("a.toml", A_FIXTURE), ("a", A_FIXTURE), ("a.csv", A_LOG), ("a.TXT", A_LOG), ("a.dat", A_LOG)],
)
def test_a_fixture_or_a_log_is_never_replaced(kind, name, content):
    Path(name).write_bytes(content)
    assert name in refusal((Path(name), kind))


def test_nor_is_it_through_a_link():
    Path("a.toml").write_bytes(A_FIXTURE)
    Path("page.html").symlink_to("a.toml")
    assert "would be lost" in refusal((Path("page.html"), HTML))


@pytest.mark.parametrize(
    ("name", "kind", "content"),
    [
        ("a.HTML", HTML, b"stale"),
        ("a", HTML, b"<!doctype html>\n"),
        ("a.junit", JUNIT, b"<?xml version='1.0'?>\n<testsuites>"),
        ("a.csv", SUMMARY_CSV, "\ufefffixture,fixture_id,unit".encode()),
        ("tmp.x81Ka", SUMMARY_CSV, b""),
    ],
)
def test_an_earlier_output_or_an_empty_file_may_be_replaced(name, kind, content):
    Path(name).write_bytes(content)
    check_outputs((Path(name), kind), (Path(os.devnull), HTML), (None, JUNIT))
    assert Path(name).read_bytes() == content


def test_the_suffix_of_another_format_is_refused_before_any_folder_is_made():
    message = refusal((Path("new/a.xml"), JUNIT), (Path("x.pdf"), HTML))
    assert "Name it x.html. For a PDF, print" in message
    assert not Path("new").exists()


def test_the_files_of_any_run_are_kept():
    Path("run.json").write_text("{}")
    assert "part of the measurement" in refusal((Path("report.html"), HTML))
    assert "part of the measurement" in refusal((Path("log.csv"), SUMMARY_CSV))


def test_an_input_is_kept_whatever_its_name():
    Path("log.xml").write_bytes(A_LOG)
    assert "measurement" in refusal((Path("log.xml"), JUNIT), inputs=[None, Path("log.xml")])


def test_two_outputs_need_two_names():
    assert "same file" in refusal((Path("a"), HTML), (Path("b/../a"), JUNIT))
