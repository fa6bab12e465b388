import contextlib
import math
import signal
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gearbench import BenchError, InputError, measure
from gearbench.log.run_folder import read_run_info
from tests.station.benches import CELL
from tests.station.sources.drives import LIMITED, PLAY_ARCMIN, Motor, Planner, Sensors, joint
from tests.station.sources.servo_wire import servo_fixture


def fault_of(motor, tmp_path, fixture=None):
    """The fault, once it is seen that the drive was stopped last and the log was kept."""
    with pytest.raises(BenchError) as caught:
        measure(fixture or joint(), source=motor, out=tmp_path)
    (folder,) = tmp_path.iterdir()
    assert (motor.calls[-1], motor.calls.count("stop")) == ("stop", 1)
    assert read_run_info(folder).error == caught.value.code
    assert str(folder) in caught.value.message
    assert np.isfinite(pd.read_csv(folder / "log.csv")).all(axis=None)
    return caught.value


@pytest.mark.parametrize(
    ("motor", "fixture"),
    [
        (Motor(top_rad_s=2, period_s=0.02), joint()),
        (Motor(lag_s=0.5, period_s=0.02), joint()),
        (Motor(delay_s=0.4), joint()),
        (Motor(dead_rad=0.1, lag_s=0.05), joint()),
        (Planner(period_s=0.02), joint()),
        (Motor(period_s=0.1), joint()),
        (Motor(period_s=0.3, ratio=3), joint(ratio=3)),
        (Motor(ratio=-10), joint(ratio=-10)),
        (Motor(ratio=1, lag_s=0.05), joint(ratio=1)),
        (Motor(), joint(ratio=20)),
        (Motor(), joint(ratio=None)),
        (Motor(), joint(LIMITED + "\ninvert = true", ratio=None)),
    ],
)
def test_any_drive_is_tested_at_two_speeds_within_its_limits(motor, fixture, tmp_path):
    result = measure(fixture, source=motor, out=tmp_path).result
    assert result.backlash.mean_arcmin == pytest.approx(PLAY_ARCMIN, abs=0.2)
    assert "single_speed" not in [finding.code for finding in result.findings]
    assert -20 < min(motor.outputs_deg) < -17
    assert 35 < max(motor.outputs_deg) < 40
    assert abs(motor.outputs_deg[-1]) < 1
    assert (motor.calls[-1], motor.calls.count("stop")) == ("stop", 1)


def test_with_no_drive_table_the_defaults_apply_and_quick_shortens_them(tmp_path):
    full, quick = (
        measure(joint(""), source=Motor(period_s=0.02), out=tmp_path, quick=quick)
        for quick in (False, True)
    )
    log = pd.read_csv(full.folder / "log.csv")
    assert np.degrees(np.ptp(log.output_rad)) == pytest.approx(400, abs=1)
    assert (log.input_rad.diff() / log.time_s.diff()).max() <= 120 * math.tau / 60
    assert (full.result.verdict, quick.result.verdict) == ("pass", "pass")
    assert quick.result.log.duration_s < full.result.log.duration_s / 2


def test_a_motor_with_coarse_hall_sensors_is_not_taken_for_jammed(tmp_path):
    def in_sixths(motor):
        counted_rad = round(motor.input_rad / math.tau * 6) * math.tau / 6
        return 1e9 + motor.time_s, counted_rad, motor.output_rad

    motor = Motor(ratio=200, period_s=0.05, at={0: in_sixths})
    backlash = measure(joint(ratio=200), source=motor, out=tmp_path).result.backlash
    assert backlash.mean_arcmin == pytest.approx(PLAY_ARCMIN, abs=backlash.u95_arcmin)


def test_a_driver_that_only_reads_is_turned_by_hand(tmp_path):
    updates = []
    run = measure(joint(), source=Sensors(), out=tmp_path, observer=updates.append)
    assert run.result.backlash.mean_arcmin == pytest.approx(PLAY_ARCMIN, abs=0.2)
    assert "Now reverse" in [update.prompt for update in updates]


def test_the_fixtures_sensors_give_their_sense_and_never_wrap(tmp_path):
    sensors = '\n[input]\nsensor = "as5600"\ninvert = true\n[output]\nsensor = "as5600"'
    motor = Motor(period_s=0.02)
    run = measure(joint(LIMITED + sensors, ratio=-10), source=motor, out=tmp_path)
    assert run.result.ratio.measured == pytest.approx(-10, rel=1e-3)
    assert -20 < min(motor.outputs_deg) < max(motor.outputs_deg) < 40


def test_a_driver_that_answers_at_once_is_not_polled_flat_out(tmp_path):
    reads = []
    driver = SimpleNamespace(read=lambda: reads.append(0) or (time.monotonic(), 0.0, 0.0))
    run = measure(joint(), source=driver, out=tmp_path, duration_s=0.3, rate_hz=100)
    assert run.result.log.rows <= 35
    assert len(reads) <= 110


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda _: 1 / 0, "read() raised ZeroDivisionError: division by zero."),
        (lambda _: sys.exit(), "read() raised SystemExit"),
        (lambda motor: (1e9 + motor.time_s, math.nan, 0), "three finite numbers"),
        (lambda motor: (1e9 + motor.time_s, 0, math.inf), "three finite numbers"),
        (lambda motor: (1e9 + motor.time_s, 0), "three finite numbers"),
        (lambda _: "error", "gave 'error'"),
        (lambda _: (0, 0, 0), "went back"),
        (lambda motor: (1e9 + 1, motor.input_rad, motor.output_rad), "the same time for 0.5 s"),
    ],
)
def test_a_bad_reading_is_a_fault_of_the_bench(act, words, tmp_path, monkeypatch):
    if "same time" in words:
        monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.5")
    fault = fault_of(Motor(at={1: act}), tmp_path)
    assert fault.code == "driver_fault"
    assert words in fault.message


def test_a_move_that_raises_is_a_fault_of_the_bench(tmp_path):
    motor = Motor(at={1: lambda motor: setattr(motor, "move_to", lambda _: {}["axis0"])})
    assert "move_to() raised KeyError: 'axis0'" in fault_of(motor, tmp_path).message


def test_a_driver_that_hangs_is_stopped_and_never_moved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.5")
    released, hung = threading.Event(), []

    def hang(_):
        hung.append(threading.current_thread())
        released.wait()

    motor = Motor(at={1: hang})
    assert "read() did not return within 0.5 s" in fault_of(motor, tmp_path).message
    released.set()
    hung[0].join()
    assert motor.calls[-1] == "stop"


def test_ctrl_c_inside_the_driver_stops_it(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    motor = Motor(at={1: interrupt})
    with pytest.raises(KeyboardInterrupt):
        measure(joint(), source=motor, out=tmp_path)
    assert motor.calls[-1] == "stop"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("is_ignored", [False, True])
def test_a_signal_that_would_end_the_program_stops_the_drive(number, is_ignored, tmp_path):
    def send(_):
        at.clear()
        signal.raise_signal(number)
        return 1e9 + motor.time_s, motor.input_rad, motor.output_rad

    motor = Motor(at=(at := {1: send}))
    handler = signal.SIG_IGN if is_ignored else signal.SIG_DFL
    before = signal.signal(number, handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            measure(joint(), source=motor, out=tmp_path, duration_s=2)
    finally:
        assert signal.signal(number, before) == handler
    assert motor.calls[-1] == "stop"
    assert read_run_info(next(tmp_path.iterdir())).error == (None if is_ignored else "interrupted")


def test_an_analysis_that_fails_does_not_hide_the_drivers_fault(tmp_path, monkeypatch):
    monkeypatch.setattr("gearbench.station.filing.analyze", lambda *_: {}["bug"])
    assert fault_of(Motor(at={1: lambda _: 1 / 0}), tmp_path).code == "driver_fault"


@pytest.mark.parametrize("at_s", [0, 1, 3.3, 6])
def test_a_jam_stops_the_drive_with_its_goal_still_near(at_s, tmp_path):
    leads_rad = []

    def jam(motor):
        motor.top_rad_s = 0
        leads_rad.append(abs(motor.goal_rad - motor.input_rad))

    assert fault_of(Motor(at={at_s: jam}), tmp_path).code == "jam"
    assert max(leads_rad) < math.pi


def test_an_output_that_turns_the_other_way_is_stopped_at_its_limit(tmp_path):
    motor = Motor(ratio=-10)
    assert fault_of(motor, tmp_path).code == "travel_limit"
    assert min(motor.outputs_deg) > -22


@pytest.mark.parametrize("at", [{}, {1: lambda _: 1 / 0}])
def test_a_stop_that_fails_is_told_and_is_no_pass(at, tmp_path):
    motor = Motor(at=at, period_s=0.02)
    motor.stop = lambda: motor.calls.append("stop") or {}["estop"]
    message = fault_of(motor, tmp_path).message
    assert "stop() raised KeyError" in message
    assert "may still be moving" in message
    assert ("ZeroDivisionError" in message) == bool(at)


async def _later():
    pass


@pytest.mark.parametrize(
    ("fixture", "options", "words"),
    [
        (joint(), {"source": "COM3"}, "no method read"),
        (joint(), {"source": SimpleNamespace(read=list, move_to=abs)}, "no method stop"),
        (joint(), {"source": SimpleNamespace(read=_later)}, "async"),
        (joint(), {"source": Motor}, "instance"),
        (joint(), {"source": Motor(), "port": "sim://"}, "not both"),
        (joint(), {"source": Motor(), "duration_s": math.inf}, "longest is 100 h"),
        (joint(), {"source": Motor(), "rate_hz": 0}, "rate such as"),
        (joint(CELL), {"source": Motor()}, "needs a board"),
        (servo_fixture(), {"source": Motor()}, "for a servo"),
    ],
)
def test_what_cannot_work_is_refused_before_it_begins(fixture, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        measure(fixture, out=tmp_path, **options)
    assert not list(tmp_path.iterdir())
