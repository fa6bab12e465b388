"""Pairs of columns that move together as a train's shafts do, the likeliest first.

Two shafts of a train move together: one is close to a straight line in the other. So are a column
and its copy in another unit, but exactly, and that is how copies and other derived columns are
told from readings. A command also follows the shafts, and counts only where no two readings do.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from gearbench import units
from gearbench.log.columns import (
    name_rank,
)
from gearbench.log.discovery.candidates import (
    Choice,
    derives,
    is_reading,
    looks_like_angle,
    other_shaft,
)
from gearbench.log.discovery.suggestions import Candidate, ways_to_read
from gearbench.log.known import Known
from gearbench.log.table.headings import COMMAND_WORDS, word_set
from gearbench.log.table.model import Column

TOGETHER = 0.9  # R² of a straight line; a stall, or play as wide as a sixth of the travel, passes
_SENSOR_WORDS = word_set("enc encoder resolver sensor")


@dataclass(frozen=True)
class _Pair:
    input: Candidate
    output: Candidate
    fit: float  # R²
    is_measured: bool  # neither is a command or worked out from the other
    is_copy: bool

    @property
    def columns(self) -> dict[str, Column]:
        return {"input": self.input.column, "output": self.output.column}


def choose_pair(
    readings: Sequence[Candidate], asked: Mapping[str, Column], known: Known
) -> tuple[list[Choice], bool]:
    pairs = sorted(_pairs(readings, asked, known), key=lambda pair: _rank(pair, known))
    return [{"input": pair.input, "output": pair.output} for pair in pairs], _stands_alone(pairs)


def _pairs(readings: Sequence[Candidate], asked: Mapping[str, Column], known: Known) -> list[_Pair]:
    own = [
        each for each in readings if each.column in asked.values() or not derives(each, readings)
    ]
    pairs = [_pair(a, b, asked, known, is_copy=False) for a, b in combinations(own, 2)]
    together = [pair for pair in pairs if pair and (pair.fit >= TOGETHER or _is_own_command(pair))]
    if together:
        return together
    # Then the names are the best evidence left: the ratio may vary, or one angle be a copy.
    angles = [each for each in readings if looks_like_angle(each.column)]
    pairs = [_pair(a, b, asked, known, is_copy=b not in own) for a, b in combinations(angles, 2)]
    return [pair for pair in pairs if pair and (len(angles) == 2 or pair.fit >= TOGETHER)]


def _is_own_command(pair: _Pair) -> bool:
    """As in `target pos (5)` and `pos (5)`. A position is slow to follow a command that jumps."""
    command, position = (column.heading for column in pair.columns.values())
    return command.is_command and command.words - COMMAND_WORDS == position.words


def _pair(
    a: Candidate, b: Candidate, asked: Mapping[str, Column], known: Known, *, is_copy: bool
) -> _Pair | None:
    is_measured = is_reading(a.column) and is_reading(b.column)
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
        own, others = pair.input.motion, pair.output.motion
        ratio = ways_to_read({"input": pair.input, "output": pair.output}, known)[0].ratio
        if ratio is None and own.is_whole == others.is_whole:  # counts of like sensors, perhaps
            ratio = own.ratio_to(others)
        size = abs(ratio or 1.0)
        nearness = -abs(math.log(size / abs(known.ratio))) if known.ratio else math.log(size)
        return (
            not is_reading(pair.input.column),
            _agreement(pair),
            round(nearness, 1),
            # A drive reports its own position, and a sensor is added at the output.
            bool(pair.output.column.heading.words & _SENSOR_WORDS),
            own.lead_over(others) > 0,
        )

    return max(possible, key=likelihood, default=None) if fit > 0.1 or is_measured else None


def _agreement(pair: _Pair) -> int:
    """How well the names fit these roles."""
    columns = pair.columns.items()
    return sum(name_rank(shaft, c) - name_rank(other_shaft(shaft), c) for shaft, c in columns)


def _rank(pair: _Pair, known: Known) -> tuple[float, ...]:
    """Lowest first."""
    way = ways_to_read({"input": pair.input, "output": pair.output}, known)[0]
    is_expected = known.ratio and way.ratio and abs(abs(way.ratio / known.ratio) - 1) < 0.05
    return (
        -sum(looks_like_angle(column) for column in pair.columns.values()),
        not pair.is_measured,
        not is_expected,
        -_agreement(pair),
        len(way.keywords) + bool(way.needs),
        # Two sensors of one kind, on like shafts, are seldom the two ends of a train.
        _are_alike(*pair.columns.values()),
        -pair.fit,
    )


def _are_alike(a: Column, b: Column) -> bool:
    return all(word.isdigit() for word in a.heading.words ^ b.heading.words)


def _stands_alone(pairs: Sequence[_Pair]) -> bool:
    if not pairs or pairs[0].is_copy or pairs[0].fit < TOGETHER:
        return False
    return sum(pair.is_measured or not pairs[0].is_measured for pair in pairs) == 1
