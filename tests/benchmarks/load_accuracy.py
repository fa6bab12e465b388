"""Error, interval and coverage of the figures under load, and their cost on long logs.

python -m tests.benchmarks.load_accuracy
"""

import time
from dataclasses import replace
from itertools import product

import numpy as np

from gearbench.analysis.figures import Ratio
from gearbench.analysis.load.measure import measure_load
from gearbench.fixture.loader import load_fixture
from gearbench.sim.motion import rocking, stepper
from tests.analysis.conditions import record
from tests.analysis.load.loops import FIGURES, LAWS, PACES, errors, make_drive_loop, make_loop
from tests.support import FIXTURES

LOCKED = load_fixture(FIXTURES / "hysteresis.toml")
RUNNING = load_fixture(FIXTURES / "running-load.toml")
RUNNING_FIGURES = ("efficiency", "temperature_rise_c", "time_constant_s")
RUNS = 48


def simulated_loops():
    for seed in range(RUNS):
        period_s, stiffness = np.random.default_rng(seed).uniform([4, 0.1], [10, 0.3])
        log, _, truth = record(
            LOCKED, rocking(4, period_s), seed=seed, stiffness_nm_per_arcmin=stiffness
        )
        yield log, truth


def other_loops(*, unknown_lag):
    for law, pace, seed in product(LAWS, PACES, range(100, 100 + RUNS // 12)):
        lag_s = np.random.default_rng(seed).uniform(0, 0.1) if unknown_lag else 0.025
        yield make_loop(law, pace, seed, lag_s=lag_s)


def runs(time_constants):
    motion = stepper(travel_deg=60 * 20 * time_constants, strokes=2, speeds_deg_s=(120,))
    for seed in range(RUNS):
        efficiency, rise_c = np.random.default_rng(seed).uniform([0.5, 10], [0.97, 40])
        log, _, truth = record(
            RUNNING,
            motion,
            rate_hz=100,
            seed=seed,
            efficiency=efficiency,
            temperature_rise_c=rise_c,
        )
        yield log, truth


def report(title, cases, fixture, figures):
    ratio = Ratio(measured=float(fixture.train.ratio))
    results = np.array(
        [errors(measure_load(log, fixture, ratio).load, truth, figures) for log, truth in cases]
    )
    print(title)
    for figure, (error, u95) in zip(figures, 100 * results.transpose(1, 2, 0), strict=True):
        rms, worst = np.sqrt(np.mean(error**2)), np.abs(error).max()
        held = np.sum(np.abs(error) <= u95)
        print(
            f"  {figure:25} rms {rms:5.2f} %  worst {worst:5.2f} %"
            f"  median u95 {np.median(u95):5.1f} %  held {held}/{len(error)}"
        )


def cost():
    print("Cost, beside sorting one column")
    for cycles in (15, 150, 1500):
        log, _ = make_loop("parabolic", "sine", 0, cycles=cycles, cell_hz=500)
        start = time.process_time()
        measure_load(log, LOCKED, Ratio())
        middle = time.process_time()
        np.sort(log.output_torque_nm)
        ratio = (middle - start) / (time.process_time() - middle)
        print(f"  {len(log.time_s):9,} rows  {middle - start:5.2f} s  {ratio:5.0f} x")


def main():
    report("Simulator, locked", simulated_loops(), LOCKED, FIGURES)
    report("Other friction, HX711", other_loops(unknown_lag=False), LOCKED, FIGURES)
    other_cell = replace(LOCKED, output_torque=None)
    report("Other friction, unknown lag", other_loops(unknown_lag=True), other_cell, FIGURES)
    report("Stick-slip, no lag", map(make_drive_loop, range(100, 100 + RUNS)), other_cell, FIGURES)
    report("Simulator, 5 time constants", runs(5), RUNNING, RUNNING_FIGURES)
    report("Simulator, 1 time constant", runs(1), RUNNING, RUNNING_FIGURES)
    cost()


if __name__ == "__main__":
    main()
