"""A shaft that is free to move between two moving stops."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats


@dataclass
class Follower:
    """Friction holds it still until a stop pushes it. With inertia it then coasts, losing
    `drag_rad_s2` of speed each second, and flies across the gap if the stop slows faster. A
    weight that pulls harder than friction holds takes it to one stop, whichever way they move.

    It coasts at the stops' nominal speed and rides their ripple, so mesh error alone never throws
    it off a flank.
    """

    drag_rad_s2: float = math.inf
    _state: tuple[float, float, float, float, float] | None = None

    def follow(
        self,
        step_s: Floats,
        nominal: Floats,
        lower: Floats,
        upper: Floats,
        pull_rad_s2: Floats | float = 0.0,
    ) -> Floats:
        """Its angle at each instant, carrying on from the call before. It starts midway."""
        if self._state is None:
            low, high = float(lower[0]), float(upper[0])
            self._state = (low + high) / 2, 0.0, float(nominal[0]), low, high
        angle, speed, last_nominal, last_low, last_high = self._state
        drag = self.drag_rad_s2
        angles = []
        instants = np.array([step_s, nominal, lower, upper, pull_rad_s2 * step_s]).T.tolist()
        for step, centre, low, high, gained_speed in instants:
            advance = centre - last_nominal
            speed += gained_speed
            if speed > drag * step:
                speed -= drag * step
                angle += speed * step + low - last_low - advance
            elif speed < -drag * step:
                speed += drag * step
                angle += speed * step + high - last_high - advance
            else:
                speed = 0.0
            if angle <= low:
                angle, speed = low, advance / step
            elif angle >= high:
                angle, speed = high, advance / step
            angles.append(angle)
            last_nominal, last_low, last_high = centre, low, high
        self._state = angle, speed, last_nominal, last_low, last_high
        return np.array(angles)
