import json
import threading

import numpy as np
import pandas as pd
import pytest

from gearbench.errors import BenchError, InputError
from gearbench.log.reader import read_log
from gearbench.log.run_folder import read_run_info
from gearbench.station import record
from gearbench.station.measure import measure
from gearbench.station.recording import Recording
from gearbench.station.sources.wiring import setup_for
from gearbench.verdict.judge import analyze
from tests.link.boards import terminal
from tests.station.benches import AS5600, CELL, LOCKED, bench
from tests.support import FIXTURES

FILES = ["fixture.toml", "log.csv", "report.html", "result.json", "run.json"]


def codes(result):
    return [finding.code for finding in result.findings]


def test_one_call_measures_a_unit(tmp_path):
    updates = []
    run = measure(
        FIXTURES / "reducer-18.toml",
        "sim://?backlash_arcmin=20",
        unit=" A/1\r",
        operator="Ø",
        out=tmp_path,
        baud=115_200,
        observer=updates.append,
    )
    assert run.result.verdict == "pass"
    assert run.result.ratio.measured == pytest.approx(-18, rel=1e-4)
    assert run.result.backlash.mean_arcmin == pytest.approx(20, abs=1)
    assert sorted(path.name for path in run.folder.iterdir()) == FILES
    assert json.loads((run.folder / "result.json").read_bytes()) == run.result.to_dict()
    assert read_run_info(run.folder) == run.info
    assert (run.info.unit, run.info.operator, run.info.finished) == ("A/1", "Ø", True)

    phases = list(dict.fromkeys(update.phase for update in updates))
    assert phases == ["connecting", "standstill", "measuring", "analysing"]
    progress = [update.progress for update in updates]
    assert progress == sorted(progress)
    assert (progress[-1], updates[-1].folder) == (1, run.folder)
    assert np.all(np.diff(np.concatenate([update.trace.time_s for update in updates])) > 0)


@pytest.mark.parametrize("query", ["", "clock_wrap_at_s=0.5"])
def test_a_duration_is_by_the_boards_clock(tmp_path, query):
    run = measure(bench(), f"sim://?{query}", out=tmp_path, duration_s=1.5)
    assert pd.read_csv(run.folder / "log.csv").time_s.tolist() == [n / 1000 for n in range(1501)]
    assert run.info.finished


def test_a_stuck_observer_costs_no_sample(tmp_path, monkeypatch):
    recorded, updates, loop = threading.Event(), [], Recording.run

    def run_then_release(*arguments):
        try:
            return loop(*arguments)
        finally:
            recorded.set()

    monkeypatch.setattr(Recording, "run", run_then_release)
    run = measure(
        bench(),
        "sim://?usb=true",
        out=tmp_path,
        duration_s=1,
        observer=lambda u: (recorded.wait(), updates.append(u)),
    )
    assert run.result.log.rows == 10_001
    assert updates[-1].phase == "analysing"


def test_an_observers_error_is_not_swallowed(tmp_path):
    with pytest.raises(ZeroDivisionError):
        measure(bench(), "sim://", out=tmp_path, duration_s=1, observer=lambda update: 1 / 0)


def test_a_stopped_run_is_returned_unfinished(tmp_path):
    stop = threading.Event()
    run = measure(
        bench(),
        "sim://",
        out=tmp_path,
        duration_s=3600,
        baud=115_200,
        stop=stop,
        observer=lambda u: u.time_s > 3 and stop.set(),
    )
    assert (run.info.finished, run.info.error) == (False, "stopped")
    assert run.result.verdict == "inconclusive"


def test_a_run_stopped_before_its_first_sample_leaves_nothing(tmp_path):
    stop = threading.Event()
    stop.set()
    with pytest.raises(BenchError, match="stopped"):
        measure(bench(), "sim://", out=tmp_path, stop=stop)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("query", "code"), [("unplug_at_s=3", "link_lost"), ("reset_at_s=3", "board_reset")]
)
def test_a_run_cut_short_keeps_its_log_and_is_no_pass(tmp_path, query, code):
    with pytest.raises(BenchError) as caught:
        measure(bench(), f"sim://?{query}", out=tmp_path)
    (folder,) = tmp_path.iterdir()
    assert caught.value.code == read_run_info(folder).error == code
    assert str(folder) in caught.value.message
    assert sorted(path.name for path in folder.iterdir()) == FILES
    log = read_log(folder)
    assert log.time_s[-1] > 2.9
    assert analyze(log, bench()).verdict == "inconclusive"


def test_a_disk_that_fills_at_the_very_end_leaves_no_pass(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(record.LogWriter, "sync", full)
    with pytest.raises(BenchError, match=r"No space left.*The log is in"):
        measure(bench(), "sim://", out=tmp_path, duration_s=1)
    assert not read_run_info(next(tmp_path.iterdir())).finished


@pytest.mark.parametrize(
    ("query", "words"), [("floating_dir=output", "DIR pin"), ("magnet=missing", "no magnet")]
)
def test_a_faulty_sensor_ends_the_run_before_anyone_cranks(tmp_path, query, words):
    with pytest.raises(BenchError, match=words):
        measure(bench(output=AS5600), f"sim://?{query}", out=tmp_path)
    assert pd.read_csv(next(tmp_path.glob("*/log.csv"))).time_s.max() < 0.5


@pytest.mark.parametrize("query", ["max_edge_rate_hz=1000", "glitch_at_s=2"])
def test_counts_are_never_lost_in_silence(tmp_path, query):
    updates = []
    run = measure(bench(), f"sim://?{query}", out=tmp_path, duration_s=3, observer=updates.append)
    assert "count_errors" in codes(run.result)
    assert run.result.verdict != "pass"
    assert any("Slow down" in (update.warning or "") for update in updates)


def test_a_link_that_loses_samples_is_warned_of_and_counted(tmp_path):
    updates = []
    run = measure(
        bench(), "sim://?byte_errors=0.01", out=tmp_path, duration_s=2, observer=updates.append
    )
    assert "Close other programs" in updates[-2].warning
    assert run.info.link["missing_samples"] == pytest.approx(2001 - run.result.log.rows, abs=30)


def test_an_absolute_sensor_is_not_unwrapped_blindly_across_a_gap(tmp_path):
    fixture = bench(input=AS5600, output=AS5600)
    run = measure(fixture, "sim://?hole_at_s=4&hole_s=2", out=tmp_path, duration_s=12, baud=115_200)
    assert "data_gap" in codes(run.result)
    assert run.result.verdict != "fail"
    assert run.result.ratio.measured == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("hours", "rate_hz"), [(1, 10_000), (4, 2777), (100, 111)])
def test_a_long_run_is_sampled_slowly_enough_for_its_log_to_be_read(hours, rate_hz):
    assert setup_for(bench(), hours * 3600).highest_rate_hz == rate_hz


def test_overload_is_warned_of(tmp_path):
    updates = []
    fixture = bench(f'{CELL}overload = "2 Nm"', input=LOCKED)
    measure(fixture, "sim://?torque_nm=2.5", out=tmp_path, duration_s=3, observer=updates.append)
    assert "Overload: ease off! Stay under 2 Nm." in [update.warning for update in updates]


@pytest.mark.parametrize(
    ("fixture", "arguments", "cure"),
    [
        (bench(), {"duration_s": 0}, "above 0"),
        (bench(), {"duration_s": float("nan")}, "above 0"),
        (bench(), {"duration_s": 1e6}, "longest is 100 h"),
        (bench("[drive]\ncycles = 1000000"), {}, "longest is 100 h"),
        (bench(), {"protocol": "morse"}, '"binary" or "text"'),
        (bench('[output_torque]\narm = "1 m"'), {}, "gearbench check"),
        (bench(), {"protocol": "text"}, "prints no text"),
    ],
)
def test_bad_input_leaves_nothing(tmp_path, fixture, arguments, cure):
    with pytest.raises(InputError, match=cure):
        measure(fixture, "sim://", out=tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


def sketch(last_line=None, then=b""):
    """Prints a 4:1 train with 27 arcmin of play, by the book, at 100 lines a second."""
    time_s = np.arange(3000) / 100
    input_deg = 4 * np.interp(time_s, [1, 9, 17, 20, 23, 26, 30], [0, 430, 0, 430, 0, 430, 0])
    output_deg, lines = 0, [b"booting\r\n"]
    for now_s, now_deg in zip(time_s, input_deg, strict=True):
        output_deg = np.clip(output_deg, now_deg / 4 - 0.225, now_deg / 4 + 0.225)
        lines.append(b"%d,%d,%d\r\n" % (round(now_s * 1e6), now_deg // 0.09, output_deg // 0.09))
    chunks = iter([b"".join(lines[:last_line]), *[b""] * 50])
    listening = threading.Event()
    return listening, lambda heard: next(chunks, then) if listening.is_set() else b""


def measure_text(tmp_path, *script, fixture=None):
    listening, serve = sketch(*script)
    with terminal(serve) as name:
        return measure(
            fixture or bench(),
            name,
            out=tmp_path,
            protocol="text",
            observer=lambda u: u.folder and listening.set(),
        )


def test_a_sketch_of_ones_own_is_coached_logged_and_judged(tmp_path):
    run = measure_text(tmp_path)
    assert run.result.verdict == "pass"
    assert run.result.backlash.mean_arcmin == pytest.approx(27, abs=1)
    assert (run.info.board, run.info.sample_rate_hz, run.info.link["skipped_lines"]) == (
        None,
        100,
        1,
    )


def test_a_sketch_may_count_its_own_steps_but_takes_no_drive(tmp_path):
    steps = 'sensor = "steps"\ncounts_per_rev = 4000'
    assert measure_text(tmp_path, fixture=bench(input=steps)).result.verdict == "pass"
    with pytest.raises(InputError, match="two angles and nothing else"):
        measure_text(tmp_path, fixture=bench('[drive]\ntravel_max = "9 deg"', input=steps))


def test_a_sketch_that_gives_up_is_quoted(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "1")
    with pytest.raises(BenchError, match="Its last line was 'lost counts'"):
        measure_text(tmp_path, 300, b"lost counts\n")


def test_a_real_port_that_vanishes_is_a_lost_link(tmp_path, monkeypatch):
    with pytest.raises(BenchError, match="cable was pulled"):
        measure_text(tmp_path, 300, None)
