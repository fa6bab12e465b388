"""A train with one shaft held, and a hand that pushes the other from side to side.

Without a lever the hand only finds the two flanks. With one it winds the train up: friction holds
back part of the torque, whichever way that is changing, and the rest takes up the play and twists
the train as a spring. That opens the curve of twist against torque into a loop.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.arrays import Floats
from gearbench.fixture.model import Side
from gearbench.sim.angles import ARCMIN
from gearbench.sim.follower import Follower
from gearbench.sim.gearing import FORWARD, REVERSE, Gearing
from gearbench.sim.truth import Truth
from gearbench.sim.turning import Shafts

FRICTION_SHARE = 0.06  # of the peak torque
TAKE_UP_SHARE = 0.08  # of the peak torque: the teeth bed in gradually
OVERREACH = 3  # a bare hand aims this far past a flank, so it rests there for a while


@dataclass(frozen=True)
class Lever:
    peak_nm: float
    stiffness_nm_per_rad: float
    lost_motion_nm: float | None  # where lost motion is read, to either side of zero


class LockedTrain:
    def __init__(self, gearing: Gearing, held: Side, lever: Lever | None) -> None:
        self._ratio, self._held, self._lever = gearing.ratio, held, lever
        flank = gearing.output if held == "input" else gearing.nominal
        self._gap_rad = abs(float((flank(np.zeros(1), REVERSE) - flank(np.zeros(1), FORWARD))[0]))
        self._friction = Follower()

    def move(self, time_s: Floats, step_s: Floats, effort: Floats) -> Shafts:
        if self._lever:
            torque_nm = self._lever.peak_nm * effort
            friction_nm = FRICTION_SHARE * self._lever.peak_nm
            passed_nm = self._friction.follow(
                step_s, torque_nm, torque_nm - friction_nm, torque_nm + friction_nm
            )
            twist_rad = self._twist(self._lever, passed_nm)
        else:
            torque_nm = 0 * effort
            twist_rad = self._gap_rad / 2 * np.clip(OVERREACH * effort, -1, 1)
        if self._held == "input":
            return Shafts(0 * time_s, twist_rad, torque_nm)
        return Shafts(twist_rad * self._ratio, 0 * time_s, torque_nm)

    def truth(self) -> Truth:
        gap_arcmin, lever = self._gap_rad / ARCMIN, self._lever
        if lever is None:
            return Truth(self._ratio, gap_arcmin, gap_arcmin, gap_arcmin)

        def branches_arcmin(torque_nm: float) -> Floats:
            """Loading and unloading."""
            friction_nm = FRICTION_SHARE * lever.peak_nm
            return self._twist(lever, torque_nm + np.array([-friction_nm, friction_nm])) / ARCMIN

        lost_motion_arcmin = None
        if lever.lost_motion_nm is not None:
            lost_motion_arcmin = 2 * float(branches_arcmin(lever.lost_motion_nm).mean())
        rise_arcmin = branches_arcmin(lever.peak_nm)[0] - branches_arcmin(lever.peak_nm / 2)[0]
        return Truth(
            self._ratio,
            hysteresis_arcmin=float(np.ptp(branches_arcmin(0))),
            lost_motion_arcmin=lost_motion_arcmin,
            stiffness_nm_per_arcmin=float(lever.peak_nm / 2 / rise_arcmin),
        )

    def _twist(self, lever: Lever, passed_nm: Floats) -> Floats:
        taken_up = np.tanh(passed_nm / (TAKE_UP_SHARE * lever.peak_nm))
        twist_rad: Floats = passed_nm / lever.stiffness_nm_per_rad + self._gap_rad / 2 * taken_up
        return twist_rad
