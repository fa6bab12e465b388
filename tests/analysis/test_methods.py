"""Which method a log gets. The figures of each are tested beside its own code."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from gearbench.log.model import Log, Shaft
from tests.analysis.at_rest.tables import ARCMIN, Train, codes, measure, one_shaft

TIME_S = np.arange(3000) / 100
SWEEP_DEG = 200 * np.sin(TIME_S * 0.63)


def held(shaft, rows):
    return replace(shaft, angle_rad=np.repeat(shaft.angle_rad[::rows], rows))


@pytest.fixture(scope="module")
def stream():
    return Train(play=30).log(SWEEP_DEG, commanded=False, row_s=0.01)


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log,
        lambda log: replace(log, time_s=np.arange(3000.0), timed=False),
        lambda log: replace(log, time_s=log.time_s * 100),
        lambda log: replace(log, input=replace(log.input, commanded=True)),
        lambda log: replace(log, input=held(log.input, 5), output=held(log.output, 5)),
        lambda log: replace(log, time_s=log.time_s * 10, input=held(log.input, 5)),
    ],
    ids=["plain", "no time", "slow", "command", "both seldom read", "input seldom read"],
)
def test_a_stream_is_turning(stream, change):
    assert measure(change(stream)).method == "turning"


def test_a_coarse_stream_shows_itself_by_its_lag():
    path = 200 * np.sin(np.arange(400) / 9)
    log = Train().log(path, commanded=False)
    late = Shaft(np.interp(log.time_s - 0.2, log.time_s, log.output.angle_rad))
    assert measure(log).method == "at_rest"
    assert measure(replace(log, output=late)).method != "at_rest"


@pytest.mark.parametrize(
    ("inputs", "outputs", "words"),
    [
        ([1], [1], "a single reading"),
        ([1, 1, 1], [0, 1, 2], "The input shaft did not move"),
        ([0, 1, 2], [1, 1, 1], "The output shaft did not move"),
        ([1, 1], [1, 1], "The input or the output shaft did not move"),
    ],
)
def test_a_log_with_no_figure_says_what_is_true_of_it(inputs, outputs, words):
    shafts = (Shaft(np.array(values, dtype=float)) for values in (inputs, outputs))
    found = measure(Log(np.arange(len(inputs), dtype=float), *shafts, timed=False))
    assert found.method is None
    assert words in found.findings[0].message


def test_a_slow_loggers_stream_is_turning_and_its_scattered_points_are_at_rest():
    train, places = Train(play=30), np.random.default_rng(0).uniform(0, 90, 200)
    assert measure(train.log(SWEEP_DEG[::40], commanded=False, row_s=0.4)).method == "turning"
    for row_s in (0.02, 0.4):
        found = measure(train.log(places, commanded=False, row_s=row_s))
        assert (found.method, found.backlash.mean_arcmin) == ("at_rest", pytest.approx(30, abs=0.5))


def test_shafts_that_leap_about_are_not_said_to_stand():
    [finding] = measure(Train().log(np.random.default_rng(0).uniform(0, 90, 20_001))).findings
    assert "Both shafts moved" in finding.message


@pytest.mark.parametrize(("rate_hz", "memory_s"), [(10, 0.001), (100, 0.001), (100, 0.2)])
def test_an_output_that_wanders_after_each_step_is_not_taken_for_rocked(rate_hz, memory_s):
    kept = np.exp(-1 / rate_hz / memory_s)
    for seed in range(10):
        random = np.random.default_rng(seed)
        table = Train(seed=seed).log(random.uniform(0, 10, 40))
        command, settled = (
            np.repeat(s.angle_rad, 3 * rate_hz) for s in (table.input, table.output)
        )
        noise = lfilter([(1 - kept**2) ** 0.5], [1, -kept], random.normal(0, 2, len(command)))
        shafts = Shaft(command, commanded=True), Shaft(settled + noise * ARCMIN)
        assert measure(Log(np.arange(len(command)) / rate_hz, *shafts)).method == "at_rest"


def test_a_rocked_input_needs_the_ratio():
    log = one_shaft([0, 1, 0, 1])
    assert codes(measure(replace(log, input=log.output, output=None, locked="output"))) == [
        "no_ratio"
    ]


@pytest.mark.parametrize("seed", range(4))
def test_any_small_table_gives_finite_figures_or_a_reason(seed):
    random = np.random.default_rng(seed)
    for _ in range(150):
        rows = random.integers(2, 30)
        inputs = random.integers(0, random.integers(2, 6), rows).astype(float)
        outputs = inputs * random.integers(-1, 2) + random.integers(0, random.integers(1, 3), rows)
        first = Shaft(inputs, random.choice([None, 1.0]), commanded=bool(random.integers(2)))
        log = Log(
            np.arange(rows) * random.choice([0.01, 0.1, 1]),
            first if random.random() < 0.7 else None,
            Shaft(outputs, random.choice([None, 0.1])),
            timed=bool(random.integers(2)),
            locked="input" if random.random() < 0.2 else None,
        )
        found = measure(log)
        assert found.ratio.measured or found.backlash or found.findings
        assert all(np.isfinite(budget.u95) for budget in found.budgets.values())
