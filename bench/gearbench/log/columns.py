"""Which column holds what. A column is taken when the user names it, or when it is plain."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gearbench import units
from gearbench.errors import InputError
from gearbench.fixture.model import Side
from gearbench.log.known import SHAFTS, Known
from gearbench.log.request import OPTIONS
from gearbench.log.table.headings import (
    ANGLE_WORDS,
    COMMAND_WORDS,
    COUNTS,
    DIAL_WORDS,
    ERROR_WORDS,
    FILETIME,
    SHAFT_WORDS,
    TIME_WORDS,
    temperature_scale,
    word_set,
)
from gearbench.log.table.model import Column
from gearbench.log.table.numerals import evident_decimal, split_numeral, to_number

TORQUES = ("input_torque", "output_torque")
TEMPERATURES = ("housing_temp", "ambient_temp")

_FILLER_WORDS = word_set(
    "raw actual present measured feedback fb value reading data sensor gear gearbox side abs "
    "absolute wrapped unwrapped as mt of the"  # "as" and "mt" begin the names of sensors
)
OTHER_QUANTITIES = word_set(
    "speed vel velocity rate acc accel acceleration per torque effort temp temperature errors "
    "diff delta offset min max limit backlash time realtime clock sample row loop index idx"
)
COMPUTED_WORDS = word_set("expected predicted ideal")
_NOT_AN_ANGLE = OTHER_QUANTITIES | COMPUTED_WORDS | COMMAND_WORDS | ERROR_WORDS
_OF_ERROR = word_set("following tracking transmission trans kinematic positioning")
_NOT_A_CLOCK = word_set("dt delta step period interval duration loop cycle lag per")
_RUN_LOG = ["time_s", "input_counts", "output_counts", "flags"]
_MOST_LISTED = 40
_CLOCK_JITTER = 0.2


def choose_columns(columns: Sequence[Column], known: Known) -> dict[str, Column]:
    """Each channel's column, as far as the options and the names settle it."""
    asked = known.request.columns
    chosen = {channel: find_column(columns, channel, wish) for channel, wish in asked.items()}
    _check_distinct(chosen)
    if not any(column.heading.name for column in columns if column.number):
        chosen = _by_position(columns, known.shafts, chosen)

    def free() -> list[Column]:
        return [column for column in columns if column not in chosen.values()]

    for shaft in SHAFTS:
        if shaft not in chosen and (column := _named_for(shaft, free())):
            chosen[shaft] = column
    chosen |= _by_elimination(free(), [s for s in known.shafts if s not in chosen], known)

    found = {"time": _clock(free())} | {c: _slow(c, free()) for c in (*TORQUES, *TEMPERATURES)}
    names = [column.heading.name for column in columns]
    if "flags" in names and (known.protocol or names[:4] == _RUN_LOG):
        found["flags"] = columns[names.index("flags")]
    chosen = {channel: column for channel, column in found.items() if column} | chosen
    # A locked shaft's column shows when it stood still, but only the user can vouch for it.
    shafts = [s for s in SHAFTS if s in known.shafts or (s == known.request.locked and s in asked)]
    order = ("time", *shafts, *TORQUES, *TEMPERATURES, "flags")
    return {channel: chosen[channel] for channel in order if channel in chosen}


def only_temperatures(
    columns: Sequence[Column], chosen: Mapping[str, Column]
) -> dict[str, Column] | None:
    """The channels of a log without angles. There, any name will do for the two thermometers."""
    if any(map(is_angle, columns)) or not chosen.keys().isdisjoint(SHAFTS):
        return None
    if "housing_temp" in chosen:
        return dict(chosen)
    others = [column for column in columns if column.samples and column not in chosen.values()]
    if not all(temperature_scale(column.heading.unit or "") for column in others):
        return None
    room = [column for column in others if column.heading.words & {"ambient", "room", "air"}]
    unit = [column for column in others if column not in room]
    if len(unit) != 1 or len(room) > 1 or "time" not in chosen:
        return None
    return dict(chosen) | dict(zip(TEMPERATURES, unit + room, strict=False))


def _by_elimination(
    free: Sequence[Column], missing: Sequence[Side], known: Known
) -> dict[str, Column]:
    """A lone angle is the shaft that is left. A command or an error can stand in for a shaft."""
    angles = [c for c in free if is_angle(c) and not any(name_rank(s, c) for s in SHAFTS)]
    commands = [c for c in free if c.heading.is_command and is_angle(c, role=COMMAND_WORDS)]
    errors = [c for c in free if _is_angle_error(c)]
    if known.only:
        angles = angles or [c for c in free if is_angle(c)] or commands
    if len(missing) == len(angles) == 1:
        return {missing[0]: angles[0]}
    if known.locked or known.only:
        return {}
    if len(missing) == 2 and not angles and len(commands) == len(errors) == 1:
        return {"input": commands[0], "output": errors[0]}
    if len(missing) - len(angles) != 1:
        return {}
    lone = {"output": angles[0]} if angles else {}
    if missing[0] == "input" and len(commands) == 1:
        return {"input": commands[0]} | lone
    return {missing[0]: errors[0]} | lone if len(errors) == 1 and not commands else {}


def list_columns(columns: Sequence[Column]) -> str:
    lines = ["The columns are:"]
    numbered = [column for column in columns if column.number]
    for column in numbered[:_MOST_LISTED]:
        example = f"such as {column.samples[0][:30]}" if column.samples else "empty at first"
        lines.append(f"{column.number:4}  {column.heading.name[:70] or 'no name'}  ({example})")
    if numbered[_MOST_LISTED:]:
        lines.append(f"      and {len(numbered) - _MOST_LISTED:,} more")
    return "\n".join(lines)


def sample_values(column: Column) -> list[float]:
    decimal = evident_decimal(column.samples) or "."
    numerals = filter(None, map(split_numeral, column.samples))
    return [to_number(number, decimal) for number, _ in numerals]


def find_column(columns: Sequence[Column], channel: str, wish: str | int) -> Column:
    matches = _called(columns, wish)
    if len(matches) == 1:
        return matches[0]
    raise InputError(
        "bad_option",
        f'{"several columns are" if matches else "no column is"} called "{wish}". Give '
        f"--{OPTIONS[channel]}-column a name or a number from this list.\n{list_columns(columns)}",
    )


def has_column(columns: Sequence[Column], wish: str | int) -> bool:
    return bool(_called(columns, wish))


def wish_for(column: Column, columns: Sequence[Column]) -> str | int:
    """What to type for this column: its name, where that is safe in any shell, or its number."""
    name = column.heading.name
    is_plain = re.fullmatch(r"[\w/][\w ()\[\]:./°,-]{0,99}", name)
    return name if is_plain and _called(columns, name) == [column] else column.number


def _called(columns: Sequence[Column], wish: str | int) -> list[Column]:
    text = str(wish).strip()
    names = {} if isinstance(wish, int) else {column: column.heading.name for column in columns}
    ways = (
        [column for column, name in names.items() if name == text],
        [column for column in columns if column.number and str(column.number) == text],
        [column for column, name in names.items() if _key(name) == _key(text)],
        [column for column, name in names.items() if _key(_without_unit(name)) == _key(text)],
        # The end of a path, such as a struct's field or a topic's joint.
        [column for column, name in names.items() if name.endswith((f"/{text}", f".{text}"))],
    )
    return next(filter(None, ways), [])


def _key(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _without_unit(name: str) -> str:
    return re.sub(r"[\[(][^\[(]*[\])]$", "", name)


def _check_distinct(chosen: Mapping[str, Column]) -> None:
    seen: dict[Column, str] = {}
    for channel, column in chosen.items():
        if seen.setdefault(column, channel) != channel:
            raise InputError(
                "bad_option",
                f"--{OPTIONS[seen[column]]}-column and --{OPTIONS[channel]}-column both name "
                f'"{column.title}". Give each a column of its own.',
            )


def _by_position(
    columns: Sequence[Column], shafts: Sequence[str], chosen: dict[str, Column]
) -> dict[str, Column]:
    """Without a header, only time, input, output and nothing else is plain."""
    numbered = [column for column in columns if column.number]
    if not numbered:
        return chosen
    steps = np.diff(sample_values(numbered[0]))
    rises = steps[steps > 0]
    is_clock = len(rises) > 0 and np.count_nonzero(steps < 0) <= 1 < len(steps)  # it may wrap
    if is_clock and len(numbered) == len(shafts):  # or it is a shaft that turns one way
        is_clock = np.ptp(rises) <= _CLOCK_JITTER * np.median(rises)
    has_time = is_clock or numbered[0].stamps or "time" in chosen
    channels = ["time", *shafts] if has_time else list(shafts)
    usual = dict(zip(channels, numbered, strict=False))
    agrees = all(usual.get(channel) is column for channel, column in chosen.items())
    return usual if agrees and len(channels) == len(numbered) else chosen


def is_angle(column: Column, role: frozenset[str] = frozenset()) -> bool:
    """Whether the name says so. `role` has words that may stand in it, such as "target"."""
    words, unit = column.heading.words, column.heading.unit
    if column.stamps or words & (_NOT_AN_ANGLE - role):
        return False
    if unit and unit.casefold() in COUNTS:
        return bool(words)  # a bare "count" or "step" is as likely to number the rows
    if unit and units.LENGTH.factor(unit):
        return bool(words & {*DIAL_WORDS, "output", "out"})
    if unit:
        return bool(units.ANGLE.factor(unit)) and unit != "min"
    telling = ANGLE_WORDS.union(role, {"dial"}, *SHAFT_WORDS["input"], *SHAFT_WORDS["output"])
    others = words - telling - _FILLER_WORDS
    return bool(words & telling) and all(word.isdigit() for word in others)


def _is_angle_error(column: Column) -> bool:
    """Whole numbers without a unit are more likely to be an error code."""
    has_size = column.heading.unit or any(value % 1 for value in sample_values(column))
    return column.heading.is_error and bool(has_size) and is_angle(column, ERROR_WORDS | _OF_ERROR)


def name_rank(shaft: str, column: Column) -> int:
    """How surely the name says that shaft: 3 for `input`, 1 for `motor`, 0 for not at all."""
    words = column.heading.words
    if re.search(r"\w\s+in\s+\S+$", column.heading.name, re.IGNORECASE) and column.heading.unit:
        words -= {"in"}  # "angle in degrees"
    ranks = {
        each: max((3 - place for place, names in enumerate(tiers) if words & names), default=0)
        for each, tiers in SHAFT_WORDS.items()
    }
    rank = ranks.pop(shaft)
    return rank if rank > max(ranks.values()) else 0


def _named_for(shaft: str, columns: Sequence[Column]) -> Column | None:
    ranks = {column: name_rank(shaft, column) for column in columns if is_angle(column)}
    best = [column for column, rank in ranks.items() if 0 < rank == max(ranks.values())]
    # The same angle in two units leaves no doubt, but two angles do.
    names = {column.heading.words for column in best}
    has_twins = len({column.heading.unit for column in best}) < len(best)
    return best[0] if len(names) == 1 and not has_twins else None


def _clock(columns: Sequence[Column]) -> Column | None:
    """A board's own clock is better than the time at which a computer saw the line."""

    def merit(column: Column) -> int:
        words, unit = column.heading.words, column.heading.unit or ""
        has_unit = bool(units.TIME.factor(unit)) or unit.casefold() == FILETIME
        named = bool(words & TIME_WORDS)
        if column.stamps:
            return 2
        if words & _NOT_A_CLOCK or not sample_values(column):
            return 0
        if has_unit and (named or not words):
            return 3
        return int(named or (has_unit and column.number == 1))

    return max(filter(merit, columns), key=merit, default=None)


def _slow(channel: str, columns: Sequence[Column]) -> Column | None:
    """Only our own names count: a motor drive's idea of torque is not a load cell's."""
    for column in columns:
        words = {"temp" if word == "temperature" else word for word in column.heading.words}
        unit = column.heading.unit or ""
        known = units.TORQUE.factor(unit) if channel in TORQUES else temperature_scale(unit)
        if known and words == set(channel.split("_")):
            return column
    return None
