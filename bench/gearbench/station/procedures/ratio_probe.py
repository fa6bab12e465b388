"""Finds how far, and which way, the output turns for each step where no stage predicts it.

The motor hops, each time further, until the output has moved a few degrees. No hop is
longer than the way already made, so the output stays near its start whatever the ratio.
"""

import math

from gearbench.errors import BenchError
from gearbench.fixture.model import Drive, Sensor
from gearbench.station.signals.sensors import count_deg

_HOP_SHARE = 1.0  # of the way so far
_CAREFUL_HOP_SHARE = 0.3
_CAREFUL_WITHIN_DEG = 25.0  # of a limit
_FIRST_HOP_STEPS = 2
_AIM_DEG = 5.0
_AIM_COUNTS = 10
_ROOM_SHARE = 0.4  # of the way to a limit
_NOISE_COUNTS = 2.5
_MOST_IDLE_TURNS = 50  # enough to take up 2° of play at 9000:1


class RatioProbe:
    def __init__(self, drive: Drive, output: Sensor) -> None:
        self.steps_per_deg: float | None = None  # the answer
        self._drive = drive
        self._noise_deg = _NOISE_COUNTS * count_deg(output)
        self._aim_deg = max(_AIM_DEG, _AIM_COUNTS * count_deg(output))
        is_tight = min(self._room_deg(1), self._room_deg(-1)) < _CAREFUL_WITHIN_DEG
        self._hop_share = _CAREFUL_HOP_SHARE if is_tight else _HOP_SHARE
        self._sense = 1
        # Steps and the output's angle: where the hops began, where the play had been taken up,
        # and where the output last moved.
        self._origin: tuple[int, float] | None = None
        self._seated: tuple[int, float] | None = None
        self._moved = (0, 0.0)

    def next_target(self, steps: int, output_deg: float) -> int | None:
        """For the motor at rest. None once `steps_per_deg` is known."""
        here = steps, output_deg
        if self._origin is None:
            self._origin = self._moved = here
        if abs(output_deg - self._moved[1]) > self._noise_deg:
            heading = output_deg - self._moved[1]
            self._moved = here
            if self._seated is None and self._is_cramped(heading):
                self._sense, self._origin = -self._sense, here
            elif self._seated is None:
                self._seated = here
            elif abs(output_deg) >= min(self._aim_deg, _ROOM_SHARE * self._room_deg(heading)):
                self.steps_per_deg = (steps - self._seated[0]) / (output_deg - self._seated[1])
                return None
        if abs(steps - self._moved[0]) > _MOST_IDLE_TURNS * self._drive.steps_per_rev:
            raise BenchError(
                "jam",
                f"The motor was stopped: it made {_MOST_IDLE_TURNS} turns, but the output did not "
                "turn. Look for a jam, a loose coupling or an unplugged sensor.",
            )
        hop = max(round(self._hop_share * abs(steps - self._origin[0])), _FIRST_HOP_STEPS)
        return steps + self._sense * hop

    def _room_deg(self, heading: float) -> float:
        limit_deg = self._drive.travel_max_deg if heading > 0 else self._drive.travel_min_deg
        return math.inf if limit_deg is None else abs(limit_deg)

    def _is_cramped(self, heading: float) -> bool:
        room_deg = self._room_deg(heading)
        return _ROOM_SHARE * room_deg < self._aim_deg and room_deg < self._room_deg(-heading)
