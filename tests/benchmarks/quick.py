"""`--quick` on `sim://`: time on the bench, and false passes at the limit.

The floor is one output turn each way: at the fixture's speed for the motor, and in turns of the
crank for the hand. In real time, the wait for the interim analysis counts too.

For false passes, each unit's `backlash_max` is its own true loosest play, so every pass counts.
`python -m tests.benchmarks.quick 400` takes that many units for each bench.
"""

import sys
import tempfile
from collections import Counter
from itertools import product

import numpy as np
from scipy.stats import binomtest

from gearbench.log.reader import read_log
from gearbench.sim.scenario import truth_of_run
from gearbench.sim.settings import Settings
from gearbench.station.measure import measure
from tests.analysis.conditions import MAGNETIC, OUTPUT, TRAINS, fixture_of

MOTOR = '[drive]\nspeed = "120 rpm"\n'
INPUT_TURNS_PER_S = 2
BENCHES = {
    "Motor, encoders": (MOTOR, OUTPUT),
    "Motor, AS5600": (MOTOR, MAGNETIC),
    "Hand, encoders": ("", OUTPUT),
    "Hand, AS5600": ("", MAGNETIC),
}
CLEAR_UNITS = 3
CLEAR_TRAINS = ("12:36 20:40", TRAINS[0], "12:60 12:60 15:60")  # 6, 18 and 100 to 1
CLEAR_LIMIT_ARCMIN = 30
UNITS_AT_LIMIT = 20
RATE_HZ = 500
STROKE_DEG = 400


def fixture_for(name, train, limit_arcmin):
    drive, output = BENCHES[name]
    limits = f'[limits]\nbacklash_max = "{limit_arcmin} arcmin"\n'
    return fixture_of(train, output=output, extra=limits + drive)


def measured(fixture, keys, *, quick):
    """The verdict, and the run's length as a multiple of the floor."""
    port = "sim://?" + "&".join(f"{key}={value}" for key, value in keys.items())
    with tempfile.TemporaryDirectory() as out:
        run = measure(fixture, port, out=out, quick=quick, rate_hz=RATE_HZ)
        floor_turns = 2 * abs(float(fixture.train.ratio))
        if fixture.drive:
            return run.result.verdict, run.result.log.duration_s * INPUT_TURNS_PER_S / floor_turns
        turns = np.abs(np.diff(read_log(run.folder).input.angle_rad)).sum() / (2 * np.pi)
    return run.result.verdict, turns / floor_turns


def time_on_the_bench():
    print("| Bench | Ratio | Full test | Quick: mean, most | Quick, in real time |")
    print("|---|---|---|---|---|")
    for name, train in product(BENCHES, CLEAR_TRAINS):
        fixture = fixture_for(name, train, CLEAR_LIMIT_ARCMIN)
        units = [{"seed": seed, "backlash_arcmin": 20} for seed in range(CLEAR_UNITS)]
        runs = [measured(fixture, units[0], quick=False)]
        runs += [measured(fixture, keys, quick=True) for keys in units]
        runs += [measured(fixture, units[0] | {"speed": 1}, quick=True)]
        verdicts, (full, *quick, real) = zip(*runs, strict=True)
        assert set(verdicts) == {"pass"}, verdicts
        figures = f"{full:.2f} | {np.mean(quick):.2f}, {max(quick):.2f} | {real:.2f}"
        print(f"| {name} | {abs(fixture.train.ratio)}:1 | {figures} |", flush=True)


def false_passes(units):
    print("\n| Bench | Units at the limit | Passed | Failed |\n|---|---|---|---|")
    passed = 0
    for name in BENCHES:
        verdicts = Counter(verdict_at_limit(name, seed) for seed in range(units))
        passed += verdicts["pass"]
        print(f"| {name} | {units} | {verdicts['pass']} | {verdicts['fail']} |", flush=True)
    total = units * len(BENCHES)
    most = binomtest(passed, total, alternative="less").proportion_ci().high
    print(f"\nFalse passes: {passed / total:.1%}; under {most:.1%} with 95 % confidence.")


def verdict_at_limit(name, seed):
    random = np.random.default_rng(seed)
    keys = {
        "seed": seed,
        "backlash_arcmin": random.uniform(8, 50),
        "play_variation": random.uniform(0, 0.2),
    }
    if BENCHES[name][1] == MAGNETIC:
        keys["output_lag_ms"] = random.uniform(0.3, 2.2)
    train = TRAINS[1 + seed % (len(TRAINS) - 1)]
    fixture = fixture_for(name, train, true_loosest_arcmin(fixture_for(name, train, 600), keys))
    return measured(fixture, keys, quick=True)[0]


def true_loosest_arcmin(fixture, keys):
    """Over the full test's travel: other teeth meet in the turn before the start than after it."""
    ratio = float(fixture.train.ratio)
    forward = abs(ratio) if fixture.drive else ratio  # a motor goes by the input, a hand the output
    time_s = np.linspace(0, 20, 4001)
    input_rad = forward * np.radians(np.interp(time_s, [0, 10, 20], [0, STROKE_DEG, 0]))
    return truth_of_run(fixture, Settings(**keys), time_s, input_rad).backlash_max_arcmin


if __name__ == "__main__":
    time_on_the_bench()
    false_passes(int(sys.argv[1]) if sys.argv[1:] else UNITS_AT_LIMIT)
