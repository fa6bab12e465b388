"""Each component of a budget is needed: without it, the interval of some log misses the truth."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gearbench.log.model import Log, Shaft
from gearbench.sim.motion import hand, stepper
from gearbench.sim.truth import Truth
from gearbench.verdict.judge import analyze
from tests.analysis import conditions
from tests.analysis.conditions import MAGNETIC, STEPS, Case, fixture_of, record
from tests.analysis.test_ideal import (
    ARCMIN,
    COUNT_RAD,
    FIXTURE,
    IDEAL,
    OUTPUT,
    RATIO,
    TIME_S,
    counted,
    late,
    log_of,
    strokes,
    trailing,
)
from tests.physics import joints
from tests.physics.rig import Joint

TRAIN = "12:36 20:40 15:45"
SOFT_AND_LIGHT = Joint(drag=1, ring_hz=26, damping_ratio=0.15)
FIGURES = {
    "ratio": ("ratio", "measured", "ratio"),
    "backlash": ("backlash", "mean_arcmin", "backlash_arcmin"),
    "backlash_min": ("backlash", "min_arcmin", "backlash_min_arcmin"),
    "backlash_max": ("backlash", "max_arcmin", "backlash_max_arcmin"),
    "transmission_error": (
        "transmission_error",
        "peak_to_peak_arcmin",
        "transmission_error_arcmin",
    ),
}


def ideal(log, fixture=FIXTURE):
    return Case(log, fixture, Truth(RATIO, 40, 40, 40))


def lag_at_one_speed(_):
    ideal_rad = strokes([57] * 4, ramp_rows=1)
    log = log_of(ideal_rad, late(trailing(ideal_rad), 0.0025))
    return ideal(log, fixture_of("16:60", output=MAGNETIC))


def encoder_with_hysteresis(_):
    ideal_rad = strokes([5.7, 5.7, 11.3, 11.3], ramp_rows=250)
    output_rad = trailing(ideal_rad) - 0.010 * COUNT_RAD * np.sign(np.gradient(ideal_rad))
    return ideal(
        Log(np.arange(len(ideal_rad)) / 1000, Shaft(RATIO * ideal_rad), counted(output_rad))
    )


def drag_that_differs_by_stroke(_):
    output_rad = IDEAL + (OUTPUT - IDEAL) / 10 - 0.025 * ARCMIN * np.sign(np.gradient(OUTPUT))
    return Case(Log(TIME_S, Shaft(RATIO * IDEAL), Shaft(output_rad)), FIXTURE, Truth(RATIO, 4))


def one_swing(_):
    swing_rad = 40 * ARCMIN * np.clip(3 - np.abs(TIME_S - 11) / 0.02, 0, 1)
    return ideal(log_of(IDEAL, IDEAL + swing_rad))


def slip_at_every_reversal(_):
    passed = np.cumsum(np.diff(np.sign(IDEAL - OUTPUT), prepend=1) != 0)
    return ideal(log_of(IDEAL, OUTPUT + 30 * ARCMIN * passed))


def slow_take_up(_):
    ideal_rad = strokes([20, 20, 40, 40] * 2, travel_deg=60)
    flank, settled = np.sign(ideal_rad - trailing(ideal_rad)), [0.0]
    for side, move_rad in zip(flank[1:], np.abs(np.diff(ideal_rad)), strict=True):
        settled.append(side + (settled[-1] - side) * np.exp(-move_rad / np.radians(3.5)))
    return ideal(log_of(ideal_rad, trailing(ideal_rad) + 10 * ARCMIN * (flank - settled)))


def part_of_a_tooth(_):
    ideal_rad = strokes([1, 1, 2, 2], travel_deg=3) - 1.026
    output_rad = trailing(ideal_rad)
    output_rad += 1.5 * ARCMIN * (np.sin(30 * output_rad) + 0.3 * np.sin(60 * output_rad))
    time_s = np.arange(len(ideal_rad)) / 100
    return ideal(Log(time_s, Shaft(RATIO * ideal_rad), Shaft(output_rad)), None)


def rotor_behind_its_steps(_):
    behind_rad = np.radians(0.15) * np.sign(np.gradient(IDEAL)) / abs(RATIO)
    return ideal(log_of(IDEAL, OUTPUT - behind_rad), fixture_of("16:60", input=STEPS))


def couplings_better_than_stated(_):
    case = ideal(log_of(IDEAL, OUTPUT), replace(FIXTURE, bench_play_arcmin=10))
    return replace(case, truth=Truth(RATIO, 40 - 7))


def whole_counts_a_row(_):
    ideal_rad = strokes([18] * 4, travel_deg=360, ramp_rows=1)
    return ideal(
        Log(np.arange(len(ideal_rad)) / 100, Shaft(RATIO * ideal_rad), counted(trailing(ideal_rad)))
    )


def sine_that_winds_up(_):
    time_s = np.arange(8000) / 1000
    ideal_rad = 3.5 * np.sin(3 * time_s)
    output_rad = trailing(ideal_rad) + 4e-6 * 9 * ideal_rad
    return ideal(Log(time_s, counted(RATIO * ideal_rad), counted(output_rad)))


def one_flank_held_softly(_):
    """Something holds flank +1 over half the turn, and lets go of it gradually."""
    held = np.clip(0.7 * np.cos(IDEAL) + 0.5, 0, 1)
    return ideal(log_of(IDEAL, OUTPUT + held * (IDEAL - 20 * ARCMIN - OUTPUT)))


def simulated(motion, **settings):
    return lambda seed: record(fixture_of(TRAIN), motion, seed=seed, **settings)


def condition(name, **settings):
    return lambda seed: conditions.make(name, seed, **settings)


def rig(name, **changes):
    return lambda seed: joints.make(name, seed, **changes)


CASES = {
    "a belt's own period": (rig("belt"), 5, "ratio"),
    "a bump seen on one flank": (
        simulated(stepper(), unbalance=3, chipped_gear="3.driven"),
        0,
        "backlash_max",
    ),
    "a play that is large beside the stroke": (
        simulated(hand(1), backlash_arcmin=3600),
        0,
        "backlash",
    ),
    "a swing that may have crossed the gap": (one_swing, 0, "backlash"),
    "an output that leaves its flank": (rig("free_bounce"), 2, "backlash"),
    "an output thrown by a bump": (rig("gravity_turns", chip=(1, 60, 15)), 0, "transmission_error"),
    "error that is longer than the stroke": (part_of_a_tooth, 0, "ratio"),
    "error that the model does not explain": (rig("rattle"), 2, "transmission_error"),
    "error that varies with position": (condition("short"), 4, "transmission_error"),
    "faint waves that may be rounding": (condition("fine"), 1, "transmission_error"),
    "noise and rounding": (rig("control"), 0, "ratio"),
    "noise in choosing the place": (condition("magnetic"), 10, "backlash_max"),
    "places where the gap seems to close": (one_flank_held_softly, 0, "backlash"),
    "places where the play was not seen well": (rig("gravity_cross"), 2, "backlash_min"),
    "play that varies within a tooth": (condition("hand"), 4, "backlash_max"),
    "ringing": (rig("control", joint=SOFT_AND_LIGHT, gap_arcmin=6), 4, "backlash"),
    "rows in step with the counts": (whole_counts_a_row, 0, "backlash"),
    "sensor lag": (lag_at_one_speed, 0, "backlash"),
    "slip at reversals": (slip_at_every_reversal, 0, "backlash"),
    "slow take-up after a reversal": (slow_take_up, 0, "ratio"),
    "the bench's own play": (couplings_better_than_stated, 0, "backlash"),
    "the rotor's lag behind its steps": (rotor_behind_its_steps, 0, "backlash"),
    "the size of a count": (encoder_with_hysteresis, 0, "backlash"),
    "the tip of a bump": (
        condition("hand", train=TRAIN, chipped_gear="2.driver"),
        1,
        "backlash_max",
    ),
    "waves too fine or faint to fit": (condition("fine"), 3, "transmission_error"),
    "wind-up under acceleration": (sine_that_winds_up, 0, "ratio"),
    "wind-up under drag": (drag_that_differs_by_stroke, 0, "backlash"),
    "wind-up under torque": (rig("stick_slip", with_torque=True), 3, "backlash"),
}


def error_and_u95s(result, truth, figure, source):
    """The figure's error, and its u95 without the component and with it."""
    group, key, truth_key = FIGURES[figure]
    lines = result.budget[figure]
    return (
        abs(getattr(getattr(result, group), key) - getattr(truth, truth_key)),
        math.hypot(*(line.u95 for line in lines if line.source != source)),
        math.hypot(*(line.u95 for line in lines)),
    )


@pytest.mark.parametrize("source", CASES)
def test_the_truth_is_missed_without_it(source):
    make, seed, figure = CASES[source]
    log, fixture, truth = make(seed)
    error, without, whole = error_and_u95s(analyze(log, fixture), truth, figure, source)
    assert without < error <= whole
