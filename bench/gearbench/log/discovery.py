"""Where names do not say which columns are the shafts, their motion does.

Two shafts of a train move together: one is close to a straight line in the other. So are a column
and its copy in another unit, but exactly, and that is how copies and other derived columns are
told from readings. A command also follows the shafts, and counts only where no two readings do.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from gearbench import units
from gearbench.log.columns import (
    COMPUTED_WORDS,
    OTHER_QUANTITIES,
    is_angle,
    list_columns,
    name_rank,
    sample_values,
    wish_for,
)
from gearbench.log.known import SHAFTS, Known
from gearbench.log.model import Floats
from gearbench.log.motion import find_motion, is_derived
from gearbench.log.request import Suggestion, UnclearLogError
from gearbench.log.scales import is_counts
from gearbench.log.suggestions import MOST_SUGGESTIONS, Reading, ways_to_read
from gearbench.log.table.headings import ANGLE_WORDS, TIME_WORDS, word_set
from gearbench.log.table.model import Column, LogTable

_MOST_CANDIDATES = 120
_TOGETHER = 0.9  # R² of a straight line; a stall, or play as wide as a sixth of the travel, passes
_NO_SHAFT = word_set(
    "cur amps voltage volts volt pwm duty pct percent power force rpm status state mode flag flags "
    "fault cycle pass trial run index idx id seq frame nr no number leg direction dir"
)
_SMOOTHED_WORDS = word_set("filt filtered smooth smoothed est estimate estimated avg mean")
_ENOUGH = (
    "That is not enough: a ratio and a backlash take two. These would do:\n"
    "  the other shaft's angle, in a column or in a second file;\n"
    "  a column with the position that was commanded;\n"
    "  --locked input or --locked output, if the other shaft was held while this one was rocked;\n"
    '  a dial on an arm of the output, with --radius "150 mm".'
)


@dataclass(frozen=True)
class _Pair:
    input: Reading
    output: Reading
    fit: float  # R²
    is_measured: bool  # neither is a command or worked out from the other
    is_copy: bool

    @property
    def columns(self) -> dict[str, Column]:
        return {"input": self.input.column, "output": self.output.column}


def find_shafts(
    table: LogTable, named: Mapping[str, Column], known: Known, notes: list[str]
) -> dict[str, Column]:
    """`named` with the shafts added, if one choice stands alone. Otherwise an error lists them."""
    asked = {shaft: named[shaft] for shaft in known.shafts if shaft in known.request.columns}
    others = {channel: column for channel, column in named.items() if channel not in known.shafts}
    free = [c for c in table.columns if c not in (*others.values(), *asked.values())]
    wanted = [*asked.values(), *sorted(filter(_may_be_shaft, free), key=_merit)][:_MOST_CANDIDATES]
    readings = list(_moving(wanted, table.preview(wanted) if wanted else [], asked))

    if len(known.shafts) == 1:
        [shaft] = known.shafts
        readings = [each for each in readings if name_rank(_other(shaft), each.column) == 0]
        choices = [{shaft: each} for each in readings if not _derives(each, readings)]
        is_sure = len(choices) == 1 and bool(known.only or _looks_like_angle(readings[0].column))
        said = "is the only column that moves like a shaft"
    else:
        pairs = sorted(_pairs(readings, asked, known), key=lambda pair: _rank(pair, known))
        choices = [{"input": pair.input, "output": pair.output} for pair in pairs]
        is_sure = _stands_alone(pairs)
        said = "are the only two columns that move together"
    ways = [ways_to_read(choice, known) for choice in choices[:MOST_SUGGESTIONS]]
    if is_sure and not ways[0][0].keywords and ways[0][0].is_complete:
        found = {shaft: reading.column for shaft, reading in choices[0].items()}
        titles = " and ".join(f'"{column.title}"' for column in found.values())
        options = " and ".join(f"--{shaft}-column" for shaft in found)
        notes.append(f"{titles} {said}. To read others, give {options}.")
        return {"time": others["time"]} | found | others if "time" in others else found | others

    offers = [(choice, each[0]) for choice, each in zip(choices, ways, strict=False)]
    offers += [(choices[0], way) for way in ways[0][1:]] if ways else []
    suggestions = [
        Suggestion(
            {
                f"{s}_column": wish_for(r.column, table.columns)
                for s, r in choice.items()
                if s not in asked
            }
            | dict(way.keywords),
            way.outcome,
        )
        for choice, way in offers[:MOST_SUGGESTIONS]
    ]
    raise UnclearLogError(
        _explain(table.columns, readings, named, known, bool(choices)), suggestions
    )


def _explain(
    columns: Sequence[Column],
    moving: Sequence[Reading],
    named: Mapping[str, Column],
    known: Known,
    has_choices: bool,
) -> str:
    angles = [c for c in columns if is_angle(c) or c in map(named.get, SHAFTS)]
    angles = angles or [each.column for each in moving]
    if not has_choices and len(known.shafts) == 2 and len(angles) == 1:
        return f'it has only one angle, "{angles[0].title}". {_ENOUGH}\n{list_columns(columns)}'
    missing = [shaft for shaft in known.shafts if shaft not in named]
    options = " and ".join(f"--{shaft}-column" for shaft in missing)
    why = f" With the {known.locked} shaft locked, that one needs none." if known.locked else ""
    return (
        f"it is not plain which column holds the {' and the '.join(missing)} angle.{why} "
        f"Give {options}, by name or number.\n{list_columns(columns)}"
    )


def _other(shaft: str) -> str:
    return SHAFTS[shaft == "input"]


def _may_be_shaft(column: Column) -> bool:
    """Whether nothing in the name rules it out."""
    words, unit = column.heading.words, column.heading.unit
    if column.stamps or not column.number or column.heading.is_error:
        return False
    if column.samples and not sample_values(column):
        return False
    if words & (OTHER_QUANTITIES | TIME_WORDS):
        return False
    if unit:
        return bool(
            units.ANGLE.factor(unit) or units.LENGTH.factor(unit) or is_counts("input", unit)
        )
    is_other = words & (_NO_SHAFT | {"current", "load", "v", "ma"})
    return not is_other or not words.isdisjoint({"pos", "position", "angle", "ang", "encoder"})


def _is_reading(column: Column) -> bool:
    is_computed = column.heading.words & (COMPUTED_WORDS | _SMOOTHED_WORDS)
    return not column.heading.is_command and not is_computed


def _looks_like_angle(column: Column) -> bool:
    """Looser than `is_angle`: the name may hold any other words."""
    heading = column.heading
    has_unit = bool(heading.unit and heading.words)
    return has_unit or is_angle(column) or not heading.words.isdisjoint(ANGLE_WORDS)


def _merit(column: Column) -> tuple[bool, ...]:
    """Of a column and its copies, the first in this order is kept."""
    has_angle_unit = bool(units.ANGLE.factor(column.heading.unit or ""))
    return (not _is_reading(column), not has_angle_unit, not _looks_like_angle(column))


def _moving(
    columns: Sequence[Column], values: Sequence[Floats], asked: Mapping[str, Column]
) -> Iterator[Reading]:
    for column, each in zip(columns, values, strict=True):
        motion = find_motion(each)
        is_vouched_for = column in asked.values() or _looks_like_angle(column)
        if motion and (is_vouched_for or not motion.is_counter):
            yield Reading(column, motion)


def _derives(reading: Reading, readings: Sequence[Reading]) -> bool:
    """Whether it follows exactly from one or two of the columns before it."""
    earlier = [each.motion for each in readings[: readings.index(reading)]]
    return is_derived(reading.motion, earlier)


def _pairs(readings: Sequence[Reading], asked: Mapping[str, Column], known: Known) -> list[_Pair]:
    own = [
        each for each in readings if each.column in asked.values() or not _derives(each, readings)
    ]
    pairs = [_pair(a, b, asked, known, is_copy=False) for a, b in combinations(own, 2)]
    together = [pair for pair in pairs if pair and pair.fit >= _TOGETHER]
    if together:
        return together
    # Then the names are the best evidence left: the ratio may vary, or one angle be a copy.
    angles = [each for each in readings if _looks_like_angle(each.column)]
    pairs = [_pair(a, b, asked, known, is_copy=b not in own) for a, b in combinations(angles, 2)]
    return [pair for pair in pairs if pair and (len(angles) == 2 or pair.fit >= _TOGETHER)]


def _pair(
    a: Reading, b: Reading, asked: Mapping[str, Column], known: Known, *, is_copy: bool
) -> _Pair | None:
    is_measured = _is_reading(a.column) and _is_reading(b.column)
    fit = a.motion.fit_to(b.motion)
    both_ways = [_Pair(x, y, fit, is_measured, is_copy) for x, y in ((a, b), (b, a))]
    possible = [
        pair
        for pair in both_ways
        if asked.items() <= pair.columns.items()
        and not (pair.output.column.heading.is_command and "output" not in asked)
        and not units.LENGTH.factor(pair.input.column.heading.unit or "")
    ]

    def likelihood(pair: _Pair) -> tuple[float, ...]:
        """Names decide. Then the ratio that is expected, or else that most trains reduce."""
        way = ways_to_read({"input": pair.input, "output": pair.output}, known)[0]
        size = abs(way.ratio or pair.input.motion.ratio_to(pair.output.motion)) or 1.0
        nearness = -abs(math.log(size / abs(known.ratio))) if known.ratio else math.log(size)
        return (not _is_reading(pair.input.column), _agreement(pair), round(nearness, 1))

    return max(possible, key=likelihood, default=None) if fit > 0.1 or is_measured else None


def _agreement(pair: _Pair) -> int:
    """How well the names fit these roles."""
    columns = pair.columns.items()
    return sum(name_rank(shaft, c) - name_rank(_other(shaft), c) for shaft, c in columns)


def _rank(pair: _Pair, known: Known) -> tuple[float, ...]:
    """Lowest first."""
    way = ways_to_read({"input": pair.input, "output": pair.output}, known)[0]
    is_expected = known.ratio and way.ratio and abs(abs(way.ratio / known.ratio) - 1) < 0.05
    return (
        -sum(_looks_like_angle(column) for column in pair.columns.values()),
        not pair.is_measured,
        not is_expected,
        -_agreement(pair),
        len(way.keywords) + (not way.is_complete),
        # Two sensors of one kind, on like shafts, are seldom the two ends of a train.
        _are_alike(*pair.columns.values()),
        -pair.fit,
    )


def _are_alike(a: Column, b: Column) -> bool:
    return all(word.isdigit() for word in a.heading.words ^ b.heading.words)


def _stands_alone(pairs: Sequence[_Pair]) -> bool:
    if not pairs or pairs[0].is_copy or pairs[0].fit < _TOGETHER:
        return False
    return sum(pair.is_measured or not pairs[0].is_measured for pair in pairs) == 1
