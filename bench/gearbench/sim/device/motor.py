"""The simulated board's step generator: ramps, travel limits and the watchdog."""

import math

import numpy as np

from gearbench.arrays import Floats
from gearbench.protocol.messages import WATCHDOG_MS, DriveState, Move


class StepGenerator:
    """Its position is in steps, with a fraction: a rotor's inertia smooths the pulses."""

    def __init__(self, min_steps: int, max_steps: int, *, powered: bool) -> None:
        self.min_steps, self.max_steps = min_steps, max_steps
        self.state = DriveState.HOLDING if powered else DriveState.OFF
        self.move_number = 0
        self._move: Move | None = None
        self._position = self._speed = self._deadline_s = 0.0

    def move(self, move: Move) -> None:
        self._move, self.move_number, self.state = move, move.number, DriveState.MOVING

    def halt(self, state: DriveState) -> None:
        self._move, self.state = None, state
        self._position, self._speed = round(self._position), 0.0

    def feed_watchdog(self, time_s: float) -> None:
        self._deadline_s = time_s + WATCHDOG_MS / 1000

    def advance(self, time_s: Floats, step_s: float) -> Floats:
        """The position at each of these instants, which are `step_s` apart."""
        positions = []
        for now_s in time_s.tolist():
            if self._move and now_s >= self._deadline_s:
                self.halt(DriveState.TIMED_OUT)
            elif self._move:
                self._ramp(self._move, step_s)
            positions.append(self._position)
        return np.array(positions, dtype=np.float64)

    def _ramp(self, move: Move, step_s: float) -> None:
        to_go = move.target_steps - self._position
        change = move.acceleration * step_s
        # The highest speed from which it can still stop in time, slowing once in each step_s.
        stoppable = math.sqrt(2 * move.acceleration * abs(to_go) + change**2 / 4) - change / 2
        wanted = math.copysign(min(move.speed, stoppable), to_go)
        self._speed = min(max(wanted, self._speed - change), self._speed + change)
        if abs(to_go) <= abs(self._speed) * step_s and abs(self._speed) <= 2 * change:
            self._position = move.target_steps
            self.halt(DriveState.HOLDING)
            return
        self._position += self._speed * step_s
        if not self.min_steps <= self._position <= self.max_steps:
            self._position = min(max(self._position, self.min_steps), self.max_steps)
            self._speed = 0.0
