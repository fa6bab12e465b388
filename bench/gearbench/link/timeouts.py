"""How long the host waits for a board."""

import math
import os
import time

from gearbench.errors import InputError

TIMEOUT_VARIABLE = "GEARBENCH_TIMEOUT_S"
_DEFAULT_S = 5.0
_LONGEST_STEP_IN_TIMEOUTS = 0.1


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


class ListeningClock:
    """Seconds of waiting for a board. A stall of the host itself hardly counts."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._longest_step_s = _LONGEST_STEP_IN_TIMEOUTS * timeout_s()
        self._ticked_at = time.monotonic()

    def tick(self) -> None:
        """Call this after each read of the port."""
        before, self._ticked_at = self._ticked_at, time.monotonic()
        self.now_s += min(self._ticked_at - before, self._longest_step_s)
