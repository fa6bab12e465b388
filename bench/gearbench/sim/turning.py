"""A train that turns: one shaft is driven, and the other follows across the play."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats
from gearbench.fixture.model import Side
from gearbench.sim.angles import ARCMIN
from gearbench.sim.follower import Follower
from gearbench.sim.gearing import FORWARD, REVERSE, Gearing
from gearbench.sim.settings import Settings
from gearbench.sim.truth import Truth

JUMP_S = 0.004
TRUTH_POINTS = 12_007  # a prime, so that no mesh order falls in step with the points


@dataclass(frozen=True)
class Shafts:
    """The angle of each shaft, in its own radians, and the torque through the output."""

    input_rad: Floats
    output_rad: Floats
    torque_nm: Floats


class TurningTrain:
    def __init__(self, gearing: Gearing, settings: Settings, driven: Side, brake_nm: float) -> None:
        self._gearing, self._settings = gearing, settings
        self._driven, self._brake_nm = driven, brake_nm
        self._follower = Follower(settings.drag_rad_s2 if driven == "input" else math.inf)
        self._contact_rad = dict.fromkeys((FORWARD, REVERSE), (math.inf, -math.inf))
        self._last_drive_rad = self._travel_rad = 0.0

    def move(self, time_s: Floats, step_s: Floats, drive_rad: Floats) -> Shafts:
        jumped_rad = self._jumped(time_s)
        flank = self._gearing.output if self._driven == "input" else self._gearing.nominal
        forward, reverse = (flank(drive_rad, side, jumped_rad) for side in (FORWARD, REVERSE))
        if self._settings.preloaded:
            reverse = forward
        weight = self._weight(drive_rad)
        follower_rad = self._follower.follow(
            step_s,
            drive_rad,
            np.minimum(forward, reverse),
            np.maximum(forward, reverse),
            weight * self._settings.drag_rad_s2,
        )
        nominal_rad, output_rad = drive_rad, follower_rad
        if self._driven == "output":
            nominal_rad, output_rad = follower_rad, drive_rad

        on_forward, on_reverse = follower_rad == forward, follower_rad == reverse
        seated = on_forward | on_reverse
        if weight.any():  # the flank then says nothing of the direction
            change_rad = np.diff(drive_rad, prepend=self._last_drive_rad)
            on_forward, on_reverse = change_rad > 0, change_rad < 0
        self._note_contact(FORWARD, nominal_rad[on_forward])
        self._note_contact(REVERSE, nominal_rad[on_reverse])
        drag = np.where(on_forward, 1.0, np.where(on_reverse, -1.0, 0.0))
        torque_nm = self._brake_nm * (drag - weight) * seated
        output_rad = output_rad + self._crept(drive_rad)
        self._last_drive_rad = drive_rad[-1]
        return Shafts(nominal_rad * self._gearing.ratio, output_rad, torque_nm)

    def truth(self, sensor_error: Callable[[Floats, Floats], Floats]) -> Truth:
        """`sensor_error` takes both shafts' angles and gives what the sensors add at the output."""
        ratio = self._gearing.ratio
        starts_rad, ends_rad = zip(*self._contact_rad.values(), strict=True)
        errors_rad = []
        for flank, (start_rad, end_rad) in self._contact_rad.items():
            if end_rad > start_rad:
                nominal_rad = np.linspace(start_rad, end_rad, TRUTH_POINTS)
                output_rad = self._gearing.output(nominal_rad, flank)
                seen_rad = output_rad + sensor_error(nominal_rad * ratio, output_rad)
                errors_rad.append(float(np.ptp(seen_rad - nominal_rad)))
        error_arcmin = max(errors_rad) / ARCMIN if errors_rad else None
        if min(ends_rad) < max(starts_rad):
            return Truth(ratio, transmission_error_arcmin=error_arcmin)

        both_ways_rad = np.linspace(max(starts_rad), min(ends_rad), TRUTH_POINTS)
        forward, reverse = (self._gearing.output(both_ways_rad, f) for f in (FORWARD, REVERSE))
        gap = (reverse - forward) / ARCMIN
        return Truth(ratio, float(gap.mean()), float(gap.min()), float(gap.max()), error_arcmin)

    def _weight(self, drive_rad: Floats) -> Floats:
        """The unbalance's torque, in units of the friction. A hand on the output carries it."""
        unbalance = self._settings.unbalance if self._driven == "input" else 0
        weight: Floats = unbalance * np.sin(math.radians(self._settings.lowest_at_deg) - drive_rad)
        return weight

    def _note_contact(self, flank: int, nominal_rad: Floats) -> None:
        start_rad, end_rad = self._contact_rad[flank]
        self._contact_rad[flank] = (
            nominal_rad.min(initial=start_rad),
            nominal_rad.max(initial=end_rad),
        )

    def _jumped(self, time_s: Floats) -> Floats | float:
        at_s, size_deg = self._settings.jump_at_s, self._settings.jump_deg
        if at_s is None:
            return 0.0
        size_rad = self._gearing.tooth_pitch_rad if size_deg is None else math.radians(size_deg)
        return size_rad * np.clip((time_s - at_s) / JUMP_S, 0, 1)

    def _crept(self, drive_rad: Floats) -> Floats | float:
        if not self._settings.creep_percent:
            return 0.0
        steps_rad = np.abs(np.diff(drive_rad, prepend=self._last_drive_rad))
        travel_rad: Floats = self._travel_rad + np.cumsum(steps_rad)
        self._travel_rad = travel_rad[-1]
        return travel_rad * self._settings.creep_percent / 100
