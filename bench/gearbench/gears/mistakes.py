"""The mistakes that give a train another ratio than was predicted.

Each comes with its effect on the ratio and a cost: roughly the negative logarithm of how often
people make it. The costs are judgement, not statistics of real mistakes.
`tests.benchmarks.ratio_causes` measures how well they rank planted ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from typing import Any, Protocol

from gearbench.gears.epicyclic import Epicyclic, SimpleEpicyclic
from gearbench.gears.stages import Crossed, Gear, Gearbox, Spur, Stage
from gearbench.gears.train import Train

LEAST_SD = 1e-5  # as a share of the ratio: about what a good bench repeats to
_NOMINAL_SD = 0.005  # a catalogue's ratio is often rounded by this share
_USUAL_PPR = (100, 200, 250, 256, 360, 400, 500, 512, 600, 1000, 1024, 2000, 2048, 2500, 4096, 5000)
_TOOTH_SEARCH = 200  # every count up to this is tried, and as many around the stated one
# A unit, a larger one, and how many of the first make the second.
_UNIT_PAIRS = (
    ("radians", "turns", math.tau),
    ("degrees", "radians", math.degrees(1)),
    ("arcminutes", "degrees", 60),
    ("degrees", "turns", 360),
)


class CountingSensor(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def counts_per_rev(self) -> int: ...


Sensors = tuple[CountingSensor | None, CountingSensor | None]


@dataclass(frozen=True)
class Suspect:
    words: str
    factor: Fraction | float  # by which the mistake multiplies the signed ratio
    cost: float
    least_sd: float = LEAST_SD


@dataclass(frozen=True)
class _Slot:
    """A place that holds a gear."""

    number: int
    stage: Stage
    gear: Gear

    @property
    def name(self) -> str:
        return f"stage {self.number}'s {self.gear.name}"

    def factor(self, teeth: int) -> Fraction:
        field = self.gear.field
        return _factor(self.stage, **{field: teeth}) if field else Fraction(1)


def mistakes(train: Train, measured: float, sensors: Sensors, *, from_board: bool) -> list[Suspect]:
    """All that are worth weighing against the measured ratio."""
    seen = measured / train.ratio
    return [
        *_other_teeth(train, seen),
        *_shifted_pairs(train),
        *_swaps(train),
        *_stage_mistakes(train),
        *other_members(train),
        *_rounded_labels(train, seen),
        *_count_mistakes(sensors),
        *_plugs_swapped(train.ratio, sensors),
        _same_shaft(train.ratio, measured, from_board),
        *(() if from_board else _unit_mistakes()),
    ]


def reversing_causes(train: Train) -> list[str]:
    """Mistakes in the stages that would reverse the output and leave the ratio's size alone."""
    causes = []
    for number, stage in enumerate(train.stages, 1):
        if isinstance(stage, Gearbox):
            causes.append(f"stage {number} needs ratio = {-stage.ratio}")
        elif isinstance(stage, Crossed):
            other = "same" if stage.reverses else "opposite"
            causes.append(f'stage {number} needs direction = "{other}"')
        elif isinstance(stage, Spur):
            causes.append("an idler is missing or extra")
    return list(dict.fromkeys(causes))


def _factor(stage: Stage, **changes: Any) -> Fraction:
    """Zero where the changed stage could not turn."""
    try:
        return replace(stage, **changes).ratio / stage.ratio
    except ZeroDivisionError:
        return Fraction(0)


def _slots(train: Train) -> Iterator[_Slot]:
    for number, stage in enumerate(train.stages, 1):
        yield from (_Slot(number, stage, gear) for gear in stage.gears)


def _other_teeth(train: Train, seen: float) -> Iterator[Suspect]:
    """For each gear, the two other counts that come nearest."""
    for slot in _slots(train):
        stated = slot.gear.teeth
        factors = {teeth: slot.factor(teeth) for teeth in _other_counts(slot)}
        for teeth in sorted(factors, key=lambda n: abs(abs(factors[n]) - abs(seen)))[:2]:
            # Two gears can explain the same ratio: one tooth more or less is a miscount, and a
            # small share more or less is easily overlooked.
            cost = 1 + 1.5 * math.log(abs(teeth - stated)) + 3 * abs(math.log(teeth / stated))
            words = f"{slot.name} has {teeth} {_counted(slot)}, not {stated}"
            yield Suspect(words, factors[teeth], cost)


def _other_counts(slot: _Slot) -> list[int]:
    stage, stated = slot.stage, slot.gear.teeth
    if slot.factor(stated + 1) == 1:  # an idler or a plain planet
        return []
    around = range(max(1, stated - _TOOTH_SEARCH // 2), stated + _TOOTH_SEARCH // 2)
    counts = sorted({*range(1, _TOOTH_SEARCH + 1), *around} - {stated})
    if not isinstance(stage, SimpleEpicyclic):
        return counts
    return [
        n for n in counts if (n < stage.outer if slot.gear.field == "inner" else n > stage.inner)
    ]


def _counted(slot: _Slot) -> str:
    special = {
        ("worm", "driver"): "starts",
        ("cycloidal", "inner"): "lobes",
        ("cycloidal", "outer"): "pins",
    }
    return special.get((slot.stage.kind, slot.gear.field or ""), "teeth")


def _shifted_pairs(train: Train) -> Iterator[Suspect]:
    """Other sets of gears that would fit the same housing."""
    for number, stage in enumerate(train.stages, 1):
        for shift in (-4, -3, -2, -1, 1, 2, 3, 4):
            if isinstance(stage, Spur) and -stage.driver < shift < stage.driven:
                driver, driven = stage.driver + shift, stage.driven - shift
                words = f"stage {number} is {driver}:{driven}, not {stage.driver}:{stage.driven}"
                yield Suspect(words, _factor(stage, driver=driver, driven=driven), 3.5)
            elif isinstance(stage, SimpleEpicyclic) and -stage.inner < shift:
                inner, outer = stage.inner + shift, stage.outer + shift
                words = (
                    f"stage {number} has {stage.members[0]} = {inner} and {stage.members[1]} = "
                    f"{outer}, not {stage.inner} and {stage.outer}"
                )
                yield Suspect(words, _factor(stage, inner=inner, outer=outer), 1.5 + abs(shift) / 2)


def _swaps(train: Train) -> Iterator[Suspect]:
    movable = [s for s in _slots(train) if s.stage.kind in ("spur", "belt", "chain", "bevel")]
    for one, other in combinations(movable, 2):
        if one.stage.kind == other.stage.kind:
            teeth, other_teeth = one.gear.teeth, other.gear.teeth
            words = f"{one.name} ({teeth} teeth) and {other.name} ({other_teeth}) are swapped"
            cost = 1.2 if one.stage is other.stage else 2.2
            yield Suspect(words, one.factor(other_teeth) * other.factor(teeth), cost)


def _stage_mistakes(train: Train) -> Iterator[Suspect]:
    for number, stage in enumerate(train.stages, 1):
        name = f"stage {number} ({stage.label})"
        if len(train.stages) > 1:
            words = f"{name} is left out: it is not between the two sensors"
            yield Suspect(words, 1 / stage.ratio, 1.4)
        words = f"the unit has a second stage like {name}, which the fixture leaves out"
        yield Suspect(words, stage.ratio, 2.6)


def other_members(train: Train) -> Iterator[Suspect]:
    for number, stage in enumerate(train.stages, 1):
        if not isinstance(stage, Epicyclic):
            continue
        stated_input, _, stated_held = stage.roles
        for held, driving in stage.arrangements():
            # An input that follows from `held` needs no line of its own.
            implied = stage.input != held and replace(stage, held=held).roles[0] == driving
            changes = [("held", held, stated_held)] if held != stated_held else []
            changes += [] if implied else [("input", driving, stated_input)]
            words = ", and ".join(f'{key} = "{new}", not "{old}"' for key, new, old in changes)
            if changes:
                factor = _factor(stage, held=held, input=driving)
                yield Suspect(f"stage {number} has {words}", factor, 0.8 if implied else 1.6)


def _rounded_labels(train: Train, seen: float) -> Iterator[Suspect]:
    """A gearbox that is sold as 5:1 may well be 57/11."""
    for number, stage in enumerate(train.stages, 1):
        stated = abs(stage.ratio)
        exact = stated * abs(seen)
        if isinstance(stage, Gearbox) and stated > 1 and round(exact) == stated:
            words = (
                f"stage {number}'s ratio of {stated} is rounded from {exact:.5g} (its data sheet "
                "has the exact one)"
            )
            yield Suspect(words, abs(seen), 1.0, least_sd=0.5 / stated)


def _unit_mistakes() -> Iterator[Suspect]:
    for small, large, size in _UNIT_PAIRS:
        for one, other, factor in ((small, large, size), (large, small, 1 / size)):
            words = (
                f"a unit is wrong by a factor of {size:.3g}: the input is in {one} and was read as "
                f"{other}, or the output is in {other} and was read as {one} "
                "(set --input-unit or --output-unit)"
            )
            yield Suspect(words, factor, 0.5, _NOMINAL_SD)


def _same_shaft(predicted: Fraction, measured: float, from_board: bool) -> Suspect:
    sense = 1 if measured > 0 else -1
    if from_board:
        return Suspect("both sensors are on the same shaft", sense / predicted, 2.0)
    words = (
        "the input column is in the output's units: the motor's angle was already divided by the "
        f"ratio (give --ratio {sense}, or the column with the motor's own angle)"
    )
    return Suspect(words, sense / predicted, 0.2, _NOMINAL_SD)


def _count_mistakes(sensors: Sensors) -> Iterator[Suspect]:
    """A sensor with more counts than stated makes its shaft seem to turn further."""
    for shaft, sensor, power in zip(("input", "output"), sensors, (1, -1), strict=True):
        for words, times, cost in _wrong_counts(shaft, sensor):
            yield Suspect(words, times**power, cost)


def _wrong_counts(
    shaft: str, sensor: CountingSensor | None
) -> Iterator[tuple[str, Fraction, float]]:
    def has(times: Fraction) -> str:
        if sensor is None:
            return f"{times} times the counts per turn that were assumed"
        return (
            f"{float(sensor.counts_per_rev * times):g} counts per turn, not {sensor.counts_per_rev}"
        )

    if sensor and sensor.kind == "steps":
        for times in (Fraction(2) ** power for power in range(-5, 6)):
            yield f"the stepper has {has(times)}: check the driver's microstep setting", times, 0.5
    if sensor and sensor.kind != "quadrature":
        return
    for times, why, cost in (
        (Fraction(4), "its PPR was entered as counts_per_rev, which is 4 × PPR", 0.0),
        (
            Fraction(1, 4),
            "its counts were entered as ppr, or only one edge in four is counted",
            0.9,
        ),
        (Fraction(2), "its PPR was entered, or doubled, where 4 × PPR is meant", 1.3),
        (Fraction(1, 2), "only two of its four edges are counted", 1.5),
    ):
        yield f"the {shaft} encoder has {has(times)}: {why}", times, cost
    for ppr in _USUAL_PPR if sensor else ():
        times = Fraction(4 * ppr, sensor.counts_per_rev if sensor else 1)
        if Fraction(1, 2) < times < 2:
            yield f"the {shaft} encoder has {has(times)}: it is a {ppr} PPR model", times, 2.4


def _plugs_swapped(predicted: Fraction, sensors: Sensors) -> Iterator[Suspect]:
    first, second = sensors
    scale = Fraction(second.counts_per_rev, first.counts_per_rev) if first and second else 1
    words = "input and output are swapped: in the wiring, in the columns or on the unit"
    yield Suspect(words, 1 / predicted**2, 0.6)
    if scale != 1:  # each shaft's counts are then also divided by the other's counts per turn
        yield Suspect("the two encoders' plugs are swapped", (scale / predicted) ** 2, 0.6)
