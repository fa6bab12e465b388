"""Where names do not say which columns are the shafts, their motion does, or the user is asked."""

from collections.abc import Mapping, Sequence

from gearbench.log.columns import (
    is_angle,
    list_columns,
    name_rank,
    wish_for,
)
from gearbench.log.discovery.candidates import (
    Choice,
    derives,
    like_shafts,
    looks_like_angle,
    may_be_shaft,
    merit,
    other_shaft,
    rising_first_column,
)
from gearbench.log.discovery.motion import find_motion
from gearbench.log.discovery.pairs import TOGETHER, choose_pair
from gearbench.log.discovery.suggestions import Candidate, Way, ways_to_read
from gearbench.log.known import SHAFTS, Known
from gearbench.log.request import MOST_SUGGESTIONS, Suggestion, UnclearLogError
from gearbench.log.table.model import Column, LogTable

_MOST_CANDIDATES = 120
_ENOUGH = (
    "That is not enough: a ratio and a backlash take two. These would do:\n"
    "  the other shaft's angle, in a column or in a second file;\n"
    "  a column with the position that was commanded;\n"
    "  --locked input or --locked output, if the other shaft was held while this one was rocked;\n"
    '  a dial on an arm of the output, with --radius "150 mm".'
)


def find_shafts(
    table: LogTable, named: Mapping[str, Column], known: Known, notes: list[str]
) -> dict[str, Column]:
    """`named` with the shafts added, if one choice stands alone. Otherwise an error lists them."""
    asked: dict[str, Column] = {s: named[s] for s in known.shafts if s in known.request.columns}
    others = {channel: column for channel, column in named.items() if channel not in known.shafts}
    free = [c for c in table.columns if c not in (*others.values(), *asked.values())]
    wanted = [*asked.values(), *sorted(filter(may_be_shaft, free), key=merit)][:_MOST_CANDIDATES]
    motions = zip(wanted, map(find_motion, table.preview(wanted) if wanted else []), strict=True)
    moving = [Candidate(column, motion) for column, motion in motions if motion]
    # A first column that only rises is the clock if its steps are even, or if no shaft claims it.
    rising = None if "time" in named else rising_first_column(moving, asked)
    clock = rising if rising and rising.motion.is_even else None
    moving = [each for each in moving if each is not clock]

    choose = _choose_one if len(known.shafts) == 1 else choose_pair
    choices, is_sure = choose(like_shafts(moving, asked, steady_too=False), asked, known)
    if not choices:
        choices, is_sure = choose(like_shafts(moving, asked, steady_too=True), asked, known)
        is_sure &= bool(known.only)
    if not choices:
        raise UnclearLogError(_why_none(table.columns, moving, named, known))
    best = ways_to_read(choices[0], known)[0]
    if is_sure and not best.needs and not best.keywords:
        found = {shaft: reading.column for shaft, reading in choices[0].items()}
        notes.append(_what_was_taken(found))
        return {"time": others["time"]} | found | others if "time" in others else found | others

    suggestions = []
    for choice, way in _offers(choices, known):
        time = clock or (rising if rising not in choice.values() else None)
        readings = ({"time": time} if time else {}) | choice
        wishes = {
            f"{channel}_column": wish_for(reading.column, table.columns)
            for channel, reading in readings.items()
            if channel not in asked
        }
        outcome = way.outcome + _caveat(choice)
        suggestions.append(Suggestion(wishes | dict(way.keywords), outcome, way.needs))
    raise UnclearLogError(_ask_for_columns(table.columns, named, known), suggestions)


def _choose_one(
    readings: Sequence[Candidate], asked: Mapping[str, Column], known: Known
) -> tuple[list[Choice], bool]:
    """The choices, best first, and whether the first stands alone."""
    [shaft] = known.shafts
    readings = [each for each in readings if name_rank(other_shaft(shaft), each.column) == 0]
    own = [each for each in readings if not derives(each, readings)]
    own.sort(key=lambda each: (merit(each.column), each.motion.low - each.motion.high))
    is_sure = len(own) == 1 and bool(known.only or looks_like_angle(own[0].column))
    return [{shaft: each} for each in own], is_sure


def _offers(choices: Sequence[Choice], known: Known) -> list[tuple[Choice, Way]]:
    """Each choice in its likeliest units, then the best choice in other units."""
    other_units = [(choices[0], way) for way in ways_to_read(choices[0], known)[1:3]]
    first = choices[: MOST_SUGGESTIONS - len(other_units)]
    return [(choice, ways_to_read(choice, known)[0]) for choice in first] + other_units


def _caveat(choice: Choice) -> str:
    first, *others = (reading.motion for reading in choice.values())
    is_loose = any(first.fit_to(other) < TOGETHER for other in others)
    return " (they follow each other only loosely)" if is_loose else ""


def _what_was_taken(found: Mapping[str, Column]) -> str:
    titles = " and ".join(f'"{column.title}"' for column in found.values())
    options = " and ".join(f"--{shaft}-column" for shaft in found)
    if len(found) == 1:
        return f"{titles} is the only column that moves like a shaft. For another, give {options}."
    return f"{titles} are the only two columns that move together. For others, give {options}."


def _why_none(
    columns: Sequence[Column],
    moving: Sequence[Candidate],
    named: Mapping[str, Column],
    known: Known,
) -> str:
    shaft_like = [each.column for each in like_shafts(moving, {}, steady_too=False)]
    angles = [
        column
        for column in columns
        if is_angle(column)
        or column in map(named.get, SHAFTS)
        or (column in shaft_like and looks_like_angle(column))
    ]
    if not angles and len(columns) <= 2:
        angles = [each.column for each in moving]
    if len(known.shafts) == 1:
        return _ask_for_columns(columns, named, known)
    if len(angles) == 1:
        return f'it has only one angle, "{angles[0].title}". {_ENOUGH}\n{list_columns(columns)}'
    return f"no two of its columns move together, so {_ask_for_columns(columns, named, known)}"


def _ask_for_columns(columns: Sequence[Column], named: Mapping[str, Column], known: Known) -> str:
    missing = [shaft for shaft in known.shafts if shaft not in named]
    options = " and ".join(f"--{shaft}-column" for shaft in missing)
    why = f" With the {known.locked} shaft locked, that one needs none." if known.locked else ""
    return (
        f"it is not plain which column holds the {' and the '.join(missing)} angle.{why} "
        f"Give {options}, by name or number.\n{list_columns(columns)}"
    )
