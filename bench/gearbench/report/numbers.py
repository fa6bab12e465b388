"""Numbers written with no more digits than they deserve.

An uncertainty is given to two significant digits, and its value to the same decimal place
(GUM 7.2.6). The text is ASCII but for ±, so it can be pasted back into a command or a fixture.
"""

import math

_MAX_DECIMALS = 9


def plain(value: float, digits: int = 4) -> str:
    """A number to `digits` significant digits, with no trailing zeros: 22.5, 0.00012, 12336."""
    text = _fixed(value, _decimals(value, digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def rounded(value: float, u95: float | None) -> str:
    """`value` alone, to the decimal place of its uncertainty."""
    if not u95 or not math.isfinite(u95):
        return plain(value, 6)
    return _fixed(value, _decimals(u95, 2))


def with_u95(value: float, u95: float | None, unit: str = "") -> str:
    """'21.40 ± 0.23 arcmin'."""
    spread = "" if not u95 else f" ± {rounded(max(u95, 10.0**-_MAX_DECIMALS), u95)}"
    return f"{rounded(value, u95)}{spread} {unit}".rstrip()


def at_a_glance(value: float, u95: float | None, digits: int, unit: str = "") -> str:
    """'10.000': `digits` significant digits, or fewer where the uncertainty allows no more."""
    decimals = _decimals(value, digits)
    if u95 and math.isfinite(u95):
        decimals = min(decimals, _decimals(u95, 2))
    return f"{_fixed(value, decimals)} {unit}".rstrip()


def interval(value: float, u95: float, unit: str = "") -> str:
    """'21.17 to 21.63 arcmin'."""
    return f"{rounded(value - u95, u95)} to {rounded(value + u95, u95)} {unit}".rstrip()


def duration(seconds: float) -> str:
    for size_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size_s:
            return f"{plain(seconds / size_s, 3)} {unit}"
    return f"{plain(seconds, 3)} s"


def _decimals(value: float, digits: int) -> int:
    if value == 0 or not math.isfinite(value):
        return 0
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])  # after rounding: 0.0996 is 0.10
    return min(max(digits - 1 - exponent, 0), _MAX_DECIMALS)


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}"
