"""The simulator's logs against its own truth, by plain arithmetic that shares nothing with it."""

import math

import numpy as np
import pytest

from gearbench.errors import InputError
from gearbench.fixture.loader import load_fixture, parse_fixture
from gearbench.sim.motion import hand, rocking, stepper
from gearbench.sim.rig import Rig
from gearbench.sim.scenario import simulate
from gearbench.sim.settings import Settings
from gearbench.units import ARCMIN_PER_RAD
from tests.analysis.conditions import CONDITIONS, LOCKED, MAGNETIC, STEPS, fixture_of, make, record
from tests.support import FIXTURES

FINE = 'sensor = "quadrature"\ncounts_per_rev = 8000000'
REDUCER = "12:36 20:40 15:45"
FLAWLESS = dict.fromkeys(
    (
        "play_variation",
        "gear_error_arcmin",
        "mesh_error_arcmin",
        "input_error_arcmin",
        "output_error_arcmin",
    ),
    0,
)
OUT_AND_BACK = stepper(360, strokes=2, speeds_deg_s=(60,))


def finely(train=REDUCER, motion=OUT_AND_BACK, input=FINE, **settings):
    return record(fixture_of(train, input, FINE), motion, **settings)


def lead_arcmin(case):
    """How far the output is ahead of where the ratio puts it."""
    log, _, truth = case
    return (log.output.angle_rad - log.input.angle_rad / truth.ratio) * ARCMIN_PER_RAD


def flanks(case, margin_deg=0.7):
    """The forward and the reverse curve of an out-and-back run, at the same 36,000 positions."""
    position_deg = np.degrees(case.log.input.angle_rad / case.truth.ratio)
    lead, turn = lead_arcmin(case), position_deg.argmax()
    grid = np.linspace(margin_deg, 360 - margin_deg, 36_000)
    forward = np.interp(grid, position_deg[:turn], lead[:turn])
    return forward, np.interp(grid, position_deg[:turn:-1], lead[:turn:-1])


def gap_arcmin(case, margin_deg=0.7):
    forward, reverse = flanks(case, margin_deg)
    return reverse - forward


@pytest.mark.parametrize(
    ("train", "ratio"),
    [
        (REDUCER, -18),
        ("60:20", -1 / 3),
        ("[[stage]]\ndriver = 20\ndriven = 40\nidlers = [31]", 2),
        ('[[stage]]\nkind = "planetary"\nsun = 12\nring = 48', 5),
        ('[[stage]]\nkind = "harmonic"\nflexspline = 100\ncircular = 102', -50),
        ('[[stage]]\nkind = "gearbox"\nratio = 20000', 20000),
        ('[[stage]]\nkind = "gearbox"\nratio = 0.1', 0.1),
    ],
)
def test_truth_is_what_fine_sensors_see(train, ratio):
    case = finely(train, rate_hz=2000, seed=3, backlash_arcmin=30, input_error_arcmin=1)
    gap, truth = gap_arcmin(case), case.truth
    assert truth.ratio == pytest.approx(ratio)
    assert gap.mean() == pytest.approx(truth.backlash_arcmin, abs=0.06)
    assert gap.min() == pytest.approx(truth.backlash_min_arcmin, abs=0.15)
    assert gap.max() == pytest.approx(truth.backlash_max_arcmin, abs=0.15)
    worse_arcmin = max(map(np.ptp, flanks(case)))
    assert worse_arcmin == pytest.approx(truth.transmission_error_arcmin, abs=0.15)
    assert truth.backlash_max_arcmin - truth.backlash_min_arcmin > 2


@pytest.mark.parametrize("backlash_arcmin", [0.5, 3600])
def test_the_output_trails_by_half_the_play(backlash_arcmin):
    forward, reverse = flanks(finely(backlash_arcmin=backlash_arcmin, **FLAWLESS), margin_deg=61)
    assert forward == pytest.approx(-backlash_arcmin / 2, abs=0.01)
    assert reverse == pytest.approx(backlash_arcmin / 2, abs=0.01)


def test_a_driven_output_leads():
    case = finely(driven="output", backlash_arcmin=30, input_error_arcmin=0, output_error_arcmin=0)
    gap = gap_arcmin(case, margin_deg=1.5)
    assert -gap.mean() == pytest.approx(case.truth.backlash_arcmin, abs=0.05)


def test_one_stroke_has_no_true_backlash():
    assert finely(motion=stepper(strokes=1)).truth.backlash_arcmin is None


def test_an_output_with_inertia_flies_to_the_far_flank_before_the_input_stops():
    def lead_at_the_turn(drag_rad_s2):
        case = finely(backlash_arcmin=30, drag_rad_s2=drag_rad_s2, **FLAWLESS)
        return lead_arcmin(case)[np.abs(case.log.input.angle_rad).argmax()]

    # The stepper slows at 2.6 rad/s².
    assert lead_at_the_turn(1.5) == pytest.approx(15, abs=0.01)
    assert lead_at_the_turn(3.5) == pytest.approx(-15, abs=0.01)


@pytest.mark.parametrize(("key", "sign"), [("output_lag_ms", 1), ("input_lag_ms", -1)])
def test_lag_looks_like_twice_the_speed_times_the_lag(key, sign):
    case = finely(backlash_arcmin=30, **FLAWLESS, **{key: 2})
    assert gap_arcmin(case, 20) == pytest.approx(30 + sign * 2 * 60 * 60 * 0.002, abs=0.05)


def test_a_rotor_that_lags_its_steps_looks_like_play_but_is_not_in_the_truth():
    case = finely("20:40", input=STEPS, backlash_arcmin=30, rotor_lag_deg=0.5, **FLAWLESS)
    assert gap_arcmin(case, 2).mean() == pytest.approx(30 + 2 * 30 / 2, abs=0.5)
    assert case.truth.backlash_arcmin == pytest.approx(30)


@pytest.mark.parametrize("unbalance", [0.9, 2, 10])
def test_the_sum_of_weight_and_friction_chooses_the_flank(unbalance):
    case = finely(backlash_arcmin=30, unbalance=unbalance, lowest_at_deg=100, **FLAWLESS)
    angle_rad = case.log.input.angle_rad / case.truth.ratio
    direction = np.sign(np.gradient(angle_rad))
    torque = unbalance * np.sin(math.radians(100) - angle_rad) - direction
    steady = (np.abs(torque) > 0.1 * unbalance) & (np.abs(angle_rad - math.pi) < 2.9)
    assert lead_arcmin(case)[steady] == pytest.approx(15 * np.sign(torque[steady]), abs=0.1)
    assert case.truth.backlash_arcmin == pytest.approx(30)


def test_a_weight_that_never_passes_the_vertical_hides_the_play():
    swing = stepper(60, strokes=2)
    case = finely(motion=swing, backlash_arcmin=30, unbalance=10, lowest_at_deg=-60, **FLAWLESS)
    assert np.ptp(lead_arcmin(case)[50:]) < 0.1
    assert case.truth.backlash_arcmin == pytest.approx(30)


@pytest.mark.parametrize(
    ("settings", "ratio"), [({}, -3.75), ({"ratio": 29.0}, 29), ({"stages": "12:36,20:40"}, 6)]
)
def test_a_fixture_with_no_stage_gets_a_train(settings, ratio):
    fixture = parse_fixture(f"[input]\n{FINE}\n[output]\n{FINE}")
    log, _, truth = record(fixture, OUT_AND_BACK, **settings)
    assert truth.ratio == ratio
    assert np.polyfit(log.output.angle_rad, log.input.angle_rad, 1)[0] == pytest.approx(ratio, 0.01)


def test_a_magnetic_sensor_wraps_and_is_off_once_and_twice_a_turn():
    fixture = fixture_of(REDUCER, FINE, MAGNETIC)
    settings = FLAWLESS | {"output_error_arcmin": 50}
    counts = simulate(fixture, OUT_AND_BACK, Settings(**settings)).output_counts
    assert (counts.min(), counts.max()) == (0, 4095)
    forward, _ = flanks(record(fixture, OUT_AND_BACK, **settings))
    _, once, twice, thrice = np.abs(np.fft.rfft(forward)[:4]) / 18_000
    assert once + twice == pytest.approx(50, abs=1)
    assert min(once, twice) > 9
    assert thrice < 0.5


@pytest.mark.parametrize(("invert", "sign"), [("false", -1), ("true", 1)])
def test_invert_cures_a_sensor_that_counts_down(invert, sign):
    fixture = fixture_of(REDUCER, FINE, f"{FINE}\ninvert = {invert}")
    angle_rad = record(fixture, OUT_AND_BACK, counts_down="output").log.output.angle_rad
    assert np.sign(angle_rad.mean()) == sign


def test_a_hand_pauses_and_trembles():
    speed = np.diff(hand(seed=1).values)
    assert np.count_nonzero(np.diff(np.sign(speed))) > 50


@pytest.mark.parametrize("held", ["input", "output"])
def test_a_rocked_shaft_sweeps_the_true_play(held):
    sensors = {"input": FINE, "output": FINE, held: LOCKED}
    log, _, truth = record(
        fixture_of(REDUCER, **sensors), rocking(), input_error_arcmin=0, output_error_arcmin=0
    )
    swept_rad = np.ptp(log.output.angle_rad) if log.output else np.ptp(log.input.angle_rad) / 18
    assert swept_rad * ARCMIN_PER_RAD == pytest.approx(truth.backlash_arcmin, abs=0.01)


def test_a_run_in_pieces_is_the_same_run():
    fixture = load_fixture(FIXTURES / "two-as5600.toml")
    settings = Settings(drag_rad_s2=2, output_lag_ms=7, creep_percent=1, rezero_at_s=3.0101)
    time_s = np.arange(9000) / 1000
    drive, rig = hand().at(time_s), Rig(fixture, settings)
    pieces = map(rig.advance, np.array_split(time_s, 301), np.array_split(drive, 301))
    whole = Rig(fixture, settings).advance(time_s, drive)
    assert np.array_equal(np.concatenate([p.output_counts for p in pieces]), whole.output_counts)


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_seed_settles_a_log(condition):
    first, again, other = (make(condition, seed) for seed in (1, 1, 8))
    assert np.array_equal(first.log.output.angle_rad, again.log.output.angle_rad)
    assert first.truth == again.truth != other.truth


def change_arcmin(**fault):
    return lead_arcmin(finely(**FLAWLESS, **fault)) - lead_arcmin(finely(**FLAWLESS))


@pytest.mark.parametrize(
    ("fault", "lasting_deg"),
    [
        ({"jump_at_s": 3}, 360 / 45),
        ({"jump_at_s": 3, "jump_deg": -1}, -1),
        ({"creep_percent": 0.5}, 0.005 * 720),
        ({"lose_at_s": 3, "lost_counts": 400_000}, -1),
    ],
)
def test_slip_lasts(fault, lasting_deg):
    assert change_arcmin(**fault)[-1] / 60 == pytest.approx(lasting_deg, abs=0.001)


@pytest.mark.parametrize(("gear", "times"), [("3.driven", 1), ("3.driver", 3), ("2.driver", 6)])
def test_a_chip_shows_once_in_each_turn_of_its_gear(gear, times):
    gap = gap_arcmin(finely(chipped_gear=gear, chip_arcmin=10, backlash_arcmin=20, **FLAWLESS))
    assert np.count_nonzero(np.diff((gap > 25).astype(int)) == 1) == times


@pytest.mark.parametrize(("shaft", "order"), [(0, 18), (1, 6), (2, 3), (3, 1)])
def test_runout_shows_at_the_order_of_its_shaft(shaft, order):
    forward, _ = flanks(finely(runout_shaft=shaft, runout_arcmin=12, **FLAWLESS))
    assert np.abs(np.fft.rfft(forward)[order]) / 18_000 == pytest.approx(12, abs=0.2)


def test_other_teeth_give_another_ratio():
    log, fixture, truth = finely(stages="12:36,20:41,15:45")
    assert (fixture.train.ratio, truth.ratio) == (-18, -18.45)
    assert np.polyfit(log.output.angle_rad, log.input.angle_rad, 1)[0] == pytest.approx(
        -18.45, 1e-3
    )


def test_faults_of_the_record():
    assert finely(reversed="output").log.output.angle_rad.min() < -6
    assert np.ptp(finely(frozen="output").log.output.angle_rad) == 0
    assert np.diff(finely(hole_at_s=2, hole_s=1.5).log.time_s).max() == pytest.approx(1.502)
    rezeroed = finely(rezero_at_s=2, rezeroed="output").log
    assert rezeroed.output.angle_rad[999] > 1
    assert rezeroed.output.angle_rad[1000] == 0 != rezeroed.input.angle_rad[1000]


def test_a_load_on_one_flank_hides_the_play():
    case = finely(preloaded=True, backlash_arcmin=30)
    assert np.abs(gap_arcmin(case)).max() < 0.1
    assert case.truth.backlash_arcmin == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"chipped_gear": "4.driven"}, "3.driven"),
        ({"runout_shaft": 4}, "to 3, the output"),
        ({"stages": "12:0"}, "stages=12:36"),
    ],
)
def test_a_fault_that_cannot_be_planted_is_refused(settings, cure):
    with pytest.raises(InputError, match=cure):
        finely(**settings)


def test_the_loop_under_a_lever_has_the_true_figures():
    cell = '[output_torque]\narm = "1 m"\n[load]\nrated_torque = "10 Nm"'
    fixture = fixture_of(REDUCER, LOCKED, FINE, cell)
    log, _, truth = record(fixture, rocking(2, period_s=60), cell_lag_ms=0, output_error_arcmin=0)
    read = np.isfinite(log.output_torque_nm)

    def branch(start_s, torque_nm):
        rows = read & (log.time_s > start_s) & (log.time_s < start_s + 30)
        order = log.output_torque_nm[rows].argsort()
        twist = log.output.angle_rad[rows][order] * ARCMIN_PER_RAD
        return np.interp(torque_nm, log.output_torque_nm[rows][order], twist)

    falling, rising = (branch(start_s, [-0.3, 0, 0.3, 5, 9.5]) for start_s in (15, 45))
    middle = (falling + rising) / 2
    assert falling[1] - rising[1] == pytest.approx(truth.hysteresis_arcmin, rel=0.02)
    assert middle[2] - middle[0] == pytest.approx(truth.lost_motion_arcmin, rel=0.03)
    assert 4.5 / (rising[4] - rising[3]) == pytest.approx(truth.stiffness_nm_per_arcmin, rel=0.01)


def test_running_under_load_loses_power_and_warms():
    log, _, truth = record(
        load_fixture(FIXTURES / "running-load.toml"),
        stepper(1200, strokes=1, speeds_deg_s=(100,)),
        efficiency=0.7,
        temperature_rise_c=30,
        time_constant_s=10,
    )
    output_nm, input_nm = np.nanmedian(log.output_torque_nm), np.nanmedian(log.input_torque_nm)
    assert output_nm / (input_nm * truth.ratio) == pytest.approx(0.7, rel=0.002)
    rise_c = (log.housing_temp_c - log.ambient_temp_c)[np.abs(log.time_s - 10) < 0.35]
    assert np.nanmean(rise_c) == pytest.approx(30 * (1 - 1 / math.e), abs=0.1)
    assert (truth.efficiency, truth.temperature_rise_c, truth.time_constant_s) == (0.7, 30, 10)


@pytest.mark.parametrize("seed", range(4))
def test_the_default_unit_follows_its_fixture(seed):
    def truth(stage="", extra=""):
        fixture = fixture_of(f"[[stage]]\ndriver = 16\ndriven = 60\n{stage}", extra=extra)
        return record(fixture, OUT_AND_BACK, seed=seed).truth

    stated = 'backlash = "47 arcmin"'
    assert truth(stated).backlash_arcmin == pytest.approx(47, abs=0.5)
    assert truth(stated, '[bench]\nplay = "5 arcmin"').backlash_arcmin == pytest.approx(47, abs=0.5)
    tight = truth(extra='[limits]\nbacklash_max = "8 arcmin"\ntransmission_error_max = "9 arcmin"')
    assert tight.backlash_max_arcmin < 7.2
    assert tight.transmission_error_arcmin < 7.2
    assert truth(extra='[limits]\nbacklash_min = "1 deg"').backlash_min_arcmin > 70
    narrow = truth(extra='[limits]\nbacklash_min = "20 arcmin"\nbacklash_max = "24 arcmin"')
    assert 20.8 < narrow.backlash_min_arcmin < narrow.backlash_max_arcmin < 23.2
