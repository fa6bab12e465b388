"""Every way of saving the table gives the same log."""

import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearbench.errors import InputError
from gearbench.log.reader import read_log
from gearbench.log.table import source
from tests.log.samples import HEADER, ROWS, assert_is_sample, bench, lines, save, table, text

CLEAN = text()
DEGREES = {"input_unit": "deg", "output_unit": "deg"}
MONITOR = "12:00:{t:06.3f} -> "


def with_lines(at, *extra):
    rows = CLEAN.splitlines()
    return "\n".join([*rows[:at], *extra, *rows[at:]]) + "\n"


def with_row(index, row):
    rows = lines()
    rows[index] = row
    return "\n".join([",".join(HEADER), *rows]) + "\n"


def swap_marks(content):
    return content.translate(str.maketrans(".,", ",."))


FORMS = {
    "commas": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": text("  time_s  input_deg  output_deg", "{t:8.2f}{i:11.2f}{o:12.2f}  "),
    "aligned by tabs": text("time_s\tinput_deg\toutput_deg", "{t}\t\t{i}\t\t{o}"),
    "spaces in names too": text("Time [s] Motor angle [deg] Load angle [deg]", "{t} {i} {o}"),
    "space after commas": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": text(row='"{t}";"{i}";"{o}"').replace(".", ",").replace(";", ","),
    "two decimal marks": "t_s;in_deg;out_deg\n"
    + "".join(line.replace(".", ",").replace(",", ".", 1) for line in lines("{t};{i};{o}\n")),
    "thousands commas": text(row='{t},"{i:,.2f}",{o}'),
    "thousands points": swap_marks(text("t_ms;in_deg;out_deg", "{ms:,};{i:,.2f};{o}")),
    "thousands spaces": text("t_ms;in_deg;out_deg", "{ms:_};{i:_.2f};{o}").replace("_", "\u00a0"),
    "exponents": text(row="{t:e},{i:E},{o:+e}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "minus in brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "minus behind": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "full-width digits": CLEAN.replace("1.50,", "\uff11\uff0e50,"),
    "the decimal mark changes": CLEAN.replace(",", ";").replace(".", ",", 100),
    "a name before a date": text(
        "who,input_deg,output_deg,when", "A B,{i},{o},2025-01-31T10:00:{t:06.3f}Z"
    ),
    "units in cells": text("time,input,output", "{t} s,{i}°,{o} deg"),
    "quotes": text('"time_s","input_deg","output_deg"', '"{t}","{i}","{o}"'),
    "a note with commas": text("note,time_s,input_deg,output_deg", '"a, ""b"", c",{t},{i},{o}'),
    "a note with numbers": text("t_s\tin_deg\tout_deg\tnote", "{t}\t{i}\t{o}\tat 21 or 22"),
    "an inch mark": text("time_s,note,input_deg,output_deg", '{t},5" arm,{i},{o}'),
    "trailing delimiter": text(row="{t},{i},{o},"),
    "a column never filled": text("time_s,input_deg,output_deg,note"),
    "columns in another order": text("output_deg,x,input_deg,time_s", "{o},7,{i},{t}"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": text("Zeit [s],Input [°],Output [°]").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "title": "Gearbox 7, second try\n\n" + CLEAN,
    "preamble": "sep=,\nRate,100,Hz\nrange,gain,offset\n1,2,3\n\n" + CLEAN,
    "long preamble": "# setting = 1\n" * 500 + CLEAN,
    "header as a comment": "# " + CLEAN,
    "units row": text("Time,Input,Output\n[s],[deg],(deg)"),
    "group names above": text(",Angles,\n" + ",".join(HEADER)),
    "capitals": text("TIME_S,INPUT_DEG,Output_Deg"),
    "units in brackets": text("t_ms,Motor angle [deg],pos (deg)", "{ms},{i},{o}"),
    "camel case": text("timeMs,inputDeg,outputDeg", "{ms},{i},{o}"),
    "names in words": text("Time in seconds,Input angle in degrees,Output angle in degrees"),
    "speeds too": text("t_s,in_deg,in_deg/s,out_deg,out_rpm", "{t},{i},1.5,{o},2.5"),
    "blank rows": with_lines(50, "", "   ", ",,") + "\n\n,,\n",
    "serial monitor": text("12:00:00.000 -> input_deg,output_deg", MONITOR + "{i},{o}"),
    "serial monitor and millis": text(
        "12:00:00.000 -> ready\n12:00:00.000 -> millis in_deg out_deg",
        "12:00:01.000 -> {ms} {i} {o}",
    ),
    "labels": text("Booting v1.2", "t_ms:{ms} in_deg:{i} out_deg:{o}"),
    "labels with units": text(None, "Time = {ms} ms, Input angle = {i} deg, Output = {o} deg"),
    "labels and monitor": text(None, MONITOR + "in_deg:{i}\tout_deg:{o}"),
    "labels after a number": text(None, "{t} in_deg:{i} out_deg:{o}"),
    "labels after a clock": text(None, "[10:00:{t:06.3f}] in_deg={i}, out_deg={o}"),
    "labels after both": text(None, MONITOR + "{t} in_deg:{i} out_deg:{o}"),
    "JSON lines": text(None, '{{"t_s": {t}, "in_deg": {i}, "out_deg": {o}}}'),
}


@pytest.fixture(params=["whole", "in blocks"])
def blocks(request, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(source, "BLOCK_BYTES", 1501)


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_log(tmp_path, form):
    log = read_log(save(tmp_path, FORMS[form]))
    assert_is_sample(log, skipped=int(form == "preamble"))


@pytest.mark.parametrize("form", ["CRLF", "UTF-16", "gzip", "aligned", "labels", "quotes"])
def test_blocks_can_end_anywhere(tmp_path, monkeypatch, form):
    monkeypatch.setattr(source, "BLOCK_BYTES", 701)
    assert_is_sample(read_log(save(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    ("content", "skipped"),
    [
        (CLEAN + "EOF\n", 1),
        (CLEAN + "\nMean,12.5,3.5\nExported by Scope 2.1", 2),
        (with_lines(100, ",".join(HEADER)), 1),
        (with_lines(100, "limit switch hit", "retry 3, of 5"), 2),
        (CLEAN.replace("\n", "\n# gains 1,2,3\n").replace("\n# gains 1,2,3", "", 1), ROWS),
        (CLEAN + "\0" * 300, 1),
    ],
    ids=["footer", "totals", "repeated header", "messages", "debug lines", "power cut"],
)
def test_other_lines_are_counted(tmp_path, blocks, content, skipped):
    assert_is_sample(read_log(save(tmp_path, content)), skipped=skipped)


@pytest.mark.parametrize("index", [0, 150])
@pytest.mark.parametrize(
    "cell", ["", "NaN", "inf", "-inf", "n/a", "#DIV/0!", "ovf", "True", "1e400", "12\x0034"]
)
def test_a_cell_without_a_number_costs_its_row(tmp_path, index, cell):
    log = read_log(save(tmp_path, with_row(index, f"{index / 100},{cell},5")))
    assert_is_sample(log, without=[index])


@pytest.mark.parametrize(
    "row", ["1.50,-1499.75", "1.50,-1,499.75,509.92", "1.50,-14#9.75,509.92", "1.50,1.2.3,509.92"]
)
def test_a_garbled_row_is_named(tmp_path, blocks, row):
    log = read_log(save(tmp_path, with_row(150, row)))
    assert_is_sample(log, without=[150])
    assert "Line 152 is garbled." in log.source.notes


def test_a_lost_delimiter_does_not_move_cells_left(tmp_path):
    content = text("time_s,input_deg,output_deg,x", "{t},{i},{o},0").replace(
        "1.5,-1499.75,", "1.5,"
    )
    assert_is_sample(read_log(save(tmp_path, content)), without=[150])


@pytest.mark.parametrize("lost", range(1, len(lines()[-1])))
def test_a_last_line_cut_short_is_left_out(tmp_path, lost):
    assert_is_sample(read_log(save(tmp_path, CLEAN.rstrip()[:-lost])), without=[ROWS - 1])


def test_a_cut_number_as_long_as_its_neighbours_is_left_out(tmp_path):
    rows = "".join(f"{n / 100},{3 * n},{n}\n" for n in range(100))
    log = read_log(save(tmp_path, f"{','.join(HEADER)}\n{rows}1.0,300,10"))
    assert np.degrees(log.output.angle_rad[-1]) == pytest.approx(99)
    assert log.source.notes == ("Line 102, the last, seems cut short and was left out.",)


@pytest.mark.parametrize("prefix", ["", MONITOR])
def test_no_header(tmp_path, prefix):
    path = save(tmp_path, text(None, prefix + "{t},{i},{o}"))
    log = read_log(path, **DEGREES)
    assert_is_sample(log)
    assert log.source.columns["input"] == "column 2, in deg"
    assert_is_sample(read_log(path, time_column=1, input_column="2", output_column=3, **DEGREES))


@pytest.mark.parametrize("row", ["in:{i} out:{o}", "in={i},out={o}", "out: {o}; in: {i}"])
def test_labels_without_time(tmp_path, row):
    assert_is_sample(read_log(save(tmp_path, text("ready", row)), **DEGREES), timed=False)


def test_labels_in_changing_order(tmp_path):
    pairs = zip(lines("t:{t} in:{i} out:{o}"), lines("t:{t} out:{o} in:{i} temp:21"), strict=True)
    content = "\n".join(pair[index % 2] for index, pair in enumerate(pairs))
    assert_is_sample(read_log(save(tmp_path, content), **DEGREES))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    sheet.append(["Gearbox 7"])
    sheet.append(["Time", "Input [deg]", "Output [deg]"])
    for t, i, o in zip(*table().values(), strict=True):
        sheet.append([datetime(2025, 1, 2, 23, 59, 59) + timedelta(seconds=t), i, o])
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx")
    assert_is_sample(log)
    assert log.source.notes == ('The sheet with the most rows was read: "Sheet1".',)


@pytest.mark.parametrize("mark", [".", ","])
def test_counts_with_thousands_separators(tmp_path, blocks, mark):
    counts = 7 * np.arange(ROWS)
    rows = "".join(f"{count:,};{count // 7:<20}\n" for count in counts).replace(",", mark)
    log = read_log(save(tmp_path, f"in;out\n{rows}"), bench())
    assert log.input.angle_rad / log.input.count_rad == pytest.approx(counts)


def test_a_doubtful_cell_among_both_marks_is_left_out(tmp_path):
    log = read_log(save(tmp_path, "in_rad;out_rad\n999.5;1\n1.000;2\n1.000,5;3\n998.5;4\n"))
    assert log.input.angle_rad.tolist() == [999.5, 1000.5, 998.5]
    assert "Line 3 is garbled." in log.source.notes


def test_three_decimals_between_semicolons(tmp_path):
    log = read_log(save(tmp_path, "in_rad;out_rad\n1,250;2,125\n1,375;2,250\n"))
    assert log.input.angle_rad.tolist() == [1.25, 1.375]


def test_data_in_memory_is_read_and_left_alone():
    columns = table()
    frame = pd.DataFrame(columns)
    dated = frame.drop(columns="time_s").set_index(pd.date_range("2025", freq="10ms", periods=ROWS))
    for data in (columns, frame, frame.astype(str), frame.set_index("time_s"), dated):
        assert_is_sample(read_log(data))
    assert_is_sample(read_log(frame.to_numpy(), **DEGREES))
    assert frame.equals(pd.DataFrame(table()))
    assert frame.equals(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        (",".join(HEADER) + "\n", "no rows of numbers"),
        (",".join(HEADER) + "\n0,1,2\n", "fewer than 2 rows"),
        (text(row="{t},{i},"), 'fewer than 2 rows have a number in "output_deg"'),
        (bytes(range(256)) * 9, "not text, nor another format"),
        (b"PK\x03\x04 not a workbook", "not a workbook"),
        (gzip.compress(CLEAN.encode())[:-30], "damaged or cut short"),
        (CLEAN.replace(".", ","), "line 1 names 3 columns, but rows have 6"),
        (text(row="{t},{i:,.2f},{o}"), "rows have 4 cells"),
        (text(row="{t},{i},#{o}"), "line 2 and 199 more"),
        (text("t_s,in_deg,out_deg,note", "{t},{i:,.2f},{o},ok"), "rows have 5 cells"),
        ("in_deg\tout_deg\n1,250\t2,125\n1,375\t2,250\n", "1,250 can have a decimal comma"),
        (with_lines(100, "time_s,output_deg,input_deg"), 'a second header has "output_deg"'),
        (with_lines(100, "time_s,input_rad,output_rad"), 'a second header has "input_rad"'),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_what_cannot_be_read_is_refused(tmp_path, content, words):
    path = save(tmp_path, content)
    with pytest.raises(InputError) as refusal:
        read_log(path)
    assert refusal.value.message.startswith(f"{path}: ")
    assert words in refusal.value.message


def test_arrays_of_different_lengths_are_refused():
    with pytest.raises(InputError, match="arrays of one length"):
        read_log(table(time_s=[0, 1]))


@pytest.mark.filterwarnings("error")
@given(
    form=st.sampled_from([form for form in FORMS.values() if isinstance(form, str)]),
    length=st.integers(0, 600),
    damage=st.lists(st.tuples(st.integers(0, 600), st.text('09-.,;:e"x \t\n\0°', max_size=4))),
)
def test_damage_gives_a_sound_log_or_a_message(tmp_path_factory, form, length, damage):
    content = form[:length]
    for place, noise in damage:
        content = content[:place] + noise + content[place + 1 :]
    try:
        log = read_log(save(tmp_path_factory.getbasetemp(), content, "damaged.txt"))
    except InputError:
        return
    assert np.diff(log.time_s).min() > 0
    assert np.isfinite([log.time_s, log.input.angle_rad, log.output.angle_rad]).all()


@pytest.mark.parametrize(
    "row", ["({t}, {i}, {o})", "[{t}, {i}, {o}]", '"{t},{i},{o}"', "'{t} {i} {o}'", "{t},{i},{o};"]
)
def test_marks_around_each_row(tmp_path, row):
    assert_is_sample(read_log(save(tmp_path, text(None, row)), input_unit="deg", output_unit="deg"))


@pytest.mark.parametrize(
    "row",
    [
        '"t_ms:{ms}", "in_deg:{i}", "out_deg:{o}"',
        '{{"t_ms": "{ms}", "in_deg": "{i}", "out_deg": "{o}"}}',
        "[2025-01-31 10:00:{t:06.3f}] in_deg:{i} out_deg:{o}",
        "time=2025-01-31 10:00:{t:06.3f} in_deg={i} out_deg={o}",
    ],
)
def test_labels_with_quotes_or_dates(tmp_path, row):
    assert_is_sample(read_log(save(tmp_path, text(None, row))))


@pytest.mark.parametrize(
    "header",
    ["TIMEMS OUTPUTANGLEDEG inputdeg", "Time Output angle in deg Motor angle in deg"],
)
def test_names_run_together(tmp_path, header):
    assert_is_sample(read_log(save(tmp_path, text(header, "{ms} {o} {i}"))))
