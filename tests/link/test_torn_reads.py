import numpy as np
import pytest

from gearbench.link.torn_reads import TornReads

TURN = 16_384
COUNTS_PER_US_PER_RPM = TURN / 60e6


def read(position, period_us, between_bytes_us, noise=0.0):
    """Times, the true angles, and what a chip gives whose bytes are read that far apart."""
    random = np.random.default_rng(1)
    time_us = np.arange(0, 3_000_000, period_us)
    time_us += random.integers(0, period_us // 4, len(time_us))
    first, second = (
        np.floor(position(time_us + later_us) + random.normal(0, noise, len(time_us))).astype(int)
        for later_us in (0, between_bytes_us)
    )
    second = second if between_bytes_us else first
    return time_us, second % TURN, (first & ~63 | second & 63) % TURN


def correct(time_us, counts):
    corrector, batches = TornReads(), np.array_split(np.arange(len(counts)), 40)
    valid = np.ones(len(counts), bool)
    return np.concatenate([corrector.correct(time_us[b], counts[b], valid[b]) for b in batches])


def swinging(rpm, cycle_s=1.0):
    per_us = 2 * np.pi / (cycle_s * 1e6)
    return lambda time_us: 30 - rpm * COUNTS_PER_US_PER_RPM / per_us * np.cos(per_us * time_us)


@pytest.mark.parametrize("between_bytes_us", [25, 60])
@pytest.mark.parametrize(("rpm", "period_us"), [(60, 4000), (300, 1000), (2000, 500)])
def test_torn_angles_are_corrected_in_both_directions(rpm, period_us, between_bytes_us):
    time_us, truth, torn = read(swinging(rpm), period_us, between_bytes_us, noise=0.4)
    assert (torn != truth).sum() > 3
    assert np.array_equal(correct(time_us, torn), truth)


def test_a_shaft_that_dithers_on_a_carry_is_corrected():
    time_us, truth, torn = read(lambda time_us: np.minimum(time_us / 1000 - 20, 0), 1000, 40, 0.4)
    assert np.mean(torn != truth) > 0.4
    assert np.array_equal(correct(time_us, torn), truth)


@pytest.mark.parametrize(("rpm", "cycle_s"), [(60, 0.2), (300, 0.5), (2000, 1.0)])
@pytest.mark.parametrize("period_us", [500, 1000, 4000])
def test_a_chip_that_latches_is_left_alone(rpm, cycle_s, period_us):
    time_us, truth, latched = read(swinging(rpm, cycle_s), period_us, 0, noise=1)
    assert np.array_equal(correct(time_us, latched), truth)


def test_a_true_jump_of_one_carry_is_soon_believed():
    counts = np.repeat([128, 64], 100)
    assert set(correct(1000 * np.arange(200), counts)[108:]) == {64}


def test_a_failed_read_is_no_part_of_the_prediction():
    counts, valid = np.array([60, 61, 62, 0, 0, 65]), np.array([1, 1, 1, 0, 1, 1], bool)
    assert TornReads().correct(1000 * np.arange(6), counts, valid).tolist() == [
        60,
        61,
        62,
        0,
        64,
        65,
    ]
