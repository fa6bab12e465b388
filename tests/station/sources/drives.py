"""Drivers such as users write, over a geared joint whose clock advances with each reading."""

import math
from collections import deque

from gearbench.fixture.loader import parse_fixture

RATIO = 10
PLAY_ARCMIN = 30
LIMITED = '[drive]\ntravel_min = "-20 deg"\ntravel_max = "40 deg"\ncycles = 2'


def joint(extra=LIMITED, ratio=RATIO):
    stage = f'[[stage]]\nkind = "gearbox"\nratio = {ratio}\n' if ratio else ""
    return parse_fixture(f'name = "joint"\n{stage}[limits]\nbacklash_max = "40 arcmin"\n{extra}')


class Sensors:
    """Only `read`. `at` maps a time to what is done then: what that returns is read instead."""

    def __init__(self, ratio=RATIO, period_s=0.005, start_rad=3.0, at=None):
        self.time_s = 0.0
        self.input_rad, self.output_rad = start_rad, start_rad / ratio
        self.outputs_deg = []  # from the start
        self._ratio, self._period_s, self._start_rad = ratio, period_s, start_rad
        self._at = at or {}

    def read(self):
        self.time_s += self._period_s
        self._turn()
        half_rad = math.radians(PLAY_ARCMIN / 120)
        centre_rad = self.input_rad / self._ratio
        self.output_rad = min(max(self.output_rad, centre_rad - half_rad), centre_rad + half_rad)
        self.outputs_deg.append(math.degrees(self.output_rad - self._start_rad / self._ratio))
        for time_s, act in self._at.items():
            if self.time_s >= time_s and (reading := act(self)) is not None:
                return reading
        return 1e9 + self.time_s, self.input_rad, self.output_rad

    def _turn(self):
        """A hand: two slow strokes and then fast ones, each over a turn of the output."""
        strokes = self.time_s / 6 if self.time_s < 12 else self.time_s / 3 - 2
        self.input_rad = self._start_rad + self._ratio * 3.8 * (1 - math.cos(math.pi * strokes))


class Motor(Sensors):
    """A position loop with a top speed, a lag, a delay and a dead band."""

    def __init__(self, top_rad_s=50.0, lag_s=0.0, delay_s=0.0, dead_rad=0.0, **options):
        super().__init__(**options)
        self.top_rad_s = top_rad_s
        self.calls = []
        self.goal_rad = self.input_rad
        self._gain = min(self._period_s / lag_s, 1) if lag_s else 1
        self._dead_rad = dead_rad
        self._goals = deque([self.goal_rad] * round(delay_s / self._period_s))

    def move_to(self, input_rad):
        self.calls.append("move_to")
        self.goal_rad = input_rad

    def stop(self):
        self.calls.append("stop")
        self.goal_rad = self.input_rad

    def _turn(self):
        self._goals.append(self.goal_rad)
        error_rad = self._goals.popleft() - self.input_rad
        size_rad = self._gain * max(abs(error_rad) - self._dead_rad, 0)
        self.input_rad += math.copysign(min(size_rad, self.top_rad_s * self._period_s), error_rad)


class Planner(Motor):
    """Begins a smooth move from rest with each new goal, as many robots' APIs do."""

    _from_rad = _since_s = None

    def move_to(self, input_rad):
        super().move_to(input_rad)
        self._from_rad, self._since_s = self.input_rad, self.time_s

    def _turn(self):
        if self._since_s is not None:
            share = (1 - math.cos(math.pi * min((self.time_s - self._since_s) / 0.5, 1))) / 2
            self.input_rad = self._from_rad + share * (self.goal_rad - self._from_rad)
