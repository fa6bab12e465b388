"""Public logs of turning joints. The expected figures were computed without gearbench."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import gearbench
from tests.support import shared

CAPSTAN = "--input-column DXL_POS_DEG --output-column ENC_POS_DEG"
BLAME = {"slip", "tooth_damage", "ratio_mismatch"}
ARMS = {"ringing": 6860 / 9, "ringing-fine": 15680 / 9, "crossing": 6860 / 9}
ARMS |= {"one-flank": 6860 / 9, "wrist": 2450 / 9}


@pytest.fixture
def analyze(cli):
    def result(name, arguments):
        found = cli("analyze", shared(f"field/{name}"), *shlex.split(arguments), "--json").json
        return found | {"codes": {finding["code"] for finding in found["findings"]}}

    return result


def arm(name, *, dropped=0.0, with_torque=True):
    log = gearbench.read_log(shared(f"field/arm-{name}.csv"), torque_column="torque_nm")
    kept = np.random.default_rng(0).random(len(log.time_s)) >= dropped
    log = replace(
        log,
        time_s=log.time_s[kept],
        input=replace(log.input, angle_rad=log.input.angle_rad[kept]),
        output=replace(log.output, angle_rad=log.output.angle_rad[kept]),
        output_torque_nm=log.output_torque_nm[kept] if with_torque else None,
    )
    result = gearbench.analyze(log, ratio=ARMS[name])
    codes = {finding.code for finding in result.findings}
    assert not codes & BLAME
    return result.backlash, codes


def test_a_stale_row_at_the_start_of_each_block(analyze):
    found = analyze("capstan-stale.csv", f"{CAPSTAN} --ratio 6.446")
    assert 6.42 < found["ratio"]["measured"] < 6.465
    assert found["backlash"]["mean_arcmin"] < 27
    assert found["transmission_error"]["peak_to_peak_arcmin"] < 45
    assert not found["codes"] & BLAME


def test_an_output_that_stalls(analyze):
    found = analyze("capstan-stall.csv", CAPSTAN)
    assert 6.3 < found["ratio"]["measured"] < 6.52
    assert found["codes"] & BLAME == {"slip"}


def test_a_belt_that_passes_over_centre(analyze):
    columns = (
        "--time-column state_time --time-unit ms --input-column mot_ang --output-column ank_ang"
    )
    counts = "--input-counts-per-rev 16384 --output-counts-per-rev 16384"
    assert analyze("exoskeleton.csv", f"{columns} {counts}")["codes"] == {"varying_ratio"}


def test_a_gearbox_that_turns_one_way(analyze):
    columns = "--time-column t --input-column y1 --output-column y2"
    found = analyze(
        "gearbox.mat", f"{columns} --input-counts-per-rev 4000 --output-counts-per-rev 4000"
    )
    assert -1.943 < found["ratio"]["measured"] < -1.940
    assert 170 < found["transmission_error"]["peak_to_peak_arcmin"] < 260
    assert (found["transmission_error"]["orders"][0]["order"], found["backlash"]) == (1, None)


def test_a_resolver_in_a_monitor_log(analyze):
    columns = (
        "--input-column IOC_TEST:Axis1-PosAct --output-column IOC_TEST:ec0-s4-EL7211-Enc-PosAct"
    )
    found = analyze("long-table.log", f"{columns} --input-unit rev --output-unit rev")
    assert 0.985 < found["ratio"]["measured"] < 1.015
    assert 800 < found["transmission_error"]["peak_to_peak_arcmin"] < 960
    assert found["transmission_error"]["orders"][0]["order"] == pytest.approx(4, abs=0.05)
    assert 5 < found["backlash"]["mean_arcmin"] < 45


@pytest.mark.parametrize("dropped", [0, 0.15])
@pytest.mark.parametrize(
    ("name", "low_arcmin", "high_arcmin"),
    [("ringing", 15, 19), ("ringing-fine", 12, 17), ("crossing", 19, 22)],
)
def test_an_arm_that_crosses_its_gap(name, low_arcmin, high_arcmin, dropped):
    play, codes = arm(name, dropped=dropped)
    assert low_arcmin - play.u95_arcmin < play.mean_arcmin < high_arcmin + play.u95_arcmin
    assert low_arcmin - 1 < play.mean_arcmin < high_arcmin + 1
    assert play.u95_arcmin < play.mean_arcmin / 2
    assert "one_flank" not in codes


@pytest.mark.parametrize("with_torque", [True, False])
@pytest.mark.parametrize("name", ["one-flank", "wrist"])
def test_an_arm_that_stays_on_one_flank(name, with_torque):
    assert "one_flank" in arm(name, with_torque=with_torque)[1]


@pytest.mark.parametrize(
    ("name", "arcmin"), [("ringing", 17), ("ringing-fine", 12), ("crossing", 22)]
)
def test_an_arm_that_crosses_needs_no_torque(name, arcmin):
    play, _ = arm(name, with_torque=False)
    assert abs(play.mean_arcmin - arcmin) < play.u95_arcmin < 5
