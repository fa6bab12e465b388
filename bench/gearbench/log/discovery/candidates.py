"""Which columns can be a shaft at all, by their names and by how they move."""

from collections.abc import Mapping, Sequence

from gearbench import units
from gearbench.log.columns import (
    COMPUTED_WORDS,
    OTHER_QUANTITIES,
    is_angle,
    sample_values,
)
from gearbench.log.discovery.motion import Motion, is_derived
from gearbench.log.discovery.suggestions import Candidate
from gearbench.log.known import SHAFTS
from gearbench.log.scales import is_counts
from gearbench.log.table.headings import ANGLE_WORDS, TIME_WORDS, word_set
from gearbench.log.table.model import Column

_NO_SHAFT = word_set(
    "cur amps voltage volts volt pwm duty pct percent power force rpm status mode flag flags "
    "fault cycle pass trial run id seq frame nr no number leg direction dir tor trq tau kp kd"
)
_SMOOTHED_WORDS = word_set("filt filtered smooth smoothed est estimate estimated avg mean")
Choice = dict[str, Candidate]  # by shaft


def other_shaft(shaft: str) -> str:
    return SHAFTS[shaft == "input"]


def may_be_shaft(column: Column) -> bool:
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
    # A state machine's state is a whole number, and a robot's is the position of its joints.
    is_machine = "state" in words and not any(value % 1 for value in sample_values(column))
    is_other = is_machine or words & (_NO_SHAFT | {"current", "load", "v", "ma"})
    return not is_other or not words.isdisjoint({"pos", "position", "angle", "ang", "encoder"})


def is_reading(column: Column) -> bool:
    is_computed = column.heading.words & (COMPUTED_WORDS | _SMOOTHED_WORDS)
    return not column.heading.is_command and not is_computed


def looks_like_angle(column: Column) -> bool:
    """Looser than `is_angle`: the name may hold any other words."""
    heading = column.heading
    has_unit = bool(heading.unit and heading.words)
    return has_unit or is_angle(column) or not heading.words.isdisjoint(ANGLE_WORDS)


def merit(column: Column) -> tuple[bool, ...]:
    """Of a column and its copies, the first in this order is kept."""
    has_angle_unit = bool(units.ANGLE.factor(column.heading.unit or ""))
    return (not is_reading(column), not has_angle_unit, not looks_like_angle(column))


def _is_vouched_for(reading: Candidate, asked: Mapping[str, Column]) -> bool:
    return reading.column in asked.values() or looks_like_angle(reading.column)


def rising_first_column(
    moving: Sequence[Candidate], asked: Mapping[str, Column]
) -> Candidate | None:
    """Unless it is named as an angle, or just numbers the rows."""
    for each in moving:
        motion = each.motion
        if each.column.number == 1 and motion.only_rises and not _is_vouched_for(each, asked):
            return None if motion.is_whole and motion.is_even and motion.path[1] == 1 else each
    return None


def like_shafts(
    moving: Sequence[Candidate], asked: Mapping[str, Column], *, steady_too: bool
) -> list[Candidate]:
    def moves_like_one(motion: Motion) -> bool:
        return not (motion.is_switch or (motion.is_even if steady_too else motion.may_count))

    return [each for each in moving if _is_vouched_for(each, asked) or moves_like_one(each.motion)]


def derives(reading: Candidate, readings: Sequence[Candidate]) -> bool:
    """Whether it follows exactly from one or two of the columns before it."""
    earlier = [each.motion for each in readings[: readings.index(reading)]]
    return is_derived(reading.motion, earlier)
