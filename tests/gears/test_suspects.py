import math
import random

import pytest

from gearbench.fixture.model import Sensor
from gearbench.fixture.stages import parse_pairs
from gearbench.gears.mistakes import reversing_causes
from gearbench.gears.suspects import member_cause, ratio_causes
from tests.gears.trains import train_of

TRAIN = parse_pairs("12:36 20:40 15:45")
ENCODERS = (Sensor("quadrature", 2400, 0), Sensor("quadrature", 4000, 0))


@pytest.mark.parametrize(
    ("built", "words"),
    [
        ("12:36 20:41 15:45", "stage 2's driven gear has 41 teeth, not 40"),
        ("13:36 20:40 15:45", "stage 1's driver has 13 teeth, not 12"),
        ("12:36 19:41 15:45", "stage 2 is 19:41, not 20:40"),
        ("36:12 20:40 15:45", "stage 1's driver (12 teeth) and stage 1's driven gear (36) are swa"),
        ("12:20 36:40 15:45", "stage 1's driven gear (36 teeth) and stage 2's driver (20) are swa"),
        ("20:40 15:45", "stage 1 (12:36) is left out"),
        ("45:15 40:20 36:12", "input and output are swapped"),
    ],
)
def test_the_mistake_that_was_made_comes_first(built, words):
    measured = float(parse_pairs(built).ratio)
    assert ratio_causes(TRAIN, measured * 1.00001, abs(measured) * 2e-5, ENCODERS)[0].startswith(
        words
    )


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (4, "the input encoder has 9600 counts per turn, not 2400: its PPR was entered"),
        (1 / 4, "the output encoder has 16000 counts per turn, not 4000: its PPR was entered"),
        (2, "the input encoder has 4800 counts per turn, not 2400"),
        (4000 / 4096, "the output encoder has 4096 counts per turn, not 4000"),
        ((4000 / 2400 / 18) ** 2, "the two encoders' plugs are swapped"),
    ],
)
def test_wrong_counts(factor, words):
    assert ratio_causes(TRAIN, -18 * factor, 1e-5, ENCODERS)[0].startswith(words)


def test_counts_are_blamed_only_as_the_sensor_allows():
    sensors = (Sensor("steps", 3200, 0), Sensor("as5600", 4096, 0))
    causes = ratio_causes(TRAIN, -72, 1e-4, sensors)
    assert causes == [
        "the stepper has 12800 counts per turn, not 3200: check the driver's microstep setting"
    ]
    assert "PPR" in ratio_causes(TRAIN, -72, 1e-4)[0]


def test_only_what_fits_the_interval_is_named():
    assert ratio_causes(TRAIN, -18.44, 1e-4, ENCODERS) == []
    causes = ratio_causes(TRAIN, -18.44, 0.05, ENCODERS)
    assert causes[0] == "stage 2's driven gear has 41 teeth, not 40"
    assert "stage 3's driven gear has 46 teeth, not 45" in causes


@pytest.mark.parametrize(
    ("stage", "measured", "words"),
    [
        ('kind = "planetary", sun = 11, ring = 46', -46 / 11, 'has held = "carrier", not "ring"'),
        ('kind = "planetary", sun = 11, ring = 46', 58 / 11, "ring has 47 teeth, not 46"),
        ('kind = "cycloidal", lobes = 19, pins = 20', -18, "has lobes = 18 and pins = 19"),
        ('kind = "worm", starts = 1, driven = 40', 40 / 3, "worm has 3 starts, not 1"),
    ],
)
def test_other_kinds_of_stage(stage, measured, words):
    assert words in ratio_causes(train_of(stage), measured, 1e-4)[0]


def test_a_cause_outside_the_interval_is_kept_and_marked_as_a_near_fit():
    [cause] = ratio_causes(TRAIN, -18.452, 2e-4, ENCODERS)
    assert cause == (
        "stage 2's driven gear has 41 teeth, not 40 (a near fit only: that gives 18.45)"
    )


def test_a_count_far_from_the_stated_one_is_found():
    belt = train_of('kind = "belt", driver = 20, driven = 60')
    assert "driven pulley has 143 teeth" in ratio_causes(belt, 143 / 20, 1e-4)[0]


def test_a_ratio_of_no_listed_cause_is_seldom_given_one():
    draw = random.Random(1)
    ratios = [-18 * math.exp(draw.uniform(-0.5, 0.5)) for _ in range(40)]
    assert sum(bool(ratio_causes(TRAIN, ratio, 2e-4, ENCODERS)) for ratio in ratios) <= 4


@pytest.mark.parametrize("rounding", [1, 1.01])
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (math.tau, "the input is in radians and was read as turns"),
        (1 / math.tau, "the input is in turns and was read as radians"),
        (180 / math.pi, "the input is in degrees and was read as radians"),
        (math.pi / 180, "the output is in degrees and was read as radians"),
        (1 / 60, "the output is in arcminutes and was read as degrees"),
        (360, "the input is in degrees and was read as turns"),
        (-1 / 18, "already divided by the ratio"),
    ],
)
def test_a_wrong_unit_is_named_but_never_for_a_board(factor, words, rounding):
    measured = -18 * factor * rounding
    assert words in ratio_causes(TRAIN, measured, abs(measured) * 1e-5)[0]
    assert words not in " ".join(ratio_causes(TRAIN, measured, 1e-4, ENCODERS, from_board=True))


@pytest.mark.parametrize(
    ("stage", "measured", "u95", "cause"),
    [
        ("lobes = 19, pins = 20", 20.003, 1e-3, 'stage 1 has held = "lobes", not "pins"'),
        ("lobes = 19, pins = 20", 19.0, 1e-3, None),  # a sensor counts backwards
        ("lobes = 19, pins = 20", -20.0, 1e-3, None),
        ("lobes = 19, pins = 20", -19.0, 2.0, None),
        ("lobes = 19, pins = 20", 19.5, 2.0, 'stage 1 has held = "lobes", not "pins"'),
        ("lobes = 19, pins = 20", -1 / 19, 1e-5, 'stage 1 has input = "lobes", not "eccentric"'),
        (
            'lobes = 19, pins = 20, input = "lobes"',
            20.0,
            1e-3,
            'stage 1 has held = "lobes", not "pins", and input = "eccentric", not "lobes"',
        ),
    ],
)
def test_a_wrong_member_is_named_only_where_it_gives_the_sign_too(stage, measured, u95, cause):
    named = member_cause(train_of(f'kind = "cycloidal", {stage}'), measured, u95)
    assert (named and named.split(" (")[0]) == cause


def test_a_cause_that_would_reverse_a_right_direction_comes_later_and_says_so():
    causes = ratio_causes(train_of('kind = "cycloidal", lobes = 19, pins = 20'), -20, 1e-3)
    assert causes[:2] == [
        "stage 1 has lobes = 20 and pins = 21, not 19 and 20",
        'stage 1 has held = "lobes", not "pins", and a sensor counts backwards',
    ]


@pytest.mark.parametrize(
    ("label", "measured", "named"),
    [(5, 57 / 11, True), (27, 26.851, True), (-14, -13.733, True), (5, 5.6, False)],
)
def test_a_rounded_label_is_named_only_if_the_ratio_rounds_to_it(label, measured, named):
    causes = ratio_causes(train_of(f'kind = "gearbox", ratio = {label}'), measured, 1e-4)
    assert any("is rounded from" in cause for cause in causes) == named


@pytest.mark.parametrize("measured", [1, -1])
def test_a_divided_motor_angle_is_answered_with_the_ratio_to_give(measured):
    assert f"--ratio {measured}," in ratio_causes(TRAIN, measured, 1e-5)[0]


@pytest.mark.parametrize(
    ("stage", "causes"),
    [
        ('kind = "gearbox", ratio = 19', ["stage 1 needs ratio = -19"]),
        ('kind = "worm", starts = 1, driven = 40', ['stage 1 needs direction = "opposite"']),
        ("driver = 12, driven = 36", ["an idler is missing or extra"]),
        ('kind = "cycloidal", lobes = 19, pins = 20', []),
    ],
)
def test_what_can_reverse_a_train_depends_on_its_stages(stage, causes):
    assert reversing_causes(train_of(stage)) == causes
