"""Leads a drive that has a position loop of its own to a target, whatever its speed.

The drive is never given the far target, which it would make for as fast as it can. It gets a
setpoint that ramps there, and that waits whenever the drive falls too far behind. That bounds the
speed and the following error, and shows a jam: the setpoint waits, and the drive comes no closer.
"""

import math

_MOST_LEAD_S = 0.25  # of travel at full speed; few position loops lag by more
_MOST_LEAD_SHARE = 0.25  # of the move
_LEAST_LEAD_DEG = 10.0  # a soft loop needs some error to overcome its friction
# A drive that settles this near has arrived. The share allows for a motor's coarse Hall sensors.
_SHORTFALL_DEG = 10.0
_SHORTFALL_SHARE = 0.02  # of the move
_PROGRESS_DEG = 0.1
_SETTLED_S = 0.2
JAMMED_S = 2.0
# The ramp slows down for a drive that is read seldom, or a stroke would have too few rows to judge.
_LEAST_READINGS = 100  # in the longest move so far
_FAST_ENOUGH_S = 0.02  # between readings: such a drive is never slowed
_SPEED_MARGIN = 0.9  # of the speed that a slow drive has shown
_UNDER_WAY_SHARE = 0.9  # of the lead at which the wait began


class Setpoint:
    """Angles are in degrees, and times in seconds by the drive's clock."""

    def __init__(self, start_deg: float, full_speed: float) -> None:
        self.angle_deg = start_deg
        self.has_arrived = True
        self.is_jammed = False
        self._full_speed = full_speed
        self._speed_share = 1.0  # less for a drive that proves slow, so its moves keep two speeds
        self._target_deg = self._rested_at_deg = start_deg
        self._speed = self._acceleration = self._velocity = 0.0
        self._most_lead_deg, self._shortfall_deg = _LEAST_LEAD_DEG, _SHORTFALL_DEG
        self._longest_deg = 0.0
        self._time_s: float | None = None
        self._wait: _Wait | None = None

    def move(self, target_deg: float, speed: float, acceleration: float) -> None:
        if self.has_arrived:
            self._rested_at_deg = self._target_deg
        if self.angle_deg == self._target_deg != target_deg:
            self._wait = None
        self._target_deg, self._speed, self._acceleration = target_deg, speed, acceleration
        length_deg = abs(target_deg - self._rested_at_deg)
        self._longest_deg = max(self._longest_deg, length_deg)
        lead_deg = min(_MOST_LEAD_S * self._full_speed, _MOST_LEAD_SHARE * length_deg)
        self._most_lead_deg = max(lead_deg, _LEAST_LEAD_DEG)
        self._shortfall_deg = max(_SHORTFALL_SHARE * length_deg, _SHORTFALL_DEG)
        self.has_arrived = False

    def follow(self, time_s: float, measured_deg: float) -> bool:
        """Take a new reading. Returns whether `angle_deg` has changed."""
        step_s = 0.0 if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        if self.has_arrived:
            return False
        lead_deg = abs(self.angle_deg - measured_deg)
        at_target = self.angle_deg == self._target_deg
        if not self._wait and (at_target or lead_deg >= self._most_lead_deg):
            self._wait = _Wait(time_s, lead_deg)
        if self._wait:
            stalled_s = self._wait.stalled_s(time_s, lead_deg)
            has_caught_up = lead_deg <= self._most_lead_deg / 2
            if at_target or not has_caught_up:
                is_near = has_caught_up and lead_deg <= self._shortfall_deg
                self.has_arrived = is_near and stalled_s >= _SETTLED_S
                self.is_jammed = not is_near and stalled_s >= JAMMED_S
                return False
            self._slow_to(self._wait.speed(time_s, lead_deg))
            self._wait = None
        longest_s = self._longest_deg / (self._full_speed * self._speed_share)
        self._ramp(min(step_s, max(longest_s / _LEAST_READINGS, _FAST_ENOUGH_S)))
        return True

    def _slow_to(self, speed: float | None) -> None:
        if speed:
            self._speed_share = min(_SPEED_MARGIN * speed / self._full_speed, 1.0)

    def _ramp(self, step_s: float) -> None:
        """One step along a trapezoidal profile."""
        rest_deg = self._target_deg - self.angle_deg
        braking_speed = math.sqrt(2 * self._acceleration * abs(rest_deg))
        sense = math.copysign(1, rest_deg)
        speed = min(
            self._speed * self._speed_share,
            braking_speed,
            sense * self._velocity + self._acceleration * step_s,
        )
        step_deg = min(speed * step_s, self._most_lead_deg)
        if step_deg >= abs(rest_deg):
            self.angle_deg, self._velocity = self._target_deg, 0.0
        else:
            self.angle_deg, self._velocity = self.angle_deg + sense * step_deg, sense * speed


class _Wait:
    """How a drive closes in on a setpoint that stands still."""

    def __init__(self, time_s: float, lead_deg: float) -> None:
        self._first_lead_deg = lead_deg
        self._nearest = (time_s, lead_deg)
        self._under_way = (time_s, lead_deg)  # so that a slow start is not taken for a low speed

    def stalled_s(self, time_s: float, lead_deg: float) -> float:
        if lead_deg <= self._nearest[1] - _PROGRESS_DEG:
            self._nearest = (time_s, lead_deg)
        if lead_deg > _UNDER_WAY_SHARE * self._first_lead_deg:
            self._under_way = (time_s, lead_deg)
        return time_s - self._nearest[0]

    def speed(self, time_s: float, lead_deg: float) -> float | None:
        since_s, from_deg = self._under_way
        return (from_deg - lead_deg) / (time_s - since_s) if from_deg > lead_deg else None
