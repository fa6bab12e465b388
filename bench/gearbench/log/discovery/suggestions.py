"""The options that would make an unclear log readable, each with the ratio that follows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from gearbench import units
from gearbench.log.columns import list_columns
from gearbench.log.discovery.motion import Motion, find_motion
from gearbench.log.known import SERVO_COUNTS_PER_REV, SHAFTS, Known
from gearbench.log.raw import RawLog
from gearbench.log.request import BLANKS, MOST_SUGGESTIONS, Suggestion, UnclearLogError
from gearbench.log.scales import Scale, ask_for_unit, is_counts, stated_scale, stated_unit
from gearbench.log.table.model import Column

_TURNS = {"deg": 360.0, "rad": math.tau, "rev": 1.0}
_SENSOR_COUNTS = [2**bits for bits in range(10, 16)]  # 16 bits is as likely a counter's overflow
_BLANK_WORDS = {"N": "N is the counts in one turn", "LENGTH": "LENGTH is the dial's radius"}
_SAME_SPAN = 0.02
_LARGEST_WHOLE_DEG = 720.0  # whole numbers beyond it are more often counts
_LARGEST_IN_RAD = 30.0  # an output that goes further is more often in degrees


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that may be a shaft."""

    column: Column
    motion: Motion


@dataclass(frozen=True)
class Way:
    """Units in which to read the shafts."""

    keywords: Mapping[str, str | int]
    outcome: str
    ratio: float | None
    needs: tuple[str, ...] = ()  # counts per turn or a radius, as keywords


@dataclass(frozen=True)
class _Unit:
    name: str
    factor: float | None  # to rad
    keywords: Mapping[str, str | int]
    is_sure: bool = False  # it is stated, or the values wrap at one turn of it
    missing: str = ""  # the keyword that would give the factor
    needs_support: bool = False  # it is offered only if the ratio comes out as expected, or as 1


def ways_to_read(shafts: Mapping[str, Candidate], known: Known) -> list[Way]:
    """The likeliest first. Both shafts get the same unit unless something says otherwise."""
    options = [_units(shaft, reading, known) for shaft, reading in shafts.items()]
    ranked = []
    for chosen in product(*options):
        way = _way(shafts, chosen)
        is_expected = known.ratio and way.ratio and abs(abs(way.ratio / known.ratio) - 1) < 0.1
        is_direct = way.ratio and abs(abs(way.ratio) - 1) < _SAME_SPAN
        doubts = sum(unit.needs_support for unit in chosen)
        if doubts and not is_expected and not (is_direct and doubts < len(chosen)):
            continue
        differ = len({unit.name for unit in chosen}) > 1
        if is_expected or not differ or any(unit.is_sure for unit in chosen):
            place = options[-1].index(chosen[-1]) + options[0].index(chosen[0]) / 10
            ranked.append(((not is_expected, differ, place), way))
    ranked.sort(key=lambda item: item[0])
    ways = [way for _, way in ranked] or [_way(shafts, [each[0] for each in options])]
    if len(shafts) == 2 and all(map(_may_be_counts, options)) and _is_bus_servo(shafts):
        ways.insert(0, _way(shafts, [_counts_of(shaft, SERVO_COUNTS_PER_REV) for shaft in shafts]))
    return ways


def _may_be_counts(options: Sequence[_Unit]) -> bool:
    return any(unit.name == "counts" and unit.missing for unit in options)


def _is_bus_servo(shafts: Mapping[str, Candidate]) -> bool:
    """A command and its position, within the one turn of a Feetech or Dynamixel servo."""
    command = shafts["input"].column.heading
    largest = max(max(-each.motion.low, each.motion.high) for each in shafts.values())
    is_likely = "goal" in command.words or largest > _LARGEST_WHOLE_DEG  # the register's name
    return command.is_command and is_likely and largest < SERVO_COUNTS_PER_REV


def _way(shafts: Mapping[str, Candidate], chosen: Sequence[_Unit]) -> Way:
    words, ratio = [], None
    if len(chosen) == 2:
        plain = shafts["input"].motion.ratio_to(shafts["output"].motion)
        if chosen[0].factor and chosen[1].factor:
            ratio = plain * chosen[0].factor / chosen[1].factor
        words.append(f"ratio about {ratio:.4g}" if ratio else f"the values move {plain:.4g} to 1")
    else:
        [(shaft, reading)] = shafts.items()
        words.append(f"{shaft} from {reading.motion.low:.4g} to {reading.motion.high:.4g}")
    guessed = dict.fromkeys(unit.name for unit in chosen if unit.keywords)
    words += [f"if in {' and '.join(guessed)}"] if guessed else []
    needs = tuple(unit.missing for unit in chosen if unit.missing)
    blanks = " and ".join(dict.fromkeys(_BLANK_WORDS[BLANKS[need]] for need in needs))
    words += [f"where {blanks}"] if needs else []
    keywords = {keyword: value for unit in chosen for keyword, value in unit.keywords.items()}
    return Way(keywords, ", ".join(words), ratio, needs)


def _units(shaft: str, reading: Candidate, known: Known) -> list[_Unit]:
    column, motion = reading.column, reading.motion
    stated = stated_unit(shaft, column, known)
    if stated and units.LENGTH.factor(stated) and not known.radius_m:
        return [_Unit(stated, None, {}, is_sure=True, missing="radius")]
    if stated and (scale := stated_scale(shaft, column, known)):
        return [_Unit(stated, scale.factor, {}, is_sure=True)]

    if shaft == "output" and (radius_m := known.radius_m):
        lengths = ("mm", "in", "um", "thou")
        return [_Unit(n, units.LENGTH.units[n] / radius_m, {"output_unit": n}) for n in lengths]
    if is_counts(shaft, stated):
        return [_counts(shaft, motion, known)]
    angles = {n: _Unit(n, math.tau / turn, {f"{shaft}_unit": n}) for n, turn in _TURNS.items()}
    if wrapping := [name for name, turn in _TURNS.items() if _wraps_at(motion, turn)]:
        return [replace(angles[wrapping[0]], is_sure=True)]
    largest = max(-motion.low, motion.high)
    if motion.is_whole:
        counts = _counts(shaft, motion, known)
        if not counts.missing:
            return [counts]
        if largest <= _LARGEST_WHOLE_DEG:
            return [angles["deg"], counts]
        return [counts, replace(angles["deg"], needs_support=True)]
    order = ("rad", "deg", "rev") if largest <= _LARGEST_IN_RAD else ("deg", "rad", "rev")
    return [angles[name] for name in order]


def _counts(shaft: str, motion: Motion, known: Known) -> _Unit:
    if given := known.counts_per_rev(shaft):
        return _Unit("counts", math.tau / given, {}, is_sure=True)
    for counts in _SENSOR_COUNTS:
        if _wraps_at(motion, counts):
            return replace(_counts_of(shaft, counts), is_sure=True)
    return _Unit("counts", None, {}, missing=f"{shaft}_counts_per_rev")


def _counts_of(shaft: str, counts: int) -> _Unit:
    keywords = {f"{shaft}_counts_per_rev": counts}
    return _Unit(f"counts of {counts} a turn", math.tau / counts, keywords)


def _wraps_at(motion: Motion, span: float) -> bool:
    fits = motion.high - motion.low <= span * 1.001
    return fits and abs((motion.wrap_span or 0) / span - 1) < _SAME_SPAN


def unclear_units(
    all_columns: Sequence[Column],
    columns: Mapping[str, Column],
    scales: Mapping[str, Scale | None],
    rows: RawLog,
    likeliest_time_unit: str | None,
    known: Known,
) -> UnclearLogError:
    """The error for columns that are settled, and of which some have no scale."""
    unclear = [c for c, scale in scales.items() if not scale and c != known.locked]
    questions = "; ".join(ask_for_unit(channel, columns[channel], known) for channel in unclear)
    clock: dict[str, Any] = {}
    if "time" in unclear and likeliest_time_unit:
        clock["time_unit"] = likeliest_time_unit.replace("µ", "u")
    sides: list[str] = [shaft for shaft in known.shafts if shaft in columns]
    motions = {shaft: find_motion(rows.values[shaft]) for shaft in sides}
    # A shaft that stands still is most likely in the other's unit.
    moving = next(filter(None, motions.values()), None)
    shafts = {s: Candidate(columns[s], own or moving) for s, own in motions.items() if moving}
    ways = [Way({}, "by the usual rate of rows", None)]
    if not set(SHAFTS).isdisjoint(unclear):
        ways = ways_to_read(shafts, known) if shafts else []
    if not all(motions.values()) or any(columns[shaft].heading.is_error for shaft in shafts):
        ways = [replace(way, outcome=way.outcome.split(", ", 1)[-1]) for way in ways]
    suggestions = [
        Suggestion(clock | dict(way.keywords), way.outcome, way.needs)
        for way in ways
        if clock or way.keywords or way.needs
    ]
    message = f"{questions}.\n{list_columns(all_columns)}"
    return UnclearLogError(message, suggestions[:MOST_SUGGESTIONS])
