import math
from dataclasses import replace
from fractions import Fraction

import pytest

from gearbench.errors import InputError
from gearbench.fixture.stages import parse_pairs
from gearbench.gears.geometry import centre_distances_mm, pitch_diameter_mm
from gearbench.gears.orders import orders
from tests.gears.trains import train_of

PLANETARY = 'kind = "planetary", sun = 11, ring = 46'
HARMONIC = 'kind = "harmonic", flexspline = 100, circular = 102'
CYCLOIDAL = 'kind = "cycloidal", lobes = 19, pins = 20'
WOLFROM = 'kind = "wolfrom", sun = 12, ring = 48, second_ring = 51'
STEPPED = 'kind = "wolfrom", planet = 18, ring = 48, second_planet = 15, second_ring = 45'


@pytest.mark.parametrize(
    ("pairs", "ratio"),
    [
        ("12:36 20:40 15:45", -18),
        ("16:60", "-15/4"),
        ("16:25:60", "15/4"),
        ("16:25:31:60", "-15/4"),
        ("16:42, 10:60", "63/4"),
        ("9:32 11:22 9:26 10:31", "25792/405"),
    ],
)
def test_spur_trains(pairs, ratio):
    assert parse_pairs(pairs).ratio == Fraction(ratio)


@pytest.mark.parametrize(
    ("stage", "ratio"),
    [
        ('kind = "internal", driver = 20, driven = 80', 4),
        ('kind = "belt", driver = 20, driven = 60', 3),
        ('kind = "chain", driver = 44, driven = 11', "1/4"),
        ('kind = "worm", starts = 2, driven = 40', 20),
        ('kind = "worm", starts = 2, driven = 40, direction = "opposite"', -20),
        ('kind = "bevel", driver = 15, driven = 30, direction = "opposite"', -2),
        ('kind = "crossed", driver = 15, driven = 30, direction = "same"', 2),
        ('kind = "gearbox", ratio = "-57/11"', "-57/11"),
        ('kind = "gearbox", ratio = 7.2976', "7.2976"),
        (PLANETARY, "57/11"),
        (PLANETARY + ', held = "carrier"', "-46/11"),
        (PLANETARY + ', held = "sun"', "57/46"),
        (PLANETARY + ', input = "carrier"', "11/57"),
        # (1 + ring / sun) / (1 − ring × second planet / (second ring × planet))
        (WOLFROM, 85),
        (WOLFROM + ', held = "second ring"', -84),
        (WOLFROM + ', input = "carrier"', 17),
        (STEPPED, 9),
        (STEPPED + ", sun = 12", 45),
        (HARMONIC, -50),
        (HARMONIC + ', held = "flexspline"', 51),
        (HARMONIC + ', held = "Wave generator"', "102/100"),
        (CYCLOIDAL, -19),
        (CYCLOIDAL + ', held = "lobes"', 20),
        (CYCLOIDAL + ', held = "eccentric"', "20/19"),
    ],
)
def test_every_kind_of_stage(stage, ratio):
    assert train_of(stage).ratio == Fraction(ratio)


def test_play_is_divided_by_the_ratio_that_follows():
    train = train_of(
        'driver = 12, driven = 36, backlash = "60 arcmin"',
        "driver = 20, driven = 40",
        'driver = 15, driven = 45, backlash = "6 arcmin"',
    )
    assert train.backlash_shares_arcmin == (10, None, 6)
    assert train.backlash_arcmin == 16
    assert parse_pairs("12:36").backlash_arcmin is None


@pytest.mark.parametrize(
    ("stage", "radius_mm"),
    [
        ("driver = 12, driven = 36, module = 2", 36),
        ("driver = 12, driven = 48, diametral_pitch = 48", 12.7),
        ('kind = "belt", driver = 20, driven = 60, pitch = "2 mm"', 60 / math.pi),
        # The planet's axle moves half as far as its rim, on a radius of 15 mm.
        ('kind = "planetary", sun = 12, ring = 48, module = 1', 2 * 15),
    ],
)
def test_play_as_a_length_on_the_pitch_circle(stage, radius_mm):
    train = train_of(stage + ', backlash = "0.1 mm"')
    assert train.backlash_arcmin == pytest.approx(60 * math.degrees(0.1 / radius_mm))


@pytest.mark.parametrize(
    ("stage", "diameters", "centres"),
    [
        ("driver = 16, driven = 60, idlers = [30], module = 0.5", [8, 15, 30], [11.5, 22.5]),
        ('kind = "internal", driver = 20, driven = 80, module = 1', [20, 80], [30]),
        ('kind = "planetary", sun = 12, ring = 48, module = 1', [12, 18, 48], [15]),
        ('kind = "worm", starts = 1, driven = 40, module = 1', [None, 40], []),
        ('kind = "chain", driver = 6, driven = 6, pitch = "0.5 in"', [25.4, 25.4], []),
        ("driver = 16, driven = 60", [None, None], []),
    ],
)
def test_sizes(stage, diameters, centres):
    [stage] = train_of(stage).stages
    assert [pitch_diameter_mm(stage, gear) for gear in stage.gears] == pytest.approx(diameters)
    assert list(centre_distances_mm(stage)) == pytest.approx(centres)


def test_orders_name_each_shaft_with_its_gears():
    sources = orders(parse_pairs("12:24:36 20:40"))
    assert [(source.order, source.kind, source.name) for source in sources] == [
        (6, "shaft", "the input shaft"),
        (72, "mesh", "stage 1's mesh"),
        (3, "shaft", "stage 1's idler"),
        (2, "shaft", "the shaft between stages 1 and 2"),
        (40, "mesh", "stage 2's mesh"),
        (1, "shaft", "the output shaft"),
    ]
    assert [(gear.name, gear.teeth) for gear in sources[3].gears] == [
        ("stage 1's driven gear", 36),
        ("stage 2's driver", 20),
    ]


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        # Input; mesh; sun on the carrier, and × 3 planets; planet, and × 2; ring, and × 3; output.
        ('kind = "planetary", sun = 12, ring = 48', [5, 48, 4, 12, 48 / 18, 96 / 18, 1, 3, 1]),
        (HARMONIC, [50, 100, 5100, 51, 50, 1]),
        (CYCLOIDAL, [19, 380, 20, 19, 1]),
        ('kind = "worm", starts = 2, driven = 40', [20, 40, 1]),
        ('kind = "gearbox", ratio = -7', [7, 1]),
    ],
)
def test_orders_of_other_stages(stage, expected):
    assert [source.order for source in orders(train_of(stage))] == pytest.approx(expected)


@pytest.mark.parametrize("text", [PLANETARY, WOLFROM, STEPPED + ", sun = 12", HARMONIC, CYCLOIDAL])
def test_seen_from_the_carrier_each_gear_passes_the_teeth_of_a_mesh(text):
    [stated] = train_of(text).stages
    for held, driving in stated.arrangements():
        stage = replace(stated, held=held, input=driving)
        for gear in stage.gears:
            assert gear.teeth * abs(gear.turns_past_carrier) in [m.cycles for m in stage.meshes]
            if "planet" not in gear.name:
                assert gear.turns == stage.carrier_turns + gear.turns_past_carrier


@pytest.mark.parametrize(
    ("stage", "complaint"),
    [
        (WOLFROM.replace("51", "48"), "the output never moves"),
        (WOLFROM + ", second_planet = 15", "planet is missing"),
        (STEPPED + ', input = "sun"', "sun is missing"),
        (WOLFROM.replace("12", "60"), "more teeth than the sun"),
    ],
)
def test_a_wolfrom_that_cannot_be_built_is_refused(stage, complaint):
    with pytest.raises(InputError, match=complaint):
        train_of(stage)
