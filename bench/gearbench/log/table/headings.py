"""The words and the unit in a column's name: `Motor angle [deg]`, `t_ms`, `outputCounts`."""

import re
from dataclasses import dataclass

from gearbench import units


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


COUNTS = word_set("count counts cnt cts tick ticks pulse pulses step steps inc increments lsb")
FILETIME = "filetime"
# The factor and the offset that give °C.
TEMPERATURE_SCALES = {
    **dict.fromkeys(["c", "degc", "celsius"], (1.0, 0.0)),
    **dict.fromkeys(["f", "degf", "fahrenheit"], (5 / 9, -160 / 9)),
    **dict.fromkeys(["k", "kelvin"], (1.0, -273.15)),
}

TIME_WORDS = word_set("t ts tout time timestamp stamp datetime realtime clock elapsed unix epoch")
ANGLE_WORDS = word_set("angle ang position pos encoder enc theta phi rotation shaft")
COMMAND_WORDS = word_set(
    "target goal command commanded cmd setpoint sp desired des reference ref demand nominal "
    "action actions"
)
ERROR_WORDS = word_set("error err ferror deviation dev te")
DIAL_WORDS = word_set("dial indicator gauge reading displacement")
SHAFT_WORDS = {  # surest first
    "input": ({"input"}, {"in", "inp"}, {"motor", "driver", "driving"}),
    "output": ({"output"}, {"out"}, {"load", "joint", "driven"}),
}
_KNOWN_WORDS = TIME_WORDS.union(ANGLE_WORDS, *SHAFT_WORDS["input"], *SHAFT_WORDS["output"])
_LETTER_UNIT_WORDS = TIME_WORDS | {"temp", "temperature"}

# Not `in` or `m`, which mean other things in most names.
_LENGTHS = word_set("mm um µm μm micron microns thou inch inches")
_BRACKETS = re.compile(r"[\[({<]([^\[\](){}<>]*)[\])}>]")
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[tT])(?=[A-Z][a-z])|(?<=\D)(?=\d)")
_JOINED = re.compile(r"(input|output|motor|load|time)(angle|position|pos(?!ition))?(..+)?")
_WORD = re.compile(r"[^\W\d_]+|\d+|°")


@dataclass(frozen=True)
class Heading:
    name: str
    words: frozenset[str]  # in lower case, without the unit
    unit: str | None

    @property
    def is_familiar(self) -> bool:
        """Whether it reads like the name of a column in a log."""
        return self.unit is not None or not self.words.isdisjoint(_KNOWN_WORDS)

    @property
    def is_command(self) -> bool:
        """A "reference encoder" is a reading."""
        is_reading = self.words & {"encoder", "enc", "sensor", "actual", "measured"}
        return bool(self.words & COMMAND_WORDS) and not is_reading and not self.is_error

    @property
    def is_error(self) -> bool:
        return not self.words.isdisjoint(ERROR_WORDS)


def parse_heading(name: str, unit: str | None = None) -> Heading:
    """`unit` is one that the file gives elsewhere, as in a row of units."""
    for bracket in _BRACKETS.finditer(name):
        if is_unit(bracket[1]):
            words = _words(name.replace(bracket[0], " "))
            return Heading(name, frozenset(words), unit or bracket[1].strip())
    words = _words(name)
    if words[-1:] in (["in"], ["m"]) and not {*DIAL_WORDS, "output"}.isdisjoint(words):
        return Heading(name, frozenset(words[:-1]), unit or words[-1])

    def takes_letter(end: int) -> bool:
        """The `s` of `time_s_2` is a unit, and that of `ec0-s4-Enc` is not."""
        return end == len(words) or not _LETTER_UNIT_WORDS.isdisjoint(words)

    for end in range(len(words), 0, -1):
        # N·m and deg_c are two words, but deg/s is not the plural of deg.
        for start in range(max(end - (1 if words[end - 1] == "s" else 2), 0), end):
            spelling = "".join(words[start:end])
            # Without brackets, "rotation" says what is measured, and not in which unit.
            is_label = len(spelling) == 1 and spelling != "°" and not takes_letter(end)
            if is_unit(spelling) and spelling not in ANGLE_WORDS and not is_label:
                return Heading(name, frozenset(words[:start] + words[end:]), unit or spelling)
    return Heading(name, frozenset(words), unit)


def is_unit(text: str) -> bool:
    kinds = (units.TIME, units.ANGLE, units.TORQUE)
    return (
        text.strip().casefold() in (*COUNTS, FILETIME, *_LENGTHS)
        or temperature_scale(text) is not None
        or any(kind.factor(text) for kind in kinds)
    )


def unit_in_cell(cell: str) -> str | None:
    """The unit in a cell of a row of units: `deg`, `[ms]`, `(N·m)`."""
    text = cell.strip("[]()<> ")
    return text if is_unit(text) else None


def temperature_scale(unit: str) -> tuple[float, float] | None:
    return TEMPERATURE_SCALES.get(re.sub(r"[\s°º]", "", unit.replace("℃", "C")).casefold())


def _words(name: str) -> list[str]:
    words = _WORD.findall(_WORD_BREAK.sub(" ", name).lower().replace("º", "°"))
    return [part for word in words for part in _parted(word)]


def _parted(word: str) -> list[str]:
    """`OUTPUTANGLEDEG` has no change of case to show where its words meet."""
    joined = _JOINED.fullmatch(word)
    if joined is None or word in _KNOWN_WORDS or word in ("inputs", "outputs"):
        return [word]
    parts = [part for part in joined.groups() if part]
    return parts if parts[-1] in _KNOWN_WORDS or is_unit(parts[-1]) else [word]
