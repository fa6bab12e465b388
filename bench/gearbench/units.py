"""Numbers and quantities as people type them: `0,1%`, `30'`, `2.5 mN·m`, `18,000 rpm`.

A unit is matched without regard to letter case, spaces, dots or a plural. No kind of quantity has
both a milli and a mega unit, so ignoring case is safe.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from gearbench.errors import InputError

ARCMIN_PER_DEG = 60
ARCMIN_PER_RAD = ARCMIN_PER_DEG * 180 / math.pi
MM_PER_INCH = 25.4

_LOOK_ALIKES = str.maketrans("º˚´’‘`”“", "°°''''\"\"")  # noqa: RUF001
_KGF_N = 9.80665
_LBF_N = 4.4482216152605


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity. `units` maps each spelling to its size in the base unit, the first."""

    name: str
    example: str
    units: Mapping[str, float]

    def factor(self, unit: str) -> float | None:
        """The size of `unit` in the base unit, or None if it is no unit of this kind."""
        spelling = _spelling(unit)
        if spelling not in self.units and len(spelling) > 2:
            spelling = spelling.removesuffix("s")
        return self.units.get(spelling)


def _kind(name: str, example: str, sizes: Mapping[str, float]) -> Kind:
    units = {_spelling(unit): size for names, size in sizes.items() for unit in names.split()}
    return Kind(name, example, units)


def _spelling(unit: str) -> str:
    # NFKC would turn the look-alikes of ° and ′ into letters and accents.
    unit = unit.translate(_LOOK_ALIKES)
    unit = unicodedata.normalize("NFKC", unit).casefold().replace(" per ", "/")
    return re.sub(r"[\s·⋅•*._^-]", "", unit).replace("′", "'").replace("μ", "u")


_ANGLES = {
    "rad radian": 1.0,
    "mrad milliradian": 1e-3,
    "urad microradian": 1e-6,
    "deg degree °": math.pi / 180,
    "arcmin arcminute amin min minute moa '": 1 / ARCMIN_PER_RAD,
    "arcsec arcsecond asec '' \"": 1 / ARCMIN_PER_RAD / 60,
    "rev revolution turn rotation": math.tau,
}
_TORQUES = {
    "Nm newtonmetre newtonmeter": 1.0,
    "mNm Nmm": 1e-3,
    "Ncm cNm": 1e-2,
    "uNm": 1e-6,
    "kNm": 1e3,
    "kgm kgfm": _KGF_N,
    "kgcm kgfcm": _KGF_N / 100,
    "gcm gfcm": _KGF_N / 1e5,
    "ozin ozfin inoz": _LBF_N * 0.0254 / 16,
    "lbin lbfin inlb inlbf": _LBF_N * 0.0254,
    "lbft lbfft ftlb ftlbf": _LBF_N * 0.3048,
}

ANGLE = _kind("an angle", "30 arcmin", _ANGLES)
TORQUE = _kind("a torque", "2.5 Nm", _TORQUES)
TIME = _kind(
    "a time",
    "20 ms",
    {
        "s sec second": 1.0,
        "ms msec milli millisecond": 1e-3,
        "us usec micro microsecond": 1e-6,
        "ns nsec nanosecond": 1e-9,
        "min minute": 60.0,
        "h hr hour": 3600.0,
    },
)
LENGTH = _kind(
    "a length",
    "0.1 mm",
    {
        "m metre meter": 1.0,
        "cm": 1e-2,
        "mm millimetre millimeter": 1e-3,
        "um micron": 1e-6,
        "in inch inches": MM_PER_INCH / 1e3,
        "thou": MM_PER_INCH / 1e6,
    },
)
SPEED = _kind(
    "a speed",
    "120 rpm",
    {
        "rpm rev/min r/min 1/min /min U/min": 1.0,
        "krpm": 1e3,
        "rps rev/s r/s turn/s turns/s": 60.0,
        "deg/s °/s": 1 / 6,
        "rad/s": 60 / math.tau,
    },
)
ACCELERATION = _kind(
    "an acceleration",
    "600 rpm/s",
    {"rpm/s": 1.0, "rev/s2 rps/s": 60.0, "deg/s2 °/s2": 1 / 6, "rad/s2": 60 / math.tau},
)
FORCE = _kind(
    "a force or weight",
    "5 kg",
    {
        "N newton": 1.0,
        "kN": 1e3,
        "kg kgf": _KGF_N,
        "g gf gram": _KGF_N / 1e3,
        "lb lbf": _LBF_N,
        "oz ozf": _LBF_N / 16,
    },
)
STIFFNESS = _kind(
    "a stiffness",
    "3.5 Nm/arcmin",
    {
        f"{torque}/{angle}": TORQUE.units[torque.casefold()] / ANGLE.units[angle]
        for torque in ("Nm", "mNm", "Ncm", "kNm", "lbin", "inlb")
        for angle in ("rad", "mrad", "deg", "degree", "°", "arcmin", "'")
    },
)
SHARE = _kind("a percentage", "0.1 %", {"% percent pct": 1e-2, "‰": 1e-3, "ppm": 1e-6})
CURRENT = _kind("a current", "150 mA", {"A amp ampere": 1.0, "mA": 1e-3})
RESISTANCE = _kind("a resistance", "10 kohm", {"ohm Ω R": 1.0, "kohm kΩ k": 1e3})
TEMPERATURE = _kind("a temperature", "60 °C", {"°C C degC celsius": 1.0})
TEMPERATURE_RISE = _kind(
    "a temperature difference", "30 °C", {"°C C degC celsius K kelvin": 1.0, "°F F degF": 5 / 9}
)

_QUANTITY = re.compile(
    r"(?:±|\+/-|\+-)?\s*(?P<number>[+-]?(?:\d+(?:[.,_ ]\d+)*\.?|[.,]\d+)(?:e[+-]?\d{1,3})?)"
    r"\s*(?P<unit>\D.*)?",
    re.ASCII | re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_THOUSANDS_AFTER_POINT = re.compile(r"[1-9]\d{0,2}\.\d\d0")  # no other reason for the last zero
_DEGREES_AND_MINUTES = re.compile(r"±?(\d{1,3}) ?° ?([0-5]?\d(?:[.,]\d{1,2})?) ?['′]", re.ASCII)
_LONGEST_TEXT = 80


class _AmbiguousError(InputError):
    def __init__(self, number: str) -> None:
        large, small = re.sub("[.,]", "", number), float(number.replace(",", "."))
        super().__init__(
            "bad_option", f"{number} can be read in two ways. Write {large} or {small:g}."
        )


def parse_quantity(
    text: str | float, kind: Kind, unit: str | None = None, *, bare: str | None = None
) -> float:
    """The quantity in `unit`, or in the kind's base unit.

    A number without a unit is refused, unless it is zero or `bare` names the unit it has.
    """
    if kind is ANGLE and (
        both := _DEGREES_AND_MINUTES.fullmatch(str(text).translate(_LOOK_ALIKES))
    ):
        text = f"{float(60 * int(both[1]) + parse_number(both[2]))} arcmin"
    number, given = _split(text, f'{kind.name}. Write it as in "{kind.example}"')
    value = _decimal(number, large=kind is SPEED)
    given = given or bare or ""
    if not given and value == 0:
        return 0.0
    if not given:
        example = f"{number} {kind.example.split(maxsplit=1)[1]}"
        raise InputError("bad_option", f'{number} has no unit. Give one, as in "{example}".')
    factor = kind.factor(given)
    if factor is None:
        raise InputError(
            "bad_option",
            f'"{given}" is not a unit for {kind.name}. Write it as in "{kind.example}".',
        )
    wanted = kind.units[_spelling(unit)] if unit else 1.0
    return float(f"{float(value) * factor / wanted:.15g}")  # so that 0.5° is 30′ exactly


def unit_of(quantity: str) -> str:
    """The unit as it was typed: `in` of `0.001 in`."""
    return _split(quantity, "a quantity")[1]


def parse_number(text: str | float, *, large: bool = False) -> Fraction:
    """A plain number, exactly as written. `large` says that 2,400 cannot mean 2.4."""
    number, rest = _split(text, "a number")
    if rest:
        raise InputError("bad_option", f'"{text}" is not a plain number. Leave out "{rest}".')
    return _decimal(number, large=large)


def parse_ratio(text: str | float | Fraction) -> Fraction:
    """A signed ratio, input over output: `-18`, `7.2976`, `57/11` or `18:1`."""
    try:
        over, under = [*re.split(r"[/:]| to ", str(text), maxsplit=1), "1"][:2]
        ratio = parse_number(over) / parse_number(under)
    except _AmbiguousError:
        raise
    except (InputError, ZeroDivisionError):
        ratio = Fraction(0)
    if not Fraction(1, 10**9) <= abs(ratio) <= 10**9:
        raise InputError(
            "bad_option",
            f'"{str(text)[:_LONGEST_TEXT]}" is not a gear ratio. Give input turns over output '
            'turns, as in -18, 7.2976 or "57/11".',
        )
    return ratio


def _split(text: str | float, expected: str) -> tuple[str, str]:
    plain = " ".join(str(text).replace("−", "-").replace("–", "-").split())
    match = _QUANTITY.fullmatch(plain) if len(plain) <= _LONGEST_TEXT else None
    if match is None:
        raise InputError("bad_option", f'"{plain[:_LONGEST_TEXT]}" is not {expected}.')
    return match["number"], match["unit"] or ""


def _decimal(number: str, *, large: bool) -> Fraction:
    digits = re.sub(r"(?<=\d)[ _](?=\d{3}(?!\d))", "", number)
    if large and _THOUSANDS_AFTER_POINT.fullmatch(digits):
        raise _AmbiguousError(digits)
    if _THOUSANDS.fullmatch(digits):
        if not large and digits.count(",") == 1 and "." not in digits:
            raise _AmbiguousError(digits)
        digits = digits.replace(",", "")
    try:
        value = Fraction(digits.replace(",", "."))
    except ValueError:
        raise InputError(
            "bad_option", f'"{number}" is not a number. Write it as in 1234.5.'
        ) from None
    if abs(value) > 10**30:
        raise InputError("bad_option", f"{number} is too large to be meant. Check the exponent.")
    return value
