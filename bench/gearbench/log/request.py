"""What the user says about a log: the options of `analyze`, and the keywords of `read_log`.

Messages are written with the options' names. `errors_in_keywords` translates them for Python.
"""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

from gearbench import units
from gearbench.errors import InputError
from gearbench.fixture import values
from gearbench.fixture.model import Side

OPTIONS = {"time": "time", "input": "input", "output": "output", "output_torque": "torque"}
UNIT_CHOICES = {
    "time": "s, ms, us, ns, min or filetime",
    "input": "counts, deg, rad or rev",
    "output": "counts, deg, rad or rev; with --radius also mm, um, in or thou",
    "torque": "Nm, mNm, Ncm, kgcm, ozin or lbft",
}
MOST_SUGGESTIONS = 5
BLANKS = {"input_counts_per_rev": "N", "output_counts_per_rev": "N", "radius": "LENGTH"}

_MOST_COUNTS_PER_REV = 2**40


def _counts_per_rev(typed: object) -> float:
    """Not always whole: an encoder may sit behind a gear of its own."""
    counts = float(units.parse_number(values.scalar(typed), large=True))
    if not 1 <= counts <= _MOST_COUNTS_PER_REV:
        raise values.refusal(f"{typed} is out of range. Give the counts in one turn, as in 4096.")
    return counts


# For the keywords whose values are typed as a fixture's are.
VALUE_READERS: dict[str, values.Reader[Any]] = {
    "input_counts_per_rev": _counts_per_rev,
    "output_counts_per_rev": _counts_per_rev,
    "locked": values.choice(["input", "output"]),
    "radius": values.quantity(replace(units.LENGTH, example="150 mm"), "m", 0.001, 100),
}


@dataclass(frozen=True)
class Request:
    time_column: str | int | None = None
    input_column: str | int | None = None
    output_column: str | int | None = None
    torque_column: str | int | None = None
    time_unit: str | None = None
    input_unit: str | None = None
    output_unit: str | None = None
    torque_unit: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    input_counts_per_rev: float | None = None
    output_counts_per_rev: float | None = None
    locked: Side | None = None
    radius: float | None = None  # in metres

    @classmethod
    def from_keywords(cls, **keywords: Any) -> "Request":
        """Checks each value as it was typed."""
        for keyword in keywords.keys() & VALUE_READERS.keys():
            if keywords[keyword] is not None:
                try:
                    keywords[keyword] = VALUE_READERS[keyword](keywords[keyword])
                except InputError as error:
                    raise values.refusal(f"{option_for(keyword)}: {error.message}") from None
        return cls(**keywords)

    @property
    def columns(self) -> dict[str, str | int]:
        """Those that were named, by channel."""
        wishes = {channel: getattr(self, f"{word}_column") for channel, word in OPTIONS.items()}
        return {channel: wish for channel, wish in wishes.items() if wish is not None}

    @property
    def column_names(self) -> list[str]:
        return [str(wish).strip() for wish in self.columns.values()]

    @property
    def units(self) -> dict[str, str | None]:
        return {channel: getattr(self, f"{word}_unit") for channel, word in OPTIONS.items()}

    def without_column(self, channel: str) -> "Request":
        changes: dict[str, Any] = {f"{OPTIONS[channel]}_column": None}
        return replace(self, **changes)

    @property
    def has_window(self) -> bool:
        return self.start_s is not None or self.end_s is not None


def option_for(keyword: str) -> str:
    return "--" + keyword.removesuffix("_s").replace("_", "-")


_KEYWORDS = {option_for(field.name): field.name for field in fields(Request)}
_KEYWORDS |= {"--ratio": "ratio", "--fixture": "fixture"}
_OPTION = re.compile(
    rf'(?P<option>{"|".join(_KEYWORDS)})(?![\w-])(?: (?P<value>"[^"]*"|input|output|N\b))?'
)


@dataclass(frozen=True)
class Suggestion:
    """One way to read an unclear log."""

    keywords: Mapping[str, str | int]  # to add to those already given
    outcome: str  # what follows from it, as in "ratio 6.45"
    needs: tuple[str, ...] = ()  # keywords whose values only the user knows

    @property
    def arguments(self) -> list[str]:
        pairs = ((option_for(keyword), str(value)) for keyword, value in self.keywords.items())
        return [argument for pair in pairs for argument in pair]

    @property
    def blanks(self) -> list[str]:
        """The arguments to fill in, as in `--input-counts-per-rev N`."""
        return [word for need in self.needs for word in (option_for(need), BLANKS[need])]


class UnclearLogError(InputError):
    """The message has the cause. Whoever shows it adds the choices, as commands or keywords."""

    def __init__(self, message: str, choices: Sequence[Suggestion] = ()) -> None:
        super().__init__("unclear_log", message)
        self.args = (message, choices)
        self.choices = choices
        self.suggestions = [choice.arguments for choice in choices if choice.keywords]

    def offer(self, lead_in: str, lines: Sequence[str]) -> None:
        """`lines` has one way to type each choice."""
        if self.choices:
            ways = zip(self.choices, lines, strict=True)
            listed = (
                f"{n:4}  {way.outcome}:\n      {line}" for n, (way, line) in enumerate(ways, 1)
            )
            self.message = "\n".join([self.message, lead_in, *listed])


def unclear_together(errors: Sequence[UnclearLogError]) -> UnclearLogError:
    """One error for all of a log's files, so that one command line settles them all."""

    def guessed_units(choices: Sequence[Suggestion]) -> int:
        keywords = ChainMap(*(dict(choice.keywords) for choice in choices))
        return len({keywords.get("input_unit"), keywords.get("output_unit")} - {None})

    ranked = sorted(
        product(*(enumerate(error.choices) for error in errors)),
        key=lambda each: (guessed_units([c for _, c in each]) > 1, sum(n for n, _ in each)),
    )
    choices = [
        Suggestion(
            {key: value for _, choice in each for key, value in choice.keywords.items()},
            "; ".join(choice.outcome for _, choice in each),
            tuple(need for _, choice in each for need in choice.needs),
        )
        for each in ranked[:MOST_SUGGESTIONS]
    ]
    return UnclearLogError("\n".join(error.message for error in errors), choices)


@contextmanager
def errors_in_keywords() -> Iterator[None]:
    """For a caller in Python: `--locked input` becomes `locked="input"`."""
    try:
        yield
    except InputError as error:
        error.message = _OPTION.sub(_as_keyword, error.message)
        if isinstance(error, UnclearLogError):
            lines = [
                ", ".join(
                    [f"{keyword}={value!r}" for keyword, value in choice.keywords.items()]
                    + [f"{need}={BLANKS[need]}" for need in choice.needs]
                )
                for choice in error.choices
            ]
            which = "one of these, the likeliest first" if lines[1:] else "this, if it is right"
            error.offer(f"Add {which}:", lines)
        raise


def _as_keyword(option: re.Match[str]) -> str:
    keyword, value = _KEYWORDS[option["option"]], option["value"]
    if value is None:
        return keyword
    return f'{keyword}="{value}"' if value in ("input", "output") else f"{keyword}={value}"
