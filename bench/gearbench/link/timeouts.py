"""How long the host waits for a board, by the wall clock."""

import math
import os

from gearbench.errors import InputError

TIMEOUT_VARIABLE = "GEARBENCH_TIMEOUT_S"
_DEFAULT_S = 5.0


def timeout_s() -> float:
    """The longest silence that a board is allowed. Every other deadline is a multiple of it."""
    text = os.environ.get(TIMEOUT_VARIABLE, "").strip()
    try:
        seconds = float(text) if text else _DEFAULT_S
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            "bad_option",
            f"{TIMEOUT_VARIABLE} is {text!r}. Set it to a number of seconds, such as 30.",
        )
    return seconds
